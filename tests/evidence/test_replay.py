"""`qbench verify --replay`: the committed runs train again to their recorded numbers, and a changed model does not."""

import shutil
import sys

import numpy as np
import pytest

from qbench._evidence.replay import Extent, replay
from qbench._evidence.replay_inputs import replay_inputs, replay_order
from qbench._revisions import REVISIONS
from qbench._runs.planner import Planner
from qbench._tables.evidence_file import read_evidence
from qbench.errors import UserError
from qbench.models._linear.least_squares import LeastSquares
from qbench.models.network import NetworkModel
from qbench.training.gradient import GradientTrainer
from tests.helpers.evidence import rewrite
from tests.helpers.folders import RESULTS

pytestmark = pytest.mark.slow
TRAINER = "qbench.training.gradient.GradientTrainer"
MACKEY_GLASS = RESULTS / "mackey-glass"


def committed(table, name):
    return next(run for run in read_evidence(RESULTS / table / "evidence.zip").records if run.result["name"] == name)


def replayed(record):
    return replay(record, *replay_inputs(record, Planner()))


def scale_forecasts(monkeypatch, model_class, factor):
    predict = model_class.predict
    monkeypatch.setattr(model_class, "predict", lambda self, inputs: factor * predict(self, inputs))


def scale_learning_rate(monkeypatch, factor):
    rate = GradientTrainer.rate
    monkeypatch.setattr(GradientTrainer, "rate", lambda self, epoch: factor * rate(self, epoch))


def test_a_sample_has_every_model_before_a_second_run_of_any_and_stores_nothing(cli, home):
    printed = cli("verify", MACKEY_GLASS, "--replay", 7)
    assert "Replayed 7 of 52 runs: none differed." in printed
    for model in ("qnn", "hqnn", "mlp", "cnn", "lstm", "persistence", "least_squares"):
        assert f"agrees   mackey-glass: {model} on" in printed
    assert not (home / "runs").exists()


def test_the_order_starts_with_a_quantum_model_and_has_each_shared_run_once():
    evidence = [read_evidence(RESULTS / name / "evidence.zip") for name in ("weather", "weather-baselines")]
    order = replay_order(evidence)
    assert order[0].run.row == "qultsf"
    assert len(replay_order(evidence + evidence)) == len(order)


@pytest.mark.parametrize("change", ["forecasts", "learning rate"])
def test_a_change_of_one_percent_fails_a_short_run(cli, monkeypatch, change):
    if change == "forecasts":
        scale_forecasts(monkeypatch, NetworkModel, 1.01)
    else:
        scale_learning_rate(monkeypatch, 1.01)
    printed = cli("verify", MACKEY_GLASS, "--replay", 1, code=1)
    assert "DIFFERS  mackey-glass: qnn on mackey_glass" in printed


def test_the_start_of_a_weather_run_replays_and_catches_a_change_of_one_percent(mirror, monkeypatch):
    from qbench.models.network import PerChannel

    record = committed("weather", "linear on weather horizon=96, seed 0")
    monkeypatch.setattr("qbench._evidence.replay.MOST_START_EPOCHS", 1)
    outcome = replayed(record)
    assert (outcome.extent, outcome.agrees) == (Extent.START_OF_LONG_RUN, True)
    forward = PerChannel.forward
    monkeypatch.setattr(PerChannel, "forward", lambda self, inputs: 1.01 * forward(self, inputs))
    assert not replayed(record).agrees


def test_a_chaotic_run_is_compared_by_its_start_which_still_catches_a_change(mirror):
    record = committed("nifty-ablations", "vqls on nifty lookback=4, seed 1")
    record.run.result["metrics"]["rmse"] *= 1.02  # as it ends on another CPU
    record.run.config["model"]["max_evaluations"] = 300  # far from converged, like the recorded 1,000
    outcome = replayed(record)
    assert (outcome.extent, outcome.agrees) == (Extent.START_OF_SENSITIVE_RUN, True)
    record.run.curve[1]["cost"] *= 1.01
    assert not replayed(record).agrees


def test_a_target_that_is_fitted_exactly_may_differ_by_rounding_but_the_others_may_not():
    record = committed("lorenz", "least_squares on lorenz")
    metrics = record.run.result["metrics"]
    assert metrics["rmse_x"] < 1e-12 < 0.1 < metrics["rmse_y"]  # one Euler step of x is linear
    metrics["mse_x"] *= 2
    assert replayed(record).agrees
    metrics["mse_y"] *= 1.01
    assert not replayed(record).agrees


def test_a_run_whose_rounding_changes_a_few_windows_is_compared_at_the_median_one(monkeypatch):
    record, predict = committed("mackey-glass", "least_squares on mackey_glass"), LeastSquares.predict

    def make_chaotic(share_of_windows, factor=1.0):
        def chaotic(self, inputs):
            last_bits = np.ascontiguousarray(inputs[:, -1:, :1]).view(np.uint64) % 101 / 101
            return factor * predict(self, inputs) + last_bits * (last_bits < share_of_windows)

        monkeypatch.setattr(LeastSquares, "predict", chaotic)

    make_chaotic(0.1)
    outcome = replayed(record)
    assert (outcome.extent, outcome.agrees) == (Extent.MEDIAN_WINDOW, True)
    make_chaotic(0.1, factor=1.01)
    assert not replayed(record).agrees
    make_chaotic(1)
    with pytest.raises(UserError, match="Rounding alone changes most of its forecasts"):
        replayed(record)


def test_a_quick_run_that_was_recorded_on_a_slow_day_is_still_compared_whole():
    record = committed("mackey-glass", "mlp on mackey_glass, seed 5")
    record.run.result["fit_seconds"] = 45.0
    assert replayed(record).extent is Extent.WHOLE


def test_a_solar_run_from_another_cpu_replays(mirror):
    assert replayed(committed("solar", "linear_ridge on bsrn station=BON")).agrees


@pytest.fixture
def edited(tmp_path):
    def edit(change):
        folder = shutil.copytree(MACKEY_GLASS, tmp_path / "table")
        rewrite(folder / "evidence.zip", lambda contents: list(map(change, contents["runs"])), checksum=True)
        return folder

    return edit


def test_other_data_is_a_difference(cli, edited):
    folder = edited(lambda run: run["config"]["dataset"].update(tau=18))
    assert "no longer has the values that it was trained on" in cli("verify", folder, "--replay", 1, code=1)


@pytest.mark.parametrize(
    ("group", "key", "path"),
    [
        ("dataset", "loader", "named_by_evidence.anything"),
        ("dataset", "loader", "qbench.system.atomic.write_text"),
        ("model", "_target_", "named_by_evidence.anything"),
        ("model", "module", "named_by_evidence.anything"),
        ("model", "module", "named-by-evidence.anything"),
        ("dataset", "transform", "named_by_evidence.anything"),
        ("trainer", "criterion", "named_by_evidence.anything"),
    ],
)
def test_code_outside_the_shipped_configs_is_not_run_unasked(cli, edited, tmp_path, monkeypatch, group, key, path):
    (tmp_path / "named_by_evidence.py").write_text("def anything(*_): ...")
    monkeypatch.syspath_prepend(tmp_path)
    folder = edited(lambda run: run["config"].setdefault(group, {"name": "", "_target_": TRAINER}).update({key: path}))
    assert f"It runs {path}. If you trust" in cli("verify", folder, "--replay", "all", code=2)
    assert "named_by_evidence" not in sys.modules


def test_runs_of_an_older_revision_give_their_place_to_others_and_are_counted(cli, monkeypatch):
    monkeypatch.setitem(REVISIONS, "trainer", 2)
    assert "Replayed 2 of 52" in cli("verify", MACKEY_GLASS, "--replay", 2)
    printed = cli("verify", MACKEY_GLASS, "--replay", "all", code=2)
    assert "50 runs could not be replayed. It was made by revision 1 of trainer" in printed


@pytest.mark.parametrize("count", ["0", "-1", "some", "1.5"])
def test_a_bad_count_is_refused(cli, count):
    assert "--replay takes a number" in cli("verify", MACKEY_GLASS, f"--replay={count}", code=2)
