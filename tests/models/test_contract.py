"""What holds for every model that has a config."""

import importlib.util
from dataclasses import replace
from functools import cache

import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest

from qbench._fitting.next_values import forecast_next
from qbench._fitting.score_windows import score
from qbench._model_io.archive import load_model, save_model
from qbench._runs.forecast_csvs import forecast_frame
from qbench.config import option_files
from qbench.errors import Incompatible
from qbench.scoring.metrics import ErrorTotals
from tests.helpers.pretrained import TINY_CHRONOS, tiny_chronos_folder
from tests.helpers.runs_in_memory import made_up_series, run, with_other_values

TRANSFORMERS = ("informer", "autoformer", "fedformer", "patchtst")
QUICKER = {
    "qnn": "dataset.lookback=2",
    "recursive_qnn": "model.steps=2",
    "arima": "dataset.season=1",
    "chronos": f"model.checkpoint={TINY_CHRONOS} model.max_rows=16",
    "qultsf": "model.n_qubits=3",
    "dressed_qnn": "model.n_qubits=2 model.depth=1 trainer.steps_per_epoch=1",
    "reuploading_qnn": "model.n_qubits=2 dataset.lookback=2 trainer.steps_per_epoch=1",
    "qrnn": "model.n_qubits=2 model.hidden_qubits=1 dataset.lookback=2 trainer.steps_per_epoch=1",
    **dict.fromkeys(("qlstm", "le_qlstm"), "model.depth=1 dataset.lookback=2 trainer.steps_per_epoch=1"),
    "vqls": "model.max_evaluations=20",
    "clear_sky_persistence": "dataset.target=ghi dataset.scaler.kind=none",
    **dict.fromkeys(("qft_krr", "rbf_krr", "poly_krr"), "model.calls=2"),
    **dict.fromkeys(TRANSFORMERS, "dataset.lookback=16 model.options.hidden_size=16 trainer.steps_per_epoch=2"),
}
ROOM_FOR_KNOWN = {"qnn": "dataset.lookback=1", "qlstm": "model.n_qubits=5"}
# These need not split on a value, may lose it in pooling, or may give its channel no weight.
MAY_IGNORE_A_VALUE = ("boosting", "cnn", "qft_krr")
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("name", option_files("model"))]


def overrides(name, extra=""):
    if name in TRANSFORMERS and not importlib.util.find_spec("neuralforecast"):
        pytest.skip("needs the `transformers` extra")
    if name == "chronos":
        tiny_chronos_folder()
    return f"dataset=file model={name} dataset.lookback=4 trainer.epochs=2 {QUICKER.get(name, '')} {extra}"


def series_for(name):
    return made_up_series(channels=("ghi", "clear_ghi", "next_clear_ghi") if name == "clear_sky_persistence" else "y")


@cache
def outcome(name):
    return run(overrides(name), series_for(name))


def test_the_same_seed_gives_the_same_result(name):
    again = run(overrides(name), series_for(name))
    np.testing.assert_equal(again.fits[0].model.state(), outcome(name).fits[0].model.state())
    assert again.totals.metrics() == outcome(name).totals.metrics()


def test_test_values_change_no_fitted_or_tuned_value_under_either_protocol(name):
    series, fair = series_for(name), overrides(name, "protocol=fair protocol.trials=2 dataset.scaler.fit_on=all")
    changed = with_other_values(series, outcome(name).tasks[0].test)
    for one, other in [(outcome(name), run(overrides(name), changed)), (run(fair, series), run(fair, changed))]:
        np.testing.assert_equal(one.fits[0].model.state(), other.fits[0].model.state())
        np.testing.assert_equal(vars(one.fits[0].scaler), vars(other.fits[0].scaler))
        assert (one.fits[0].config, one.trials) == (other.fits[0].config, other.trials)
        assert one.totals.metrics()["rmse"] != other.totals.metrics()["rmse"]


def test_values_after_an_origin_change_no_forecast_from_it(name):
    (fitted,), (task,) = outcome(name).fits, outcome(name).tasks
    changed = replace(task, series=with_other_values(task.series, task.test[5:]))
    one, other = (forecast_frame(replace(outcome(name), tasks=[t])).query("part == 'test'") for t in (task, changed))
    column = f"forecast {fitted.layout.shape.targets[0]}"
    np.testing.assert_array_equal(one[column][:6], other[column][:6])
    assert not one[column].equals(other[column])


def test_a_value_after_an_origin_changes_a_forecast_only_if_it_is_known_under_any_transform(name, caplog):
    # Every model gets the transform that looks back and can fail. One of each kind gets the others too.
    transforms = ["log_diff", "log", "diff"] if name in ("least_squares", "theta", "mlp") else ["log_diff"]
    channels = ("ghi", "clear_ghi", "next_clear_ghi") if name == "clear_sky_persistence" else ("y", "other", "planned")
    series = made_up_series(60, channels)
    known = f"dataset.known=[{channels[2]}] dataset.target={channels[0]} {ROOM_FOR_KNOWN.get(name, '')}"
    if name == "vqls":  # it takes one channel
        series, known = made_up_series(60), ""
    for transform in transforms:
        result = run(overrides(name, f"trainer.epochs=1 dataset.transform={transform} {known}"), series)
        (fitted,), (task,) = result.fits, result.tasks
        histories = task.layout.histories(task.values, task.test)[:1]
        forecast = fitted.forecast(histories)
        for channel, column in enumerate(task.layout.shape.channels):
            values = histories.values.copy()
            values[histories.stops[0] :, channel] *= 0.8
            changed = not np.array_equal(fitted.forecast(replace(histories, values=values)), forecast)
            is_used = column == channels[2] and fitted.model.uses_known_inputs
            if not (is_used and name in MAY_IGNORE_A_VALUE):
                assert changed == is_used, column
        assert ("cannot use known inputs" in caplog.text) == (bool(known) and not fitted.model.uses_known_inputs)


def test_scores_do_not_depend_on_the_evaluation_batch_size(name):
    (fitted,), (task,) = outcome(name).fits, outcome(name).tasks
    totals, config = ErrorTotals(task.layout.shape.targets), {**fitted.config, "evaluation": {"batch_size": 5}}
    score(replace(fitted, config=config), task.layout.windows(task.values, task.test), totals)
    tolerance = 1e-5 if name in (*TRANSFORMERS, "chronos") else 1e-9  # those compute in float32
    assert totals.metrics() == pytest.approx(outcome(name).totals.metrics(), rel=tolerance, abs=tolerance)


def test_a_stored_model_forecasts_as_before_saving_also_through_pyfunc(name, tmp_path):
    fitted, series = outcome(name).fits[0], series_for(name)
    save_model(fitted, tmp_path / "model")
    before = forecast_next(fitted, series)
    assert list(before.index) == [pd.Timestamp("2021-05-01")]
    pd.testing.assert_frame_equal(forecast_next(load_model(tmp_path / "model"), series), before, check_exact=True)
    history = pd.DataFrame(series.values, series.time, list(series.channels))
    pd.testing.assert_frame_equal(mlflow.pyfunc.load_model(str(tmp_path / "model")).predict(history), before)


def test_several_channels_and_steps_with_one_constant_give_finite_forecasts_or_a_refusal(name):
    series = made_up_series(channels="abc")
    series.values[:, 1] = 4.0
    several = overrides(name, "dataset.target=[c,b] dataset.horizon=2")
    if name in ("vqls", "clear_sky_persistence"):
        with pytest.raises(Incompatible, match=r"one step"):
            run(several, series)
    else:
        forecast = forecast_next(run(several, series).fits[0], series)
        assert (list(forecast.columns), len(forecast)) == (["c", "b"], 2)
        assert np.isfinite(forecast).all(axis=None)
