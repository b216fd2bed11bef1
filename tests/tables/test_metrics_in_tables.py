"""A table's own metrics: computed from stored runs with no training, kept in evidence, and checked."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import qbench
from qbench import _reproduction
from qbench._runs import forecast_csvs, worker
from qbench._runs.folder import Record
from qbench._runs.planner import Planner
from qbench._tables.added_metrics import add_metrics
from qbench._tables.metric_checks import check_metrics
from qbench._tables.plan import plan_table
from qbench._tables.request import Request
from qbench._tables.spec import Row, TableSpec
from qbench.errors import UserError
from qbench.scoring._metric import Metric
from tests.helpers.own_tables import HERE, cells

MODEL = """
import qbench

class Shrunk(qbench.Model):
    def fit(self, train, validation=None):
        self.diagnostics = {"nmse": 0.9}

    def predict(self, inputs):
        return 0.9 * inputs[:, -1:]
"""
METRICS = """
import numpy as np

def hits(actual, forecast):
    return -np.abs(forecast - actual).mean()

def fussy(actual, forecast):
    if np.abs(forecast - actual).mean() < 0.16:
        raise ValueError("not for persistence")
    return 1
"""
HITS = {"name": "hits", "function": "with_metrics.hits", "higher_is_better": True}
CLAIM = {"text": "", "model": "shrunk", "against": ["persistence"], "rule": "lower_everywhere", "metrics": ["nmse"]}


@pytest.fixture
def own(tmp_path, monkeypatch):
    """Make a user's folder with a model, and return a function that writes their table and gives its command."""
    folder = tmp_path / "own"
    for part in ("table", "model"):
        (folder / part).mkdir(parents=True)
    (folder / "with_metrics.py").write_text(MODEL)
    (folder / "model/shrunk.yaml").write_text("name: shrunk\n_target_: with_metrics.Shrunk\n")
    monkeypatch.setattr(_reproduction, "draw_run_plots", None)
    monkeypatch.syspath_prepend(folder)

    def write(metrics, **keys):
        rows = [{"name": "shrunk"}, {"name": "persistence", "kind": "naive"}]
        table = {"title": "Mine", "overrides": ["dataset=mackey_glass"], "rows": rows, "metrics": metrics, **keys}
        (folder / "table/mine.yaml").write_text(yaml.safe_dump(table))
        return "reproduce", "mine", "--config-dir", folder, HERE

    yield write
    sys.modules.pop("with_metrics", None)


def values_in(home):
    table = cells(home, "mine")
    return {(row.model, row.metric): float(row.value or "nan") for row in table.itertuples()}


def stored_files(home):
    return {file: file.stat().st_mtime_ns for file in (home / "runs").rglob("*") if file.is_file()}


@pytest.mark.slow
def test_adding_and_editing_a_metric_trains_nothing(cli, own, home, tmp_path, mlflow_runs):
    module = tmp_path / "own/with_metrics.py"
    assert "Unknown metric 'gain'" in cli(*own(["mae", "nmse", "gain"]), code=2)  # known only once it is fitted
    before = stored_files(home)

    module.write_text(MODEL + METRICS)
    command = own([HITS, "mae", "pinball", {"name": "fussy", "function": "with_metrics.fussy"}], ranked=True)
    printed = cli(*command, code=2)
    assert "2 finished earlier, 0 to do" in printed
    assert "Error: persistence on mackey_glass: The metric fussy raised ValueError: not for persistence" in printed
    values = values_in(home)
    for row in ("shrunk", "persistence"):
        assert values[row, "hits"] == pytest.approx(-values[row, "mae"]) == pytest.approx(-2 * values[row, "pinball"])
    assert values["shrunk", "fussy"] == 1 and np.isnan(values["persistence", "fussy"])

    module.write_text(MODEL + METRICS.replace("-np.abs", "np.abs"))
    command = own([HITS, "mae"], ranked=True)
    assert "0 to do" in cli(*command)
    values = values_in(home)
    assert values["shrunk", "hits"] == pytest.approx(values["shrunk", "mae"])
    assert next(iter(values))[0] == max(["shrunk", "persistence"], key=lambda row: values[row, "mae"])
    logged = {run.data.tags["model"]: run.data.metrics["hits"] for run in mlflow_runs("tags.`qbench.kind` = 'run'")}
    assert logged == pytest.approx({row: values[row, "hits"] for row in ("shrunk", "persistence")})
    assert "Computing" not in cli(*command)
    assert stored_files(home) == before

    exported = shutil.copytree(home / "tables/mine", tmp_path / "exported")
    printed = cli(*own([HITS, "smape"]), "models=[persistence]", "--from", exported)
    assert "Left empty for persistence. The evidence has no forecasts to compute smape" in " ".join(printed.split())
    assert values_in(home)["persistence", "hits"] == values["persistence", "hits"]
    module.write_text(MODEL + METRICS)
    cli(*own([HITS]), "models=[persistence]", "--from", exported)
    assert np.isnan(values_in(home)["persistence", "hits"])

    module.unlink()
    cli("verify", exported)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("metrics", "keys", "message"),
    [
        (["rmse", "rmes"], {}, "Unknown metric 'rmes'. Did you mean rmse?"),
        (["rmse"], {"settings": [{"name": "a", "metrics": ["smap"]}]}, "Did you mean smape?"),
        (["rmse"], {"published": {"": {"shrunk": {"RMSE": 1}}}}, "Did you mean rmse?"),
        ([HITS], {}, "with_metrics.hits of the metric hits cannot be imported"),
        (["nmse"], {"claims": [CLAIM]}, "whose direction is not declared"),
    ],
)
def test_a_mistake_is_refused_before_any_work(cli, own, home, metrics, keys, message):
    assert message in cli(*own(metrics, **keys), code=2)
    assert not (home / "runs").exists()


def planned(model, overrides, metrics):
    table = TableSpec("", [Row(model)], name="mine", overrides=overrides)
    table.set_metrics(metrics)
    request, planner = Request(table, []), Planner()
    return request, plan_table(request, planner), planner


def test_any_unknown_name_is_refused_if_every_model_is_qbenchs_own():
    request, plan, planner = planned("persistence", ["dataset=lorenz"], ["rmse_x", "sharpe"])
    with pytest.raises(UserError, match="Unknown metric 'sharpe'"):
        check_metrics(request, plan, list(planner.loaded.values()))


def original_mae(actual, forecast):
    return np.abs(forecast - actual).mean()


@pytest.mark.parametrize(
    ("model", "overrides"),
    [
        ("least_squares", "dataset.series=s1"),
        ("least_squares", ""),
        ("seasonal_naive", "dataset.season=3"),
        ("least_squares", "dataset.series=s1 evaluation=rolling evaluation.origins=3"),
        ("least_squares", "evaluation=rolling evaluation.origins=3"),
        ("least_squares", "dataset.series=s1 dataset.units=scaled"),
    ],
)
def test_a_stored_run_whose_forecasts_are_thinned_gets_a_metric(model, overrides, tmp_path, monkeypatch):
    monkeypatch.setattr(forecast_csvs, "MAX_SAVED_VALUES", 6)
    monkeypatch.setattr(forecast_csvs, "MAX_SAVED_OF_MANY", 2)
    monkeypatch.setattr(worker, "write_packaging", lambda *_: None)
    random = np.random.default_rng(0)
    lines = [f"s{series},{step},{10**series * random.uniform(1, 2)}" for series in range(3) for step in range(60)]
    (tmp_path / "y.csv").write_text("\n".join(["unique_id,ds,y", *lines]))
    overrides = f"dataset=file dataset.path={tmp_path}/y.csv dataset.lookback=3 dataset.horizon=2 {overrides}"
    request, plan, planner = planned(model, overrides.split(), [Metric(original_mae)])
    (job,) = plan.all_jobs
    assert worker.execute(job, 1) is None
    expected = Record(job.folder).values["mae"]
    if "scaled" in overrides:
        expected *= np.load(job.folder / "model/weights.npz")["scaler/factor"].item()
    add_metrics(plan, request.table, planner)
    assert plan.record(job).values["original_mae"] == pytest.approx(expected)

    if "rolling" not in overrides and model == "least_squares":
        saved = Record(job.folder).forecasts()
        saved.assign(**{"forecast y": saved["actual y"]}).to_csv(job.folder / "forecasts.csv", index=False)
        request, plan, planner = planned(model, overrides.split(), ["smape"])
        add_metrics(plan, request.table, planner)
        assert "no longer gives its saved forecasts" in plan.metric_values(job.key).problems["smape"]


def test_compare_ranks_by_a_metric_object_and_keeps_the_rest_when_one_fails(capsys):
    metrics = [
        Metric(original_mae, name="size", higher_is_better=True, label=r"\(h_1\)"),
        Metric(lambda actual, forecast: np.nan, name="broken"),
        "mae",
    ]
    table = qbench.compare(["least_squares", "persistence"], "mackey_glass", metrics=metrics)
    values = table.cells.pivot(index="model", columns="metric", values="value")
    assert list(values["size"]) == pytest.approx(list(values["mae"])) and values["broken"].isna().all()
    assert table.headlines[0].startswith("persistence did best")
    assert "The metric broken returned NaN" in capsys.readouterr().err
    assert "h_1" in table.to_latex()
    with pytest.raises(UserError, match="Did you mean rmse"):
        qbench.compare(["persistence"], "mackey_glass", metrics=["rmes"])


def test_a_series_and_its_logarithm_are_not_ranked():
    values = 5 + np.sin(np.arange(200) / 3)
    table = qbench.compare(
        {"plain": "persistence", "logged": "persistence"},
        pd.DataFrame({"y": values, "log_y": np.log(values)}),
        row_overrides={"plain": "dataset.target=y", "logged": "dataset.target=log_y"},
        claims={"model": "logged", "against": "plain", "rule": "lower_everywhere"},
    )
    assert table.claims[["verdict", "evidence"]].values.tolist() == [
        ["inconclusive", "plain is scored on other targets"]
    ]
    assert "so they are not ranked" in table.notes[0]
    assert not table.headlines and "Rank" not in str(table) and "*" not in str(table)
