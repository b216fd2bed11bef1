"""`verify` checks each run's metrics against its own window losses."""

import copy
import shutil
from dataclasses import replace
from functools import cache

import pytest

from qbench._evidence.run_checks import inconsistencies
from qbench._tables.evidence_file import read_evidence
from tests.helpers.evidence import rewrite
from tests.helpers.folders import RESULTS


@cache
def first_run(table):
    return read_evidence(RESULTS / table / "evidence.zip").records[0]


@pytest.mark.parametrize(
    ("table", "metric", "factor"),
    [
        *(("mackey-glass", metric, 1.0001) for metric in ("mse", "rmse", "mae", "mape", "error_percent")),
        *(("lorenz", metric, 0.9999) for metric in ("rmse", "mae", "mse_x", "rmse_y", "mae_z")),
        *(("competitions", metric, 1.0001) for metric in ("mse", "rmse")),
        ("competitions", "mae", 1.5),
        ("mackey-glass", "rmse", float("nan")),
    ],
)
def test_a_metric_that_does_not_follow_is_named(table, metric, factor):
    record = first_run(table)
    assert not list(inconsistencies(record))
    run = copy.deepcopy(record.run)
    run.result["metrics"][metric] *= factor
    assert metric.partition("_")[0] in " ".join(inconsistencies(replace(record, run=run)))


def test_a_count_of_windows_that_is_not_that_of_the_losses_is_named():
    run = copy.deepcopy(first_run("mackey-glass").run)
    run.result["n_test"] += 1
    assert "should have 501 window losses" in next(inconsistencies(replace(first_run("mackey-glass"), run=run)))


@pytest.mark.slow
def test_verify_fails_on_an_rmse_that_was_edited_with_its_checksums(cli, tmp_path):
    folder = tmp_path / "table"
    shutil.copytree(RESULTS / "mackey-glass", folder)

    def worsen_the_worst(contents):
        worst = max((run for run in contents["runs"]), key=lambda run: run["result"]["metrics"]["rmse"])
        worst["result"]["metrics"]["rmse"] *= 1.01

    rewrite(folder / "evidence.zip", worsen_the_worst, checksum=True)
    assert "but its window losses give" in cli("verify", folder, code=1)
