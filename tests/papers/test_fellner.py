"""The series, splits, models and table of Fellner et al. 2025."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qbench._fitting.instantiate import build_model
from qbench._tables.request import Request
from qbench._tables.spec import load_table
from qbench.config import run_config
from qbench.data import fellner_series
from qbench.data.loading import load_series
from qbench.data.task import make_tasks
from tests.helpers.runs_in_memory import metrics

LEADS = {"mackey_glass": (1, 70, 140), "henon": (1, 2, 4), "lorenz": (1, 13, 25)}


def reference(name):
    file = Path(os.environ.get("QBENCH_FELLNER", ""), name)
    if not file.is_file():
        pytest.skip(f"needs {name}: set QBENCH_FELLNER to a folder that has it")
    return pd.read_csv(file)


@cache
def configurations():
    """Each published place of the table, with its model and the shape of its data."""
    request, found = Request(load_table("fellner"), []), {}
    for setting in request.table.settings:
        for row in request.rows:
            if request.wants(row, setting) and row.name in request.table.published[setting.name]:
                config = run_config(request.run_overrides(row, setting))
                (task,) = make_tasks(load_series(config.dataset), config)
                found[setting.name, row.name] = config, task.layout.shape, request.n_seeds(setting, row)
    return request.table, found


# Chaos magnifies the last bit, which depends on the maths library: these are the rows before it shows.
@pytest.mark.parametrize(
    ("name", "file", "rows"), [("mackey_glass", "mackey", 1000), ("henon", "henon", 1000), ("lorenz", "lorenz", 500)]
)
def test_each_generator_gives_the_reference_series(name, file, rows):
    expected, series = reference(f"{file}_1000.csv"), getattr(fellner_series, name)()
    assert (series.channels, series.values.shape) == (tuple(expected.columns), expected.shape)
    np.testing.assert_allclose(series.values[:rows], expected[:rows], rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", LEADS)
def test_windows_are_split_and_scaled_as_the_authors_do_at_every_lead_and_lookback(name):
    series = getattr(fellner_series, name)()
    scaled = (series.values - series.values.min(0)) / np.ptp(series.values, axis=0)
    config = run_config([f"dataset=fellner_{name}"])
    for lead in LEADS[name]:
        for lookback in (4, 8, 16):
            dataset = {**config["dataset"], "lead": lead, "lookback": lookback}
            (task,) = make_tasks(series, {**config, "dataset": dataset})
            n, values = 1000 - lookback - lead, task.fit_scaler().apply(task.values)
            parts = np.split(np.arange(n), [6 * n // 10, 8 * n // 10])
            for rows, starts in zip((task.train, task.validation, task.test), parts, strict=True):
                windows = task.layout.windows(values, rows)
                np.testing.assert_allclose(windows.inputs, scaled[starts[:, None] + np.arange(lookback)], atol=1e-14)
                np.testing.assert_allclose(windows.targets[:, 0], scaled[starts + lookback + lead - 1], atol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lead", "persistence", "least_squares"), [(1, 0.001137, 5.269e-6), (70, 0.1583, 0.03824), (140, 0.1378, 0.03447)]
)
def test_the_baselines_give_the_errors_computed_from_the_reference_series(lead, persistence, least_squares):
    for model, expected in {"persistence": persistence, "least_squares": least_squares}.items():
        found = metrics(f"dataset=fellner_mackey_glass dataset.lead={lead} model={model}")["mse"]
        assert float(f"{found:.4g}") == expected


@pytest.mark.slow
def test_the_table_runs_the_30_published_configurations_with_their_parameter_counts_and_training():
    table, found = configurations()
    assert set(found) == {(setting, row) for setting, rows in table.published.items() for row in rows}
    assert len(found) == 30
    for (setting, row), (config, shape, seeds) in found.items():
        model = build_model(config)
        model.start(shape)
        assert model.n_parameters == table.published[setting][row]["n_parameters"], (setting, row)
        assert (model.trainer.batch_size, model.trainer.learning_rate, model.trainer.plateau) == (64, 0.001, 200)
        assert seeds == (5 if row.endswith("qlstm") else 10)


@pytest.mark.slow
def test_the_tables_figures_are_the_published_ones():
    table, found = configurations()
    names = {"d-QNN": "dressed_qnn", "ru-QNN": "reuploading_qnn", "le-QLSTM": "le_qlstm"}
    expected = {
        (
            names.get(r.model, r.model.lower()),
            r.dataset[:5],
            r.prediction_step,
            r.n_parameters,
            "=yes" in r.hyperparameters,
        ): (r.test_mse_median, r.test_mse_min, r.test_mse_max, r.epochs_median, r.train_seconds_median)
        for r in reference("published.csv").itertuples()
    }
    for (setting, row), (config, _, _) in found.items():
        figures, model = table.published[setting][row], config["model"]
        key = model["name"], setting[:5], config.dataset.lead, figures["n_parameters"], model.get("reset", False)
        ours = (
            figures["mse"],
            *table.published_ranges[setting][row]["mse"],
            figures["epochs_run"],
            figures["fit_seconds"],
        )
        assert ours == pytest.approx(expected.pop(key), rel=1e-12)
    assert not expected
