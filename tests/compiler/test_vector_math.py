"""The elementary functions that kernels compute on whole vectors."""

import numpy as np
import pytest
import torch

from qbench._compiler.torch_function import Simulator
from qbench._compiler.tracing.tracer import Tracer


@pytest.mark.parametrize("name", ["sin", "cos", "tanh", "exp", "sigmoid", "atan", "asin", "acos", "log", "erf", "sqrt"])
def test_the_vector_functions_equal_torch_to_the_last_places(name):
    tracer, function = Tracer(), getattr(torch, name)
    leaf = tracer.graph.leaves([1], True)
    argument = tracer.tensor(leaf, torch.ones(1, dtype=torch.float64))
    result = tracer.read(tracer.run(lambda: function(argument)))
    sizes = np.concatenate([np.logspace(-12, 5, 999), np.linspace(0, 10, 1001), [1e-300, 709.5, np.inf, np.nan]])
    values = torch.tensor(np.concatenate([sizes, -sizes]))[:, None]
    found = Simulator(tracer.graph, leaf.flat(), [], result.flat()).expectations(values, torch.zeros(0))
    torch.testing.assert_close(found, function(values), atol=1e-300, rtol=1e-15, equal_nan=True)
