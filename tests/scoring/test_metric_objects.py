"""Metrics as objects: qbench's own that are computed on request, and a user's functions."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

import qbench
from qbench._fitting import extra_metrics
from qbench._fitting.extra_metrics import metric_values, resolve_metrics
from qbench.errors import UserError
from qbench.system._source_apart_from import is_same_apart_from
from tests.helpers.runs_in_memory import made_up_series, many_series, run


def rmse(actual, forecast):
    return np.sqrt(((forecast - actual) ** 2).mean())


@pytest.fixture(scope="module")
def fitted():
    frame = pd.DataFrame(made_up_series(channels=("a", "b")).values, columns=["a", "b"])
    data = qbench.load_dataset(frame, lookback=4, horizon=3)
    return qbench.fit("least_squares", data), data, frame.to_numpy()


def test_the_metrics_on_request_are_those_of_numpy_and_scikit_learn(fitted):
    model, data, values = fitted
    n_test = model.score(data, metrics="n_test")["n_test"]
    origins = np.arange(len(values) - 2 - n_test, len(values) - 2)
    forecast = model.predict(np.stack([values[origin - 4 : origin] for origin in origins]))
    actual = np.stack([values[origin : origin + 3] for origin in origins])
    last = values[origins - 1, None]
    seen = []
    own = qbench.Metric(lambda *arrays: seen.extend(arrays) or 1, name="own")
    names = ["smape", "qlike", "directional_accuracy", "pinball", {"name": "p90", "quantile": 0.9}, own, "rmse_a"]
    assert model.score(data, metrics=names) == pytest.approx(
        {
            "smape": np.mean(2 * abs(forecast - actual) / (abs(forecast) + abs(actual))),
            "qlike": np.mean(actual / forecast - np.log(actual / forecast) - 1),
            "directional_accuracy": np.mean((forecast > last) == (actual > last)),
            "pinball": mean_pinball_loss(actual.ravel(), forecast.ravel(), alpha=0.5),
            "p90": mean_pinball_loss(actual.ravel(), forecast.ravel(), alpha=0.9),
            "own": 1,
            "rmse_a": rmse(actual[..., 0], forecast[..., 0]),
        }
    )
    np.testing.assert_allclose(seen, [actual, forecast])


@pytest.mark.parametrize("overrides", ["", "evaluation=rolling evaluation.origins=3"])
def test_with_many_series_a_metric_is_the_mean_over_the_series(overrides):
    result = run(f"dataset=file model=least_squares dataset.lookback=3 {overrides}", many_series([50, 70, 60]))
    found = metric_values(result, resolve_metrics([qbench.Metric(rmse, name="own"), "pinball"])).values
    recorded = result.totals.metrics()
    assert found == pytest.approx({"own": recorded["rmse"], "pinball": recorded["mae"] / 2})


def test_rounding_gives_persistence_no_direction():
    result = run("dataset=file model=persistence dataset.lookback=3", made_up_series())
    assert metric_values(result, resolve_metrics("directional_accuracy")).values == {"directional_accuracy": 0}


def test_a_function_that_changes_its_arguments_changes_no_other_metric(fitted):
    model, data, _ = fitted

    def in_place(actual, forecast):
        forecast -= actual
        return abs(forecast).mean()

    scores = model.score(data, metrics=[in_place, qbench.Metric(rmse, name="own"), "mae", "rmse"])
    assert (scores["in_place"], scores["own"]) == pytest.approx((scores["mae"], scores["rmse"]))


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("rmes", "Unknown metric 'rmes'. Did you mean rmse"),
        ("rmse_c", "Did you mean rmse_[ab]"),
        (qbench.Metric(lambda a, f: 1 / 0, name="own"), "own raised ZeroDivisionError: division by zero"),
        (qbench.Metric(lambda a, f: np.nan, name="own"), "own returned NaN"),
        (qbench.Metric(lambda a, f: None, name="own"), "own returned None"),
        (qbench.Metric(lambda a, f: a - f, name="own"), r"an array of shape \[\d+, 3, 2\]"),
        (qbench.Metric(lambda a: 1, name="own"), r"function\(actual, forecast\)"),
        (qbench.Metric("nowhere.hits"), "nowhere.hits of the metric hits cannot be imported"),
        (rmse, "qbench has its own metric called rmse"),
        (lambda a, f: 1, "needs a name"),
        ({"name": "mae", "higher_is_better": True}, "cannot be changed"),
        ({"name": "own", "higher_is_better": "yes"}, "must be true or false"),
        ({"name": "own", "higher": True}, "unknown key 'higher'"),
        ({"name": "pinball", "quantile": 90}, "between 0 and 1"),
        ([{"name": "pinball", "quantile": 0.1}, {"name": "pinball", "quantile": 0.9}], "Two different metrics"),
        (3, "A metric is a name"),
    ],
)
def test_a_mistake_in_a_metric_is_named(fitted, metric, message):
    model, data, _ = fitted
    with pytest.raises(UserError, match=message):
        model.score(data, metrics=metric)


def test_a_metric_that_the_data_leaves_undefined_is_left_out(caplog):
    data = qbench.load_dataset(pd.Series(np.arange(60.0) % 3, name="y"), lookback=2)
    scores = qbench.fit("persistence", data).score(data, metrics=["qlike", "mape", "smape"])
    assert list(scores) == ["smape"]
    assert "It needs every actual value and forecast above 0" in caplog.text


def test_the_memory_limit_is_for_a_users_function_alone(fitted, monkeypatch):
    model, data, _ = fitted
    monkeypatch.setattr(extra_metrics, "MOST_VALUES", 10)
    assert model.score(data, metrics=["smape"])["smape"] > 0
    with pytest.raises(UserError, match="above the limit of 10"):
        model.score(data, metrics=[qbench.Metric(rmse, name="own")])


MODEL = "import numpy as np\nGAIN = 2\ndef scaled(x):\n    return GAIN * x\nclass Net:\n    size = scaled(np.pi)\n"
HITS = "import math\nWIDTH = 1\ndef near(x):\n    return x < WIDTH\ndef hits(a, f):\n    return near(scaled(math.e))\n"


@pytest.mark.parametrize(
    ("edited", "used", "is_same"),
    [
        (MODEL + HITS, [], True),
        (MODEL + HITS, ["hits"], False),
        (MODEL + HITS + "def other(a, f):\n    return 1\n", [], True),
        (MODEL + HITS + "def other(a, f):\n    return 1\n", ["getattr"], False),
        (MODEL + HITS + "Net.size = near(1)\n", [], False),
        (MODEL.replace("2", "3") + HITS, [], False),  # the metric uses GAIN too, through `scaled`
        (MODEL + HITS.replace("WIDTH = 1", "WIDTH = np.random.rand()"), [], False),
    ],
)
def test_only_an_edit_that_the_model_cannot_see_leaves_its_module_the_same(edited, used, is_same):
    assert is_same_apart_from(["hits"], (MODEL.encode(), edited.encode()), used) == is_same
