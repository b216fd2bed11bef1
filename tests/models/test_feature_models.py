"""The base classes for fixed features: their readout, and the sharing of features between the fits of a run."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import qbench
from qbench._fitting import pipeline
from qbench._fitting.leak_checks import DependsOnOtherWindows
from qbench._fitting.model_objects import config_for
from qbench.errors import Incompatible, RunFailed, UserError
from qbench.models._features import cache
from qbench.models._features.ridge import RidgeProblem
from tests.helpers.runs_in_memory import made_up_series, many_series

ROLLING = "evaluation=rolling evaluation.origins=6"
UNSCALED = "dataset.scaler.kind=none"
STEPS = np.arange(120)
TREND = qbench.Series((STEPS + 3 * np.sin(STEPS))[:, None], ("y",))
RATES = (0.2, 0.7)
# Each window or row that a model has been given. It is no attribute, since a model's attributes must stay as they are.
seen = []


class Waves(qbench.FeatureModel):
    frequency: float = 1.0

    def features(self, inputs):
        seen.extend(window.tobytes() for window in inputs)
        return np.sin(self.frequency * inputs)


class Averages(qbench.RecurrentFeatureModel):
    def advance(self, rows, state):
        seen.extend(row.tobytes() for row in rows)
        rates = np.array(RATES)[:, None]
        state = np.tile(rows[0], (len(RATES), 1)) if state is None else state
        features = []
        for row in rows:
            state += rates * (row - state)  # in place, which must not reach the cache
            features.append(state.copy())
        return features, state


def run(model, overrides="", series=None):
    seen.clear()
    config = config_for(model, ["dataset=file", "dataset.lookback=3", *overrides.split()])
    return pipeline.run(config, made_up_series() if series is None else series)


def assert_same_without_the_cache(monkeypatch, *arguments):
    shared = run(*arguments)
    monkeypatch.setattr(cache.FeatureCache, "get", lambda *_: None)
    alone = run(*arguments)
    assert shared.totals.metrics() == pytest.approx(alone.totals.metrics(), rel=1e-7)
    for one, other in zip(shared.trials, alone.trials, strict=True):
        assert one == pytest.approx(other, rel=1e-7)


def solved(features, targets, ridge, intercept):
    problem = RidgeProblem(intercept)
    for start in range(0, len(features), 700):
        problem.add(features[start : start + 700], targets[start : start + 700])
    return problem.solve(ridge)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("ridge", [1e-8, 3.0])
@pytest.mark.parametrize(("n_rows", "n_features"), [(3000, 12), (5, 12), (1, 3)])
def test_the_readout_is_scikit_learns_ridge(n_rows, n_features, ridge, intercept):
    random = np.random.default_rng(0)
    features, targets = 5 + random.normal(size=(n_rows, n_features)), random.normal(size=(n_rows, 2))
    features[:, 0], features[:, 1] = 0, features[:, 2]
    expected = Ridge(ridge, fit_intercept=intercept, solver="svd").fit(features, targets)
    weights = solved(features, targets, ridge, intercept)
    np.testing.assert_allclose(weights[intercept:], expected.coef_.T, atol=1e-5)
    if intercept:
        np.testing.assert_allclose(weights[0], expected.intercept_, atol=1e-5)


def test_an_exact_fit_keeps_its_digits_where_the_normal_equations_would_have_none():
    powers = np.linspace(0, 1, 2000)[:, None] ** np.arange(1, 13)
    assert np.linalg.cond(powers) > 1e8
    weights = np.arange(13.0)[:, None]
    np.testing.assert_allclose(solved(powers, weights[0] + powers @ weights[1:], 0, True), weights, atol=1e-4)


def test_constant_features_with_no_ridge_give_the_mean():
    weights = solved(np.full((50, 3), 0.1), np.arange(50.0)[:, None], 0, True)
    np.testing.assert_allclose(weights[:, 0], [24.5, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize("has_validation", [True, False])
def test_the_ridge_value_is_the_best_on_the_validation_windows_or_the_last_fifth(has_validation):
    random = np.random.default_rng(1)
    inputs = random.normal(size=(50, 20, 1))
    targets = inputs[:, :1] + random.normal(size=(50, 1, 1))
    windows = qbench.Windows(inputs, targets, qbench.Shape(20, 1, ("y",), (0,)))
    features, outputs, ridges = np.sin(inputs[..., 0]), targets.ravel(), np.logspace(-2, 4, 13).tolist()
    errors = [Ridge(one).fit(features[:40], outputs[:40]).predict(features[40:]) - outputs[40:] for one in ridges]
    best = ridges[np.square(errors).sum(axis=1).argmin()]
    assert min(ridges) < best < max(ridges)

    model = Waves(ridge=ridges)
    model.fit(*((windows[:40], windows[40:]) if has_validation else (windows,)))
    n_fitted = 40 if has_validation else 50
    expected = Ridge(best).fit(features[:n_fitted], outputs[:n_fitted])
    np.testing.assert_allclose(model.predict(inputs).ravel(), expected.predict(features), atol=1e-10)
    again = Waves(ridge=ridges)
    again.fit_again(windows[:7], model)
    assert (again.diagnostics["ridge"], again.ridge, again.n_parameters) == (best, ridges, 21)


@pytest.mark.parametrize(
    ("model", "overrides"),
    [
        (Waves(), f"{ROLLING} evaluation.history=60 {UNSCALED}"),
        (Waves(ridge=1.0), f"protocol=fair +model.search.ridge=[0.1,10.0] +model.search.intercept=[false] {UNSCALED}"),
        (Averages(scaler="none"), ROLLING),
        (Averages(scaler="none", ridge=1.0), "protocol=fair +model.search.ridge=[0.1,10.0] evaluation.batch_size=4"),
    ],
)
def test_features_are_computed_once_across_origins_ridge_values_trials_and_batches(model, overrides, monkeypatch):
    monkeypatch.setattr(pipeline, "check_fitted", lambda *_: None)  # which computes some anew on purpose
    run(model, overrides)
    assert len(seen) == len(set(seen)) > 50


class DrawsOnFirstUse(qbench.FeatureModel):
    def features(self, inputs):
        if not hasattr(self, "mix"):
            self.mix = np.random.normal(size=(3, 5))
        return np.tanh(inputs[..., 0] @ self.mix)


class CentredOnItsRows(qbench.FeatureModel):
    def fit(self, train, validation=None):
        centre = train.inputs.mean()
        self.distance = lambda inputs: np.abs(inputs - centre)
        super().fit(train, validation)

    def features(self, inputs):
        return self.distance(inputs)


class ReusesArrays(qbench.FeatureModel):
    buffer = np.empty((1024, 3))

    def features(self, inputs):
        inputs **= 2
        self.buffer[: len(inputs)] = inputs[..., 0]
        return self.buffer[: len(inputs)]


@pytest.mark.parametrize(
    ("model", "overrides", "series"),
    [
        (Waves(), ROLLING, TREND),  # each origin has another scaler
        (Averages(), ROLLING, TREND),
        (Averages(scaler="none"), f"{ROLLING} evaluation.history=60", TREND),
        (Averages(), f"{ROLLING} dataset.transform=diff", many_series([40, 50])),
        (Waves(frequency=1.0), "protocol=fair protocol.trials=3 +model.search.frequency=[2.0,3.0]", None),
        (DrawsOnFirstUse(), f"{ROLLING} {UNSCALED}", None),
        (CentredOnItsRows(), f"{ROLLING} {UNSCALED}", None),
        (ReusesArrays(), f"{ROLLING} {UNSCALED}", None),
    ],
)
def test_shared_features_are_never_stale(model, overrides, series, monkeypatch):
    assert_same_without_the_cache(monkeypatch, model, overrides, series)


def test_code_that_is_edited_between_two_runs_is_used(monkeypatch):
    before = run(Waves(), UNSCALED).totals.metrics()["rmse"]
    monkeypatch.setattr(Waves, "features", lambda _, inputs: inputs)
    assert run(Waves(), UNSCALED).totals.metrics()["rmse"] != pytest.approx(before)


@pytest.mark.parametrize("model", [Waves(), Averages(scaler="none")])
def test_a_full_cache_stays_within_its_size_and_changes_no_result(model, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 60_000)
    series = made_up_series(3000)
    with cache.sharing_features():
        run(model, UNSCALED, series)
        assert 0 < sum(size for _, size in cache.current_cache()._entries.values()) <= 60_000
    assert_same_without_the_cache(monkeypatch, model, f"{UNSCALED} evaluation=rolling evaluation.origins=2", series)


def test_features_that_depend_on_their_batch_or_on_later_rows_are_caught_in_spite_of_the_cache():
    class Centred(qbench.FeatureModel):
        def features(self, inputs):
            return inputs - inputs.mean(axis=0)

    class LooksAhead(qbench.RecurrentFeatureModel):
        def advance(self, rows, state):
            return np.roll(rows, -1, axis=0), state

    for model in (Centred(), LooksAhead()):
        with pytest.raises(DependsOnOtherWindows):
            run(model, ROLLING)


@pytest.mark.parametrize(
    ("returned", "error", "message"),
    [
        (lambda inputs: None, UserError, "no array of numbers"),
        (lambda inputs: inputs[1:], UserError, "a row of features for each"),
        (lambda inputs: inputs * 1j, UserError, "real and imaginary parts"),
        (lambda inputs: inputs * np.nan, RunFailed, "NaN or infinite"),
        (lambda inputs: np.ones((len(inputs), 1000)), Incompatible, "1,000 features needs .* Use fewer features"),
    ],
)
def test_unusable_features_are_refused(returned, error, message, monkeypatch):
    monkeypatch.setattr(Waves, "features", staticmethod(returned))
    with pytest.raises(error, match=message):
        run(Waves(max_readout_gb=0.001))


def averages_of(rows, training_rows):
    scaled = (rows - training_rows.min(axis=0)) / np.ptp(training_rows, axis=0)
    return np.hstack([pd.DataFrame(scaled).ewm(alpha=rate, adjust=False).mean() for rate in RATES]), scaled


def test_a_recurrent_model_is_ridge_on_its_states_after_the_wash_out_with_a_delayed_input_held_back():
    series = made_up_series(2500, "yx")  # long enough to come in several chunks
    overrides = "dataset.target=y dataset.horizon=2 dataset.spacing=3 +dataset.delays={x:2} evaluation.batch_size=99"
    result = run(Averages(ridge=0.5, washout=30), overrides, series)
    (fitted,), (task,) = result.fits, result.tasks
    histories = task.layout.histories(task.values, task.test)
    n_known = histories.stops[0]
    rows = pd.DataFrame({"y": series.values[:, 0], "x": pd.Series(series.values[:, 1]).shift(2).bfill()}).to_numpy()
    features, scaled = averages_of(rows, rows[:n_known])
    origins = np.arange(30, n_known - 6)
    readout = Ridge(0.5).fit(features[origins], scaled[origins[:, None] + [3, 6], 0])
    expected = readout.predict(features[histories.stops - 1]) * np.ptp(rows[:n_known, 0]) + rows[:n_known, 0].min()
    np.testing.assert_allclose(fitted.forecast(histories)[..., 0], expected, rtol=1e-9)
    errors = expected - task.actual_after(histories)[..., 0]
    assert result.totals.metrics()["mae"] == pytest.approx(np.abs(errors).mean())


def test_a_recurrent_model_scales_each_of_many_series_as_in_training_and_a_new_one_by_its_rows(tmp_path):
    values = made_up_series(80).values[:, 0]
    parts = [pd.DataFrame({"unique_id": name, "y": size * values}) for name, size in {"a": 1, "b": 100, "c": 9}.items()]
    qbench.fit(Averages(), qbench.load_dataset(pd.concat(parts[:2]), target="y")).save(tmp_path)
    model = qbench.load_model(tmp_path)
    a, b, c = model.forecast(pd.concat(parts))["y"]
    assert (b, c) == (pytest.approx(100 * a), pytest.approx(9 * a, rel=0.01))
    assert model.predict(100 * values[None, :, None], series="b").item() == pytest.approx(b, rel=1e-12)
    with pytest.raises(UserError, match="Say which one"):
        model.predict(values[None, :, None])


def test_a_wash_out_that_leaves_no_rows_is_refused_before_any_work_with_the_longest_that_works():
    for washout in (10**9, 94):
        with pytest.raises(Incompatible, match=r"the longest series has 96\. Set model\.washout=93 or less"):
            run(Averages(washout=washout))
    with pytest.raises(Incompatible, match=r"before the validation part.*whole history of 84 rows"):
        run(Averages(washout=93, ridge=None), "protocol=fair +model.search.intercept=[false]")
    assert not seen
    run(Averages(washout=93))


def test_a_forecast_from_within_the_wash_out_is_refused_or_by_default_warned_of(caplog):
    frame = pd.DataFrame({"y": made_up_series().values[:, 0]})
    data = qbench.load_dataset(frame)
    with pytest.raises(Incompatible, match="washout=20 takes the whole history of 5 rows"):
        qbench.fit(Averages(washout=20), data).forecast(frame[:5])
    qbench.fit(Averages(), data).forecast(frame[:5])
    assert "A history of 5 rows ends within the wash-out of 9" in caplog.text


class Saturating(qbench.RecurrentFeatureModel):
    def advance(self, rows, state):
        return np.tanh(2 * rows - 1), state


class Capped(qbench.HistoryModel):
    def fit_histories(self, shape, histories):
        self.highest = histories.values.max()

    def forecast(self, histories):
        return np.minimum(histories.values[histories.stops - 1, None], self.highest)


@pytest.mark.parametrize(("model", "is_warned"), [(Saturating(), True), (Capped(), True), (Averages(), False)])
def test_a_model_that_reads_histories_and_cannot_follow_a_trend_is_doubted(model, is_warned, caplog):
    frame = pd.DataFrame({"y": np.arange(300.0) + np.sin(np.arange(300))})
    qbench.fit(model, qbench.load_dataset(frame)).forecast(frame)
    for rows in ("test", "latest"):
        assert (f"The {rows} rows leave the training range" in caplog.text) == is_warned
    assert ("in training ran from 0 to 239" in caplog.text) == is_warned  # with the validation rows


class Either(Waves):
    carried: bool = False

    @classmethod
    def class_for(cls, options):
        return Carried if options.get("carried") else cls


class Carried(Averages):
    carried: bool = True
    frequency: float = 1.0


def test_an_option_may_choose_the_class_but_cannot_be_tuned():
    assert type(run(Either(), "model.carried=true").fits[0].model) is Carried
    with pytest.raises(UserError, match=r"model\.carried chooses the kind of model"):
        run(Either(), "protocol=fair +model.search.carried=[true,false]")
