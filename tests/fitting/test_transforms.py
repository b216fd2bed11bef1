"""`dataset.transform`, against scikit-learn on windows that are cut and transformed by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import qbench
from qbench._fitting import pipeline
from qbench._fitting.next_values import forecast_next
from qbench._fitting.rescoring import score_again
from qbench._model_io.archive import load_model, save_model
from qbench._runs.forecast_csvs import forecast_frame
from qbench._runs.key import code_checksum, effective_config
from qbench.config import run_config, use_folders
from qbench.data.loading import loader_options
from qbench.errors import Incompatible, UserError
from tests.helpers import own_transforms
from tests.helpers.runs_in_memory import made_up_series, many_series, run

OWN = "tests.helpers.own_transforms"
BASE = "dataset=file model=least_squares dataset.lookback=3 dataset.split.validation=0 dataset.split.test=24"
SERIES = made_up_series()


def by_hand(values, transform, origins, train_stop, horizon=1, spacing=1, lead=1, delay=0):
    """Forecast channel 0 from each origin, by a regression on the windows whose targets lie before `train_stop`."""
    level = np.log(values[:, 0]) if "log" in transform else values[:, 0]
    differenced = "diff" in transform
    lags = spacing * np.arange(3)[::-1]
    ahead = spacing * (lead + np.arange(horizon))

    def features(origin):
        own = level[origin - lags] - (level[origin - lags - spacing] if differenced else 0)
        return np.append(own, values[origin - lags - delay, 1:])

    def base(origin):
        return level[origin] if differenced else 0

    train = range(lags[0] + delay + spacing * differenced, train_stop - ahead[-1])
    peer = LinearRegression().fit([features(row) for row in train], [level[row + ahead] - base(row) for row in train])
    found = np.array([peer.predict([features(row)])[0] + base(row) for row in origins])
    return np.exp(found) if "log" in transform else found


@pytest.mark.slow
@pytest.mark.parametrize("transform", ["log", "diff", "log_diff"])
@pytest.mark.parametrize("sizes", [{}, {"horizon": 3, "spacing": 2, "lead": 2, "delay": 1}])
def test_forecasts_scores_and_refits_are_those_of_a_regression_by_hand(transform, sizes, tmp_path):
    series = made_up_series(channels="yx")
    horizon, spacing, lead, delay = ({"horizon": 1, "spacing": 1, "lead": 1, "delay": 0} | sizes).values()
    result = run(
        f"{BASE} dataset.target=y dataset.transform={transform} dataset.horizon={horizon} dataset.spacing={spacing} "
        f"dataset.lead={lead} +dataset.delays.x={delay}",
        series,
    )
    ahead = spacing * (lead + np.arange(horizon))
    origins = np.arange(96 - ahead[0], 120 - ahead[-1])
    expected = by_hand(series.values, transform, origins, 96, **sizes)
    errors = expected - series.values[origins[:, None] + ahead, 0]
    np.testing.assert_allclose(forecast_frame(result).query("part == 'test'")["forecast y"], expected.ravel())
    np.testing.assert_allclose(result.totals.window_losses(), np.square(errors).mean(axis=1), rtol=1e-6)
    naive = np.abs(series.values[7:96, 0] - series.values[:89, 0]).mean()
    assert result.totals.metrics()["mase"] == pytest.approx(np.abs(errors).mean() / naive)

    save_model(result.fits[0], tmp_path / "model")
    model = qbench.load_model(tmp_path / "model")
    next_values = forecast_next(model.fitted, series, 50)
    np.testing.assert_allclose(next_values["y"], by_hand(series.values, transform, [119], 96, **sizes)[0])
    half_width = (next_values["y-hi-50"] - next_values["y"]).iloc[0]
    assert np.isclose(np.abs(errors[:, 0]), half_width, rtol=1e-5).any()
    refitted = forecast_next(model.fitted, series, refit=True)
    np.testing.assert_allclose(refitted["y"], by_hand(series.values, transform, [119], 120, **sizes)[0])
    rows = 119 - spacing * np.arange(3 + ("diff" in transform))[::-1]
    window = np.column_stack([series.values[rows, 0], series.values[rows - delay, 1]])
    np.testing.assert_allclose(model.predict(window[None]).ravel(), next_values["y"])


@pytest.mark.parametrize(
    "extra",
    [
        "dataset.split.reach_back=false dataset.split.counted_in=windows dataset.split.test=0.3",
        "dataset.units=scaled protocol=fair dataset.horizon=2",
        "evaluation=rolling evaluation.origins=3 evaluation.history=40",
    ],
)
@pytest.mark.parametrize(
    "series", [made_up_series(channels="ab"), many_series([90, 5, 120], "ab")], ids=["one", "many"]
)
def test_the_same_targets_are_scored_in_the_same_units(extra, series):
    plain, changed = (run(f"{BASE} {extra} dataset.transform={name}", series) for name in ("none", "log_diff"))
    one, other = (forecast_frame(result).query("part == 'test'") for result in (plain, changed))
    pd.testing.assert_frame_equal(one.filter(regex="^(?!forecast)"), other.filter(regex="^(?!forecast)"))
    assert 0.5 < changed.totals.metrics()["rmse"] / plain.totals.metrics()["rmse"] < 2
    if "scaled" in extra:
        np.testing.assert_equal(vars(plain.fits[0].target_scaler), vars(changed.fits[0].target_scaler))
    assert score_again(changed.fits[-1], series).totals.metrics() == pytest.approx(changed.totals.metrics())


@pytest.mark.parametrize("name", ["persistence", "seasonal_naive"])
def test_naive_forecasts_ignore_the_transform_even_below_zero(name):
    series = replace(SERIES, values=SERIES.values - 10)
    plain, changed = (run(f"{BASE} model={name} dataset.transform={each}", series) for each in ("none", "log_diff"))
    assert plain.totals.metrics() == changed.totals.metrics()


class MeanSoFar(qbench.HistoryModel):
    def forecast(self, histories):
        means = np.array([histories.rows(index).mean(axis=0) for index in range(len(histories))])
        return np.repeat(means[:, None], len(histories.ahead), axis=1)


def test_the_mean_of_a_history_of_differences_is_the_drift_forecast():
    series = many_series([40, 60])
    frame = pd.DataFrame({"unique_id": np.repeat(series.ids, [40, 60]), "ds": series.time, "y": series.values[:, 0]})
    model = qbench.fit(MeanSoFar(), qbench.load_dataset(frame, transform="diff", horizon=2, lead=2))
    expected = [y[-1] + (y[-1] - y[0]) / (len(y) - 1) * np.array([2, 3]) for y in np.split(series.values[:, 0], [40])]
    for refit in (False, True):
        np.testing.assert_allclose(model.forecast(frame, refit=refit)["y"], np.ravel(expected))
    np.testing.assert_allclose(model.predict(series.values[None, :40], "s0").ravel(), expected[0])


def test_a_users_transform_is_fitted_to_each_series_training_rows_and_stored(tmp_path):
    series = many_series([80, 120])
    result = run(f"{BASE} dataset.transform={OWN}.RootOfShare", series)
    save_model(result.fits[0], tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    means = [transform.mean[0] for transform in loaded.preparation.transform.by_series.values()]
    assert means == pytest.approx([series.values[:56].mean(), series.values[80:176].mean()])
    pd.testing.assert_frame_equal(forecast_next(loaded, series, 80), forecast_next(result.fits[0], series, 80))
    # A series that training never saw gets a fit and a scale of its own.
    longer = many_series([80, 120, 70])
    last = longer.values[np.array(longer.bounds[1:]) - 1, 0]
    for refit in (False, True):
        np.testing.assert_allclose(forecast_next(loaded, longer, refit=refit)["y"], last, rtol=0.2)


def test_a_users_transform_may_look_several_rows_back():
    steps = np.arange(90)
    values = 0.5 * steps + np.array([4.0, -1.0, 2.0])[steps % 3]
    data = qbench.load_dataset(pd.Series(values[:85], name="y"), transform=own_transforms.ThirdDifference, horizon=5)
    np.testing.assert_allclose(qbench.fit("least_squares", data).forecast(data)["y"], values[85:])


def test_a_users_transform_is_in_the_key_and_an_edit_changes_no_stored_forecast(tmp_path):
    source = (
        "import qbench\n\nclass Power(qbench.Transform):\n"
        "    def forward(self, values):\n        return values ** {0}\n"
        "    def inverse(self, values):\n        return values ** (1 / {0})\n"
    )
    (tmp_path / "powers.py").write_text(source.format(2))
    use_folders([tmp_path])
    overrides = f"{BASE} dataset.transform=powers.Power"
    fitted = run(overrides, SERIES).fits[0]
    save_model(fitted, tmp_path / "model")
    before = code_checksum(fitted.config)
    (tmp_path / "powers.py").write_text(source.format(0.5))
    assert code_checksum(fitted.config) != before
    (tmp_path / "powers.py").unlink()
    loaded = load_model(tmp_path / "model")
    assert type(loaded.preparation.transform.plain).__module__ != "powers"
    pd.testing.assert_frame_equal(forecast_next(loaded, SERIES), forecast_next(fitted, SERIES))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lg", "Known: none, log, diff, log_diff"),
        ("numpy.log", "must be a subclass of qbench.Transform"),
        (f"{OWN}.Peeks", "depends on later rows"),
        (f"{OWN}.WrongInverse", "does not give the training rows back"),
        (f"{OWN}.Raises", "failed in forward: AttributeError"),
        (f"{OWN}.DropsARow", "gave the shape"),
        (f"{OWN}.KeepsADict", "cannot be stored: learnt would be lost"),
    ],
)
def test_a_faulty_transform_is_refused_with_its_cause(name, message, tmp_path):
    with pytest.raises(UserError, match=message):
        save_model(run(f"{BASE} dataset.transform={name}", SERIES).fits[0], tmp_path / "model")


@pytest.mark.parametrize(("transform", "value"), [("log", 0), ("log_diff", -2)])
def test_a_logarithm_of_zero_or_less_names_the_value_and_its_place(transform, value):
    good = many_series([60, 60])
    bad = replace(good, values=np.where(np.arange(120)[:, None] == 64, value, good.values))
    message = f"'y', which is {value} at 2021-01-05 in the series 's1' .* needs values above 0"
    with pytest.raises(Incompatible, match=message):
        run(f"{BASE} dataset.transform={transform}", bad)
    with pytest.raises(UserError, match=message):
        forecast_next(run(f"{BASE} dataset.transform={transform}", good).fits[0], bad)


def test_too_few_rows_or_steps_for_a_difference_are_refused():
    with pytest.raises(Incompatible, match="uses up the first 1 row"):
        run(f"{BASE} dataset.transform=diff", made_up_series(28))
    model = qbench.Forecaster(run(f"{BASE} dataset.transform=diff", SERIES).fits[0])
    with pytest.raises(UserError, match=r"\[n, 4, 1\].*1 more for dataset.transform"):
        model.predict(np.ones((1, 3, 1)))
    with pytest.raises(UserError, match="needs the last 4"):
        forecast_next(model.fitted, SERIES.rows(0, 3))


def test_keys_that_do_nothing_leave_a_runs_key_alone():
    plain = effective_config(run_config([]))
    assert not {"transform", "known"} & set(plain["dataset"])
    assert effective_config(run_config(["dataset.transform=none", "dataset.known=[]"])) == plain
    assert effective_config(run_config(["dataset.transform=log"])) != plain


def own_loader(transform="square", known=3, bounds=(0, 1)):
    return SERIES


@pytest.mark.parametrize(
    ("written", "overrides", "given"),
    [
        ("", [], {}),
        ("", ["+dataset.transform=log", "+dataset.known=7"], {"transform": "log", "known": 7}),
        ("transform: null\nknown: {a: 1}", [], {"transform": None, "known": {"a": 1}}),
        ("transform: none\nknown: []\nbounds: 4", [], {"transform": "none", "known": [], "bounds": 4}),
    ],
)
def test_a_loader_with_such_a_parameter_keeps_the_key_to_itself(written, overrides, given, tmp_path):
    (tmp_path / "dataset").mkdir()
    text = f"defaults: [_base, _self_]\nname: own\nloader: {__name__}.own_loader\n{written}"
    (tmp_path / "dataset" / "own.yaml").write_text(text)
    config = run_config(["dataset=own", "model=least_squares", *overrides], [tmp_path])
    assert loader_options(config.dataset) == given
    in_key = effective_config(config)["dataset"]
    assert {key: in_key[key] for key in ("transform", "known", "bounds") if key in in_key} == given
    assert not pipeline.run(config, SERIES).fits[0].preparation.changes_rows
