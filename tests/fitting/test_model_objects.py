"""A model may be an object, a plain class, a scikit-learn regressor or a torch module class."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR
from torch import nn

import qbench
from qbench._fitting import pipeline
from qbench._fitting.model_objects import config_for, uses_randomness
from qbench.errors import UserError
from qbench.training.gradient import GradientTrainer

pytestmark = pytest.mark.slow

VALUES = np.cumsum(np.random.default_rng(0).normal(size=(400, 2)), axis=0)
WINDOWS = np.stack([VALUES[start : start + 3] for start in (5, 50, 390)])


@pytest.fixture(scope="module")
def data():
    frame = pd.DataFrame(VALUES, columns=["a", "b"])
    options = {"scaler.kind": "none", "split.test": 50, "split.validation": 50}
    return qbench.load_dataset(frame, target=["a", "b"], lookback=3, horizon=2, **options)


def training_windows(data):
    task = pipeline.check(config_for("persistence", data.overrides), data.series)[0]
    return task.layout.windows(task.values, task.train)


class Mean(qbench.Model):
    def __init__(self, shrink=1.0):
        self.shrink = shrink

    def fit(self, train, validation=None):
        self.level = self.shrink * train.targets.mean(0)

    def predict(self, inputs):
        return np.broadcast_to(self.level, (len(inputs), *self.level.shape))


def mean_with(**members):
    return type("Changed", (Mean,), members)()


def test_two_methods_are_enough_and_the_object_stays_unfitted(data):
    model = Mean(0.5)
    fitted = qbench.fit(model, data)
    np.testing.assert_allclose(fitted.predict(WINDOWS)[0], 0.5 * training_windows(data).targets.mean(0))
    assert fitted.fitted.model.n_parameters == 4
    assert not hasattr(model, "level")
    np.testing.assert_allclose(qbench.fit(model, data, shrink=1).predict(WINDOWS), 2 * fitted.predict(WINDOWS))


def test_what_is_done_to_an_object_after_it_is_made_is_kept(data):
    class Shifted(Mean):
        def __init__(self):
            super().__init__()
            self.shift = np.zeros(2)

        def predict(self, inputs):
            return super().predict(inputs) + self.shift

    model = Shifted()
    model.shrink = 0.0
    model.shift[:] = [3, 4]
    assert qbench.fit(model, data).predict(WINDOWS)[0].tolist() == [[3, 4], [3, 4]]


def test_annotated_attributes_are_options_and_an_own_seed_is_the_default(data):
    class Annotated(qbench.Model):
        width: int = 2
        seed: int = 0

        def fit(self, train, validation=None):
            self.n_parameters = self.width
            self.state = float(self.seed)  # a reservoir's word, which must not be taken for the method

        def predict(self, inputs):
            return [[[self.state] * 2] * 2] * len(inputs)

    fitted = qbench.fit(Annotated(width=9, seed=7), data)
    assert (fitted.fitted.model.n_parameters, fitted.predict(WINDOWS).max()) == (9, 7)
    assert qbench.fit(Annotated(seed=7), data, seed=3).predict(WINDOWS).max() == 3


def test_a_shipped_model_keeps_the_trainer_that_it_was_given(data):
    from qbench.models._linear.linear import Linear

    fitted = qbench.fit(Linear(trainer=GradientTrainer(epochs=2, compile=False)), data)
    assert len(fitted.fitted.model.history) == 2


def test_a_regressor_gets_flat_windows_any_outputs_and_the_seed(data):
    train = training_windows(data)
    inputs, targets = train.inputs.reshape(len(train), -1), train.targets.reshape(len(train), -1)
    flat = WINDOWS.reshape(3, -1)
    forest = make_pipeline(StandardScaler(), RandomForestRegressor(3))
    seeded = make_pipeline(StandardScaler(), RandomForestRegressor(3, random_state=5)).fit(inputs, targets)
    np.testing.assert_allclose(qbench.fit(forest, data, seed=5).predict(WINDOWS).reshape(3, -1), seeded.predict(flat))
    assert forest[-1].random_state is None
    one_at_a_time = np.column_stack([SVR().fit(inputs, column).predict(flat) for column in targets.T])
    np.testing.assert_allclose(qbench.fit(SVR(), data).predict(WINDOWS).reshape(3, -1), one_at_a_time)
    assert qbench.fit(Ridge(), data).fitted.model.n_parameters == 4 * (6 + 1)


class Net(nn.Module):
    def __init__(self, shape, gain=1.0, dtype=None):
        super().__init__()
        self.linear = nn.Linear(shape.n_inputs, shape.n_outputs)
        self.gain = gain
        self.is_single = dtype == "float32"

    def forward(self, inputs):
        return self.gain * self.linear((inputs.float() if self.is_single else inputs).flatten(1)).reshape(-1, 2, 2)


def test_a_float32_module_is_told_about_the_precision(data):
    with pytest.raises(UserError, match=r"trainer\.precision=float32"):
        qbench.fit(Net, data, dtype="float32")


class Keeps(Mean):
    def __init__(self, matrix, activation=np.tanh):
        super().__init__()
        self.matrix = matrix
        self.activation = activation
        self.double = lambda values: 2 * values
        self.made_first = nn.Linear(2, 2)

    def fit(self, train, validation=None):
        super().fit(train)
        nn.init.normal_(self.made_first.weight)
        self.made_later = nn.Sequential(nn.Linear(2, 2), nn.Tanh())
        self.parts = {"a": [np.random.rand(2), (torch.rand(2), np.random.rand())], 3: None}

    def predict(self, inputs):
        array, (tensor, number) = self.parts["a"]
        hidden = self.made_later(self.made_first(torch.tensor(inputs[:, :2]).float())) + tensor
        return self.double(self.activation(hidden.detach().numpy() @ self.matrix)) + array + number + self.level


@pytest.mark.parametrize(
    "model",
    [
        Mean(0.5),
        Keeps(np.eye(2)),
        Net,
        make_pipeline(StandardScaler(), Ridge()),
        RandomForestRegressor(2),
        GradientBoostingRegressor(n_estimators=2),
        HistGradientBoostingRegressor(max_iter=2),
        KNeighborsRegressor(),
        GridSearchCV(Ridge(), {"alpha": [1, 2]}, cv=2),
        GaussianProcessRegressor(alpha=0.1, optimizer=None),
        SVR(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_an_object_is_saved_loaded_and_refitted(data, tmp_path, model, caplog):
    fitted = qbench.fit(model, data, seed=2, overrides=["trainer.epochs=1"])
    fitted.save(tmp_path / "model")
    loaded = qbench.load_model(tmp_path / "model")
    np.testing.assert_allclose(loaded.predict(WINDOWS), fitted.predict(WINDOWS))
    pd.testing.assert_frame_equal(loaded.forecast(data, refit=True), fitted.forecast(data, refit=True))
    assert "no longer" not in caplog.text


def test_what_cannot_be_saved_is_named_only_when_it_is_saved(data, tmp_path):
    def fit(self, train, validation=None):
        Mean.fit(self, train)
        self.parts = {"link": lambda values: values}

    fitted = qbench.fit(mean_with(fit=fit), data)
    assert fitted.score(data)["rmse"] > 0
    with pytest.raises(UserError, match=r"`parts\['link'\]` is a lambda"):
        fitted.save(tmp_path / "model")
    assert not (tmp_path / "model").exists()


def test_a_loaded_model_that_forecasts_otherwise_says_so(data, tmp_path, caplog):
    outside = [0.0]
    model = mean_with(predict=lambda self, inputs: Mean.predict(self, inputs) + outside[0])
    qbench.fit(model, data).save(tmp_path / "model")
    outside[0] = 1.0
    qbench.load_model(tmp_path / "model")
    assert "no longer gives the forecast" in caplog.text


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (3, "type int is not a qbench model"),
        (nn.Linear(1, 1), "class, and not an object"),
        (LogisticRegression(), "not a regressor"),
        (type("Lazy", (qbench.Model,), {}), "must define predict"),
        (mean_with(fit=lambda self, train: None), r"fit\(self, train, validation=None\)"),
        (mean_with(predict=lambda self, inputs: None), "returned None"),
        (mean_with(predict=lambda self, inputs: np.zeros((len(inputs), 4))), r"shape \(\d+, 4\).*Reshape"),
        (mean_with(fit=lambda self, train, validation: setattr(self, "history", train.inputs)), "sets `history`"),
    ],
)
def test_a_mistake_is_named(data, model, message):
    with pytest.raises(UserError, match=message):
        qbench.fit(model, data)


def noisy(draw):
    def fit(self, train, validation=None):
        self.level = train.targets.mean(0) + draw(train)

    return mean_with(fit=fit)


class DrawsWhenMade(Mean):
    def __init__(self):
        super().__init__(np.random.rand())


class Subsamples(Mean):
    def fit(self, train, validation=None):
        rows = np.random.permutation(len(train))[:200] if len(train) > 200 else slice(None)
        self.level = train.targets[rows].mean(0)


@pytest.mark.parametrize(
    ("model", "is_random"),
    [
        (Mean(), False),
        (Ridge(), False),
        (RandomForestRegressor(2, random_state=1), False),
        (noisy(lambda _: 0 * np.random.rand()), False),
        (noisy(lambda _: np.random.default_rng(1).random()), False),
        (RandomForestRegressor(2), True),
        (noisy(lambda _: np.random.default_rng().random()), True),
        (noisy(lambda _: torch.rand(1).item()), True),
        (DrawsWhenMade(), True),
        (Subsamples(), True),
    ],
)
def test_randomness_is_found_without_being_declared(data, model, is_random):
    assert uses_randomness(config_for(model, data.overrides), data.series) == is_random


class Smoothed(qbench.HistoryModel):
    def __init__(self, rate=0.05):
        self.rate = rate

    def fit_histories(self, shape, histories):
        self.n_rows = len(histories.values)

    def forecast(self, histories):
        levels = []
        for rows, lengths in histories.by_series():
            levels.extend(pd.DataFrame(rows).ewm(alpha=self.rate).mean().to_numpy()[lengths - 1])
        return np.repeat(np.array(levels)[:, None], self.shape.horizon, axis=1)


def test_a_history_model_is_tuned_on_the_validation_rows_and_saved(data, tmp_path):
    overrides = [*data.overrides, "protocol=fair", "protocol.trials=4", "model.search={rate:[0.3,0.9]}"]
    result = pipeline.run(config_for(Smoothed(), overrides), data.series)
    rows = result.tasks[0].validation
    for trial in result.trials:
        levels = pd.DataFrame(VALUES).ewm(alpha=trial["model.rate"]).mean().to_numpy()
        errors = [VALUES[row : row + 2] - levels[row - 1] for row in rows[:-1]]
        assert trial["validation_mse"] == pytest.approx(np.square(errors).mean())
    fitted = qbench.Forecaster(result.fits[0])
    assert (fitted.fitted.model.rate, fitted.fitted.model.n_rows) == (0.9, 350)
    fitted.save(tmp_path / "model")
    pd.testing.assert_frame_equal(qbench.load_model(tmp_path / "model").forecast(data), fitted.forecast(data))


def test_the_examples_in_the_docs_run_and_the_reservoir_beats_persistence():
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page[page.index("## A model") : page.index("## Randomness")], re.S):
        exec(code, names)
    data = names["data"]
    errors = [qbench.fit(model, data).score(data)["rmse"] for model in (names["Reservoir"](), "persistence")]
    assert errors[0] < errors[1] / 2
