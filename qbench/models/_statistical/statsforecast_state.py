"""Reading and setting the fitted state of a statsforecast model, for which the library has no public way.

This is the only file that touches the private attribute `model_`. Each model's `parameters_of` and `library_model`
know the keys of that dict, and tests/models/test_statsforecast_state.py fails if an upgrade changes either.
"""

from typing import Any

import numpy as np


def fitted_state(model: Any, rows: np.ndarray) -> dict[str, Any]:
    """Fit one of the library's models to a series, and return all that it then holds."""
    return model.fit(rows).model_


def forecast_with_state(model: Any, state: dict[str, Any], rows: np.ndarray, steps: int) -> np.ndarray:
    """Give an unfitted model a fitted state, run it over `rows`, and return its forecast of the next `steps`."""
    model.model_ = state
    return np.asarray(model.forward(rows, steps)["mean"])
