"""NVAR, Fourier ridge and the echo state network, against closed forms, the QNN and reservoirpy's own readout."""

import numpy as np
import pytest
from reservoirpy.nodes import Reservoir, Ridge

from qbench._fitting import pipeline
from qbench.config import run_config
from qbench.data.windows import Shape
from qbench.errors import Incompatible, UserError
from qbench.models._features.fourier_ridge import FourierRidge
from qbench.models._features.nvar import NVAR
from tests.helpers.runs_in_memory import made_up_series, run


def prepared(model, shape):
    model.shape = shape
    model.prepare()
    return model


@pytest.mark.parametrize(
    ("model", "n_weights", "rmse"),
    [("fourier_ridge", 81, 0.00345), ("nvar", 15, 0.0358), ("nvar model.degree=4", 70, 0.00611)],
)
def test_the_errors_on_mackey_glass(model, n_weights, rmse):
    result = run(f"dataset=mackey_glass model={model}")
    assert result.fits[0].model.n_parameters == n_weights
    assert result.totals.metrics()["rmse"] == pytest.approx(rmse, rel=2e-3)


@pytest.mark.parametrize("protocol", ["paper", "fair"])
def test_nvar_solves_lorenz_since_an_euler_step_is_quadratic_and_tuning_keeps_that_fit(protocol):
    result = run(f"dataset=lorenz model=nvar protocol={protocol}")
    assert result.fits[0].model.n_parameters == 30
    assert result.totals.metrics()["rmse"] < 1e-12


def test_nvar_forms_products_of_the_latest_values_first_and_of_the_targets_among_those():
    shape, window = Shape(2, 1, ("x", "y"), (1,)), np.array([[[2.0, 3.0], [5.0, 7.0]]])
    for most, products in {0: [], 2: [49], 3: [49, 35, 25], None: [49, 35, 21, 14, 25, 15, 10, 9, 6, 4]}.items():
        model = prepared(NVAR(max_products=most), shape)
        assert model.features(window).tolist() == [[2, 3, 5, 7, *products]]
        assert model.count_features(shape) == 4 + len(products)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "n_functions"),
    [("dataset=mackey_glass", 3**4), ("dataset=lorenz", 4**3), ("dataset=lorenz model.encoding=arc_reversed", 3**3)],
)
def test_a_trained_qnn_lies_in_the_span_of_the_fourier_features(overrides, n_functions):
    qnn = run(f"{overrides} model=qnn trainer.epochs=1 trainer.precision=float64").fits[0]
    surrogate = run(f"{overrides} model=fourier_ridge").fits[0]
    np.testing.assert_equal(vars(surrogate.scaler), vars(qnn.scaler))
    shape = qnn.layout.shape
    inputs = np.random.default_rng(0).uniform(-0.2, 1.2, (400, shape.lookback, shape.n_channels))
    basis = np.column_stack([np.ones(400), surrogate.model.features(inputs)])
    assert np.linalg.matrix_rank(basis) == basis.shape[1] == n_functions
    outputs = qnn.model.predict(inputs)[:, 0]
    np.testing.assert_allclose(basis @ np.linalg.lstsq(basis, outputs)[0], outputs, atol=1e-10)


def test_a_sample_of_fourier_features_follows_its_seed_and_has_every_product_of_few_inputs():
    shape, inputs = Shape(5, 1, ("y",), (0,)), np.random.default_rng(0).uniform(size=(300, 5, 1))

    def columns(**options):
        return {column.tobytes() for column in prepared(FourierRidge(**options), shape).features(inputs).T}

    sample = columns(max_features=100)
    assert len(sample) == 100
    assert columns(max_order=2) < sample < columns(max_order=3) < columns()
    assert columns(max_features=100) == sample != columns(max_features=100, seed=1)


def test_the_esn_forecasts_as_reservoirpy_does_with_its_own_readout():
    series = made_up_series(1500)  # long enough to come in two chunks
    result = run("dataset=file model=esn model.units=20 model.ridge=1e-3 model.washout=50 model.scaler=none", series)
    (fitted,), (task,) = result.fits, result.tasks
    weights = fitted.model.reservoir_weights
    assert np.abs(np.linalg.eigvals(weights["W"])).max() == pytest.approx(0.9)
    features = np.hstack([Reservoir(lr=0.5, **weights).run(series.values), series.values])
    first = task.test.start
    readout = Ridge(ridge=1e-3).fit(features[: first - 1], series.values[1:first], warmup=50)
    forecasts = fitted.forecast(task.layout.histories(task.values, task.test))
    np.testing.assert_allclose(forecasts[:, 0], readout.run(features[first - 1 : -1]), rtol=1e-6)


@pytest.mark.parametrize(
    ("overrides", "error", "message"),
    [
        ("model=nvar model.degree=8 dataset.lookback=50", Incompatible, r"1,916,797,310 features.*Lower model\.degree"),
        ("model=nvar model.degree=100 dataset.lookback=50", Incompatible, "over 1e18 features"),
        ("model=fourier_ridge model.max_features=1000000 dataset.lookback=50 dataset.horizon=9", Incompatible, "Lower"),
        ("model=fourier_ridge model.encoding=amplitude", UserError, "Known: linear, arc, arc_reversed"),
        ("model=esn model.units=1000000000", Incompatible, r"Set model\.units=5000 or less"),
        ("model=esn model.washout=1000", Incompatible, r"Set model\.washout=237 or less"),
        ("model=esn model.leak_rate=0", UserError, r"model\.leak_rate must be"),
        ("model=nvar model.ridge=[1,-1]", UserError, r"model\.ridge must be"),
        ("model=nvar model.ridge=[]", UserError, "empty list"),
    ],
)
def test_what_cannot_work_is_refused_while_the_run_is_planned(overrides, error, message):
    with pytest.raises(error, match=message):
        pipeline.check(run_config(["dataset=file", *overrides.split()]), made_up_series(300))
