"""The worked example in examples/volatility: it uses only exported names, and gives the figures of Li et al."""

import ast
import sys

import numpy as np
import pytest

import qbench
from qbench._fitting import pipeline
from qbench._fitting.extra_metrics import metric_values
from qbench._runs.key import effective_config
from qbench._tables.request import Request
from qbench._tables.spec import load_table
from qbench.config import run_config, use_folders
from qbench.data.loading import load_series
from tests.helpers.folders import EXAMPLES

EXAMPLE = EXAMPLES / "volatility"
# The authors' outputs, and those of a separate implementation for the rows that they do not give.
FIGURES = {
    ("qr1", "aligned"): {"mse": 0.105081, "their_qlike": 1.442771},
    ("qr2", "aligned"): {"mse": 0.103756, "their_qlike": 1.400404},
    ("ar1", "aligned"): {"mse": 0.130489},
    ("ar3", "aligned"): {"mse": 0.117852},
    ("persistence", "aligned"): {"mse": 0.142813},
    ("har", "aligned"): {"mse": 0.115662},
    ("harx", "aligned"): {"mse": 0.102414},
    ("harx", "short-window"): {"mse": 0.104098},
    ("har", "notebook"): {"mse": 0.147667},
    ("harx", "notebook"): {"mse": 0.146568},
}


@pytest.fixture
def folders(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    return use_folders([EXAMPLE])


def config_of(table, row, name, folders):
    """Return the config of a row in the setting, or under the reading, of that name."""
    (place,) = [each for each in (*table.settings, *table.readings) if each.name == name]
    overrides = Request.create(table).run_overrides(table.row(row), place)
    if row != "harx":  # a table drops a key that the model lacks
        overrides = [line for line in overrides if not line.startswith("model.starts_later")]
    return run_config(overrides, folders)


@pytest.mark.parametrize("file", sorted(EXAMPLE.glob("*.py")), ids=lambda file: file.name)
def test_the_code_uses_only_names_that_qbench_exports(file):
    used = []
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            used += [alias.name for alias in node.names]
            assert not any(alias.name == "qbench" and alias.asname for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            used += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute):
            used.append(ast.unparse(node))
    assert {name.removeprefix("qbench.") for name in used if name.startswith("qbench.")} <= set(qbench.__all__)


def test_the_tables_quote_the_authors_figures(folders):
    main, readings = (load_table(name, folders) for name in ("volatility", "volatility-readings"))
    quoted = {(row, setting): figures for setting, rows in main.published.items() for row, figures in rows.items()}
    assert len(quoted) == 6 and quoted.items() <= FIGURES.items()
    for row, figures in readings.published[""].items():
        setting = "notebook" if row.startswith("har") else "aligned"
        assert figures["mse"] == quoted[row, setting]["mse"]
        in_both = [effective_config(config_of(table, row, setting, folders)) for table in (main, readings)]
        assert in_both[0] == in_both[1]


@pytest.mark.slow
@pytest.mark.parametrize(("row", "place"), FIGURES)
def test_each_figure_matches_to_six_decimals(mirror, folders, row, place):
    table = load_table("volatility-readings" if place == "short-window" else "volatility", folders)
    config = config_of(table, row, place, folders)
    result = pipeline.run(config, load_series(config.dataset))
    found = result.totals.metrics()
    if "their_qlike" in FIGURES[row, place]:
        found |= metric_values(result, [table.metric("their_qlike")]).values
        assert [task.n_windows(task.train) for task in result.tasks] == [568, 569, 570] + [571] * 242
    assert {name: round(found[name], 6) for name in FIGURES[row, place]} == FIGURES[row, place]


def test_har_is_the_harx_of_the_arch_package_and_late_forecasts_are_those_of_the_month_before(folders):
    import pandas as pd
    from arch.univariate import HARX

    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)).cumsum(axis=0), columns=["y", "DP"])

    def forecast(rows, **options):
        data = qbench.load_dataset(rows, target="y", inputs=["y", "DP"], split={"test": 1}, config_dirs=folders)
        return qbench.fit("harx", data, **options).forecast(rows.iloc[:-1])["y"].item()

    change = frame["DP"].diff().shift(1).fillna(0).to_numpy()
    # It is fitted to the 50 rows before the last, and arch takes its lags from the 12 before those.
    fitted = HARX(frame["y"].to_numpy()[17:79], change[17:79, None], lags=[1, 3, 12], rescale=False).fit(disp="off")
    expected = fitted.forecast(x=change[79:]).mean.iloc[-1, 0]
    assert forecast(frame, window=50) == pytest.approx(expected, rel=1e-9)
    assert forecast(frame, window=51, is_late=True) == pytest.approx(forecast(frame.iloc[:-1], window=50), rel=1e-9)
