"""Only measured values are scored. The right values come from pandas and scikit-learn on the measured ones alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as peer

import qbench
from qbench._fitting.extra_metrics import resolve_metrics, score_batches, selected_scores
from qbench._fitting.refit import refit
from qbench._fitting.rescoring import score_again
from qbench._runs.folder import Record
from qbench._runs.forecast_csvs import forecast_frame
from qbench._runs.stored_forecasts import stored_forecasts
from qbench.errors import Incompatible, UserError
from qbench.hardware.study import study
from qbench.scoring import conformal
from tests.helpers.case_files import case_path, load_case
from tests.helpers.runs_in_memory import made_up_series, many_series, run

BASE = "dataset=file dataset.lookback=4 dataset.season=7"


def with_filled(series, share=0.3, rows=()):
    """Mark a random share of the values as filled, and all of these rows."""
    filled = np.random.default_rng(1).random(series.values.shape) < share
    filled[list(rows)] = True
    return replace(series, filled=filled)


def test_an_outage_neither_halves_the_error_nor_narrows_the_interval(caplog):
    data = load_case("filled_outage", gaps="ffill")
    model = qbench.fit("persistence", data)
    assert "leave out 28 of the 40 test targets" in caplog.text
    measured = pd.read_csv(case_path("filled_outage"), index_col="day", parse_dates=True)["crates"]
    errors = measured.diff().tail(12)
    scale = measured.asfreq("D").head(140).diff(7).abs().mean()
    scores = model.score(data, metrics=["rmse", "mase", "n_test"])
    assert scores == pytest.approx({"rmse": 1.7958, "mase": errors.abs().mean() / scale, "n_test": 12}, abs=5e-5)
    forecast, low, _ = model.forecast(data, level=80).iloc[0]
    assert forecast - low == pytest.approx(np.sort(errors.abs())[10]) == pytest.approx(1.79)


@pytest.mark.parametrize("evaluation", ["", "evaluation=rolling evaluation.origins=9"])
@pytest.mark.parametrize("channels", ["y", "yz"])
@pytest.mark.parametrize("is_panel", [False, True])
def test_every_score_is_that_of_the_measured_values(is_panel, channels, evaluation):
    series = many_series([70, 90, 80], channels) if is_panel else made_up_series(90, channels)
    series = with_filled(series, rows=range(len(series) - 8, len(series) - 4))
    result = run(f"{BASE} model=least_squares dataset.horizon=3 {evaluation}", series)
    frame = forecast_frame(result)
    frame["series"] = frame.get("series", "")
    expected = []
    for number, (_, own) in enumerate(frame.groupby("series")):
        member = series.member(number) if is_panel else series
        for column, name in enumerate(channels):
            assert (own[f"actual {name}"].isna() == member.filled[own["row"], column]).all()
            pair = own[[f"actual {name}", f"forecast {name}"]].dropna().to_numpy().T
            expected.append(
                {
                    "mse": peer.mean_squared_error(*pair),
                    "mae": peer.mean_absolute_error(*pair),
                    "mape": peer.mean_absolute_percentage_error(*pair),
                    "pinball": peer.mean_pinball_loss(*pair),
                    **({"r2": peer.r2_score(*pair)} if channels == "y" else {}),
                }
            )
    expected = pd.DataFrame(expected).mean().to_dict()
    assert selected_scores(result, resolve_metrics(list(expected))) == pytest.approx(expected)
    assert score_again(result.fits[-1], series).totals.metrics() == pytest.approx(result.totals.metrics())
    assert result.totals.window_losses().mean() == pytest.approx(expected["mse"])
    has_value = frame.filter(like="actual").notna().any(axis=1)
    assert result.totals.n_windows == frame[has_value]["window"].nunique() < frame["window"].nunique()


def test_a_users_metric_is_given_the_windows_that_were_measured_throughout(caplog):
    series = with_filled(made_up_series(90), share=0, rows=[80])
    given = []
    spy = qbench.Metric(lambda actual, forecast: given.append(actual) or 0.0, name="spy")
    selected_scores(run(f"{BASE} model=persistence dataset.horizon=3", series), [spy])
    starts = [*range(72, 78), *range(81, 88)]
    np.testing.assert_array_equal(given[0], [series.values[start : start + 3] for start in starts])

    weekends = with_filled(series, share=0, rows=range(0, 90, 3))
    assert selected_scores(run(f"{BASE} model=persistence dataset.horizon=3", weekends), [spy]) == {}
    assert "every test window has a filled target" in caplog.text


def test_a_series_with_nothing_measured_is_named_and_left_out_and_one_alone_is_refused(caplog):
    many = with_filled(many_series([60, 60, 60]), share=0, rows=range(100, 120))
    result = run(f"{BASE} model=persistence", many)
    each = [run(f"{BASE} model=persistence", many.member(index)).totals.metrics()["mse"] for index in (0, 2)]
    np.testing.assert_allclose(result.totals.window_losses(), each)
    assert result.totals.metrics()["mse"] == pytest.approx(np.mean(each))
    assert "no measured test value: 's1'" in caplog.text
    with pytest.raises(UserError, match="Every test value of 'y' was filled in"):
        run(f"{BASE} model=persistence", many.member(1))


def test_mase_is_undefined_where_no_two_measured_values_are_a_season_apart(caplog):
    series = with_filled(made_up_series(90), share=0, rows=range(0, 90, 2))
    assert "mase" not in run(f"{BASE} model=persistence", series).totals.metrics()
    assert "no two measured values 7 rows apart" in caplog.text


def test_a_sample_of_errors_does_not_fall_in_step_with_the_filled_rows(monkeypatch):
    monkeypatch.setattr(conformal, "MOST_WINDOWS", 50)
    series = with_filled(made_up_series(505), share=0, rows=range(0, 505, 2))
    errors = run(f"{BASE} model=persistence dataset.horizon=2", series).fits[0].errors
    assert (errors.half_widths(80) > 0).all()


class Constant(qbench.Model):
    """Forecasts a scaled `level`, and remembers its validation targets."""

    def __init__(self, level=0.5):
        self.level = level

    def fit(self, train, validation=None):
        self.validated_on = None if validation is None else np.array(validation.targets)

    def predict(self, inputs):
        return np.full((len(inputs), self.shape.horizon, 1), self.level)


def tune_constant(series, overrides):
    tuning = (
        "protocol=fair protocol.trials=2 protocol.refit=false protocol.fewest_windows=3 +model.search={level:[0.4]}"
    )
    return run(
        f"dataset=file model=persistence model._target_={__name__}.Constant +model.level=0.5 {tuning} {overrides}",
        series,
    )


def test_validation_scores_only_measured_values():
    series = with_filled(made_up_series(100), share=0, rows=[72, 73, 77])
    result = tune_constant(series, "dataset.horizon=2")
    model = result.fits[0]
    scaled = model.scaler.apply(series.values)[:, 0]
    np.testing.assert_allclose(model.model.validated_on[:, :, 0], [scaled[row : row + 2] for row in (70, 74, 75, 78)])
    scored = [row + step for row in range(70, 79) for step in (0, 1) if not series.filled[row + step, 0]]
    assert result.trials[0]["validation_mse"] == pytest.approx(np.mean((scaled[scored] - 0.5) ** 2))


def test_a_difference_from_a_filled_value_is_not_validated_on():
    series = with_filled(made_up_series(100), share=0, rows=[72, 73, 77])
    model = tune_constant(series, "dataset.transform=diff").fits[0]
    changes = model.scaler.apply(np.diff(series.values, axis=0, prepend=0))
    np.testing.assert_allclose(model.model.validated_on[:, 0], changes[[70, 71, 75, 76, 79]])


def test_a_model_that_holds_out_its_own_windows_holds_out_measured_ones():
    series = made_up_series(100)
    fitted = run(f"{BASE} model=linear_ridge", series).fits[0]
    with pytest.raises(Incompatible, match="each of those has a filled target"):
        run(f"{BASE} model=linear_ridge", with_filled(series, share=0, rows=range(50, 80)))
    assert refit(fitted, with_filled(series)).spread == fitted.spread


@pytest.mark.slow
def test_the_hardware_study_scores_what_the_run_does():
    series = with_filled(made_up_series(60), rows=range(50, 55))
    result = run("dataset=file dataset.lookback=2 dataset.horizon=2 model=qft_krr", series)
    found = study(result.fits[0], series, shots=[10**12], depolarising=[], windows=100, repeats=1)
    assert (found["exact"], found["windows"]) == (
        pytest.approx(result.totals.metrics()["rmse"]),
        result.totals.n_windows,
    )


@pytest.mark.slow
def test_a_table_of_filled_rows_takes_an_added_metric_and_verifies(cli, home):
    data = ["dataset=file", f"dataset.path={case_path('filled_outage')}", "dataset.gaps=ffill", "dataset.horizon=4"]
    printed = cli("reproduce", "compare", *data, "models=[persistence]", "hydra/launcher=basic")
    assert "since they were filled in" in printed
    cli("verify", home / "tables/compare")

    (record,) = map(Record, home.glob("runs/*"))
    tasks = run(" ".join([*data, "model=persistence"])).tasks
    found = score_batches(stored_forecasts(record, tasks), tasks, resolve_metrics(["pinball"]))
    assert found.values["pinball"] == pytest.approx(record.values["mae"] / 2)
