"""The elementary functions that kernels compute on whole vectors, between the special values of test_torch_rules.py."""

import numpy as np
import pytest
import torch

from tests.helpers.against_torch import on_kernels


@pytest.mark.parametrize("name", ["sin", "cos", "tanh", "exp", "expm1", "sigmoid", "atan", "asin", "acos", "sqrt"])
@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 4e-7), (torch.float64, 1e-15)], ids=["32", "64"])
def test_the_vector_functions_equal_torch_to_the_last_places(name, dtype, tolerance):
    function = getattr(torch, name)
    sizes = np.concatenate([np.logspace(-12, 20, 1999), np.linspace(0, 10, 1001), [1e-300, 709.5, np.inf, np.nan]])
    values = torch.tensor(np.concatenate([sizes, -sizes]), dtype=dtype)[:, None]
    found = on_kernels(function, values, dtype)
    torch.testing.assert_close(found, function(values), atol=torch.finfo(dtype).tiny, rtol=tolerance, equal_nan=True)
