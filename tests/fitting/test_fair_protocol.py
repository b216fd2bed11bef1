"""The fair protocol: tuning on validation windows, and fitting the chosen setting again."""

import numpy as np
import pytest

from qbench._fitting import pipeline
from qbench._fitting.search_space import value_at
from qbench._report.figures.run_plots import forecast_plot
from qbench._runs.folder_writer import forecast_frame
from qbench.config import compose
from qbench.data.loading import load_series
from qbench.errors import UserError
from tests.helpers.runs_in_memory import made_up_series, many_series, metrics, run, with_other_values

pytestmark = pytest.mark.slow

FAIR = "protocol=fair trainer.epochs=2"


def test_validation_carved_from_the_training_part_keeps_the_test_windows_and_never_sees_them():
    overrides = f"dataset=mackey_glass model=qnn {FAIR} protocol.trials=5"
    one, (usual,) = run(overrides), run("dataset=mackey_glass model=persistence").tasks
    (task,) = one.tasks
    assert task.test == usual.test
    assert (task.train.stop, task.validation.stop) == (task.validation.start, usual.train.stop)
    assert len(task.validation) == 0.2 * len(usual.train)

    other = run(overrides, with_other_values(task.series, task.test))
    np.testing.assert_equal(one.fits[0].model.state(), other.fits[0].model.state())
    np.testing.assert_equal(vars(one.fits[0].scaler), vars(other.fits[0].scaler))
    assert one.trials == other.trials
    assert run(overrides, with_other_values(task.series, task.validation)).trials != one.trials


def test_the_chosen_setting_is_fitted_again_with_the_validation_rows():
    # With two scalers the fits would differ by rounding, which these nearly collinear lags magnify.
    model = "dataset=mackey_glass dataset.spacing=1 dataset.scaler.fit_on=train model=least_squares"
    assert metrics(f"{model} {FAIR}") == pytest.approx(metrics(model), rel=1e-9)
    assert metrics(f"{model} {FAIR} protocol.refit=false") != pytest.approx(metrics(model), rel=1e-6)

    network = "model=mlp protocol=fair protocol.trials=3 trainer.epochs=6"
    chosen, again = (run(f"{network} protocol.refit={refit}").fits[0] for refit in ("false", "true"))
    assert again.config.model == chosen.config.model
    assert again.model.diagnostics["epochs_run"] == chosen.model.diagnostics["best_epoch"]


def test_the_refit_stops_at_the_first_test_origin_and_scores_every_model_in_one_unit():
    series, shared = made_up_series(200), "dataset=file dataset.split.validation=0 protocol=fair dataset.season=1"
    (task,) = run(f"{shared} model=persistence dataset.lead=10", series).tasks
    assert task.without_validation().train.stop == task.test.start - 9
    series.values[:] += np.arange(200)[:, None]
    one, other = (
        metrics(f"{shared} dataset.units=scaled model={m}", series) for m in ("persistence", "seasonal_naive")
    )
    assert one == pytest.approx(other)


def test_many_series_are_fitted_again_on_each_ones_own_validation_rows():
    series, model = many_series([60, 75]), "dataset=file dataset.split.test=10 model=least_squares"
    refitted = metrics(f"{model} protocol=fair dataset.split.validation=0", series)
    assert refitted == pytest.approx(metrics(f"{model} dataset.split.validation=0", series), rel=1e-9)


def test_too_few_validation_windows_are_not_tuned_on(mirror, caplog):
    outcome = run("dataset=nifty model=least_squares_refit protocol=fair")
    assert (outcome.trials, "Not tuned" in caplog.text) == ([], True)
    assert outcome.totals.metrics()["forecast"] == pytest.approx(15419.5, abs=0.1)


def test_a_forecast_plot_draws_no_line_across_the_validation_rows():
    figure = forecast_plot(forecast_frame(run(f"model=persistence {FAIR}")), ["x"], "")
    assert max(np.diff(line.get_xdata()).max() for line in figure.axes[0].lines) == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_first_trial_is_the_configured_setting_and_the_next_cover_the_range(seed):
    space = "trainer.search.learning_rate.low=1e-5 trainer.search.learning_rate.high=1e-1"
    rates = [trial["trainer.learning_rate"] for trial in run(f"model=linear {FAIR} {space} seed={seed}").trials]
    assert (len(rates), rates[0]) == (8, 1e-3)
    assert sorted(np.floor(np.log10(rates[1:5]))) == [-5, -4, -3, -2]


def test_a_share_of_a_range_reaches_both_ends_and_stays_inside():
    shares = [0, 0.5, 1 - 1e-16]
    assert [value_at({"low": 2, "high": 4}, share) for share in shares] == [2, 3, 4]
    assert [value_at(["a", "b", "c"], share) for share in shares] == [0, 1, 2]
    assert [value_at({"low": 0.01, "high": 1, "log": True}, share) for share in shares] == pytest.approx([0.01, 0.1, 1])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("trainer.search.learning_rate.low=1", "low=1 is above"),
        ("trainer.search.learning_rate.low=0", "above 0 on a log scale"),
        ("trainer.search.learning_rate.high=abc", "high must be a number"),
        ("trainer.search=3", "trainer.search must have an entry"),
        ("+model.while_tuning=3", "model.while_tuning must have an entry"),
        ("+model.search.height=[1]", "Unknown key in model.search 'height'"),
        ("protocol.trials=abc", "protocol.trials must be a whole number"),
        ("protocol.validation=0", "Tuning needs validation windows"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_any_training(override, message):
    config = compose(["model=mlp", "protocol=fair", override])
    with pytest.raises(UserError, match=message):
        pipeline.check(config, load_series(config["dataset"]))
