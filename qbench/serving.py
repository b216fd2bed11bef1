"""The loader that `mlflow.pyfunc.load_model` calls for a stored model."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench.api import Forecaster, load_model
from qbench.errors import UserError
from qbench.scoring.conformal import read_levels


class PyFuncModel:
    """A `Forecaster` behind the `predict` method that MLflow serves."""

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster = forecaster

    def predict(self, model_input: pd.DataFrame | np.ndarray, params: Any = None) -> pd.DataFrame | np.ndarray:
        """Forecast the next values after a frame of history, or the targets of an array of windows.

        `params` may hold the `level` and `refit` of `Forecaster.forecast`.
        """
        params = params or {}
        level = params.get("level")
        refit = bool(params.get("refit"))
        if isinstance(model_input, pd.DataFrame | pd.Series):
            return self.forecaster.forecast(model_input, level, refit)
        if refit or read_levels(level):
            raise UserError("The params level and refit need a frame of history, not an array of windows.")
        return self.forecaster.predict(model_input)


def _load_pyfunc(description: str) -> PyFuncModel:
    """Load the model whose `model.json` is at `description`. MLflow looks this function up by its name."""
    return PyFuncModel(load_model(Path(description).parent))
