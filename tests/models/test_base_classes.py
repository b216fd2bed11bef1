"""The example in each base class's docstring is a model that the pipeline can fit, score and restore."""

import inspect
import sys
import textwrap
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pennylane as qml
import pytest
from torch import nn

from qbench._fitting.instantiate import build_model
from qbench._fitting.next_values import forecast_next
from qbench.models._features.feature_model import FeatureModel
from qbench.models._features.recurrent_model import RecurrentFeatureModel
from qbench.models.base import Model
from qbench.models.history import HistoryModel
from qbench.models.hybrid import HybridModel, TorchLayerModel
from qbench.models.network import NetworkModel, on_flat_windows
from qbench.quantum.variational import angle_circuit
from tests.helpers.runs_in_memory import made_up_series, many_series, run


def example_class(base, monkeypatch):
    """Run the example as a module of its own, and return the dotted path of the class that it defines."""
    module = ModuleType("docstring_example")
    vars(module).update(dataclass=dataclass, np=np, nn=nn, qml=qml, **{base.__name__: base})
    vars(module).update(on_flat_windows=on_flat_windows, angle_circuit=angle_circuit)
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(textwrap.dedent(inspect.getdoc(base).partition("Example:\n")[2]), vars(module))
    return f"{module.__name__}.{list(vars(module))[-1]}"


@pytest.mark.slow
@pytest.mark.parametrize("series", [made_up_series(40), many_series([40, 50])], ids=["one series", "many"])
@pytest.mark.parametrize(
    "base", [Model, HistoryModel, NetworkModel, TorchLayerModel, HybridModel, FeatureModel, RecurrentFeatureModel]
)
def test_the_example_of_a_base_class_works(base, series, monkeypatch):
    model = f"model=persistence model._target_={example_class(base, monkeypatch)}"
    result = run(f"dataset=file dataset.lookback=2 dataset.horizon=2 trainer.epochs=1 {model}", series)
    (fitted,) = result.fits
    assert isinstance(fitted.model, base)
    assert np.isfinite(result.totals.metrics()["rmse"])
    assert np.isfinite(forecast_next(fitted, series, refit=True)["y"]).all()

    restored = build_model(fitted.config)
    restored.restore(fitted.layout.shape, fitted.model.state())
    windows = np.array([[[0.2], [0.7]]])
    np.testing.assert_array_equal(restored.predict(windows), fitted.model.predict(windows))
    assert restored.n_parameters == fitted.model.n_parameters
