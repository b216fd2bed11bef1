"""The loader that `mlflow.pyfunc.load_model` calls for a stored model."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench.api import Forecaster, load_model
from qbench.errors import UserError
from qbench.scoring.conformal import read_levels


class PyFuncModel:
    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster = forecaster

    def predict(self, model_input: pd.DataFrame | np.ndarray, params: Any = None) -> pd.DataFrame | np.ndarray:
        """The next values after a frame of history, or forecasts for an array of windows.

        `params` may hold the `level` and `refit` of `Forecaster.forecast`.
        """
        level, refit = (params or {}).get("level"), bool((params or {}).get("refit"))
        if isinstance(model_input, pd.DataFrame | pd.Series):
            return self.forecaster.forecast(model_input, level, refit)
        if refit or read_levels(level):
            raise UserError("The params level and refit need a frame of history, not an array of windows.")
        return self.forecaster.predict(model_input)


def _load_pyfunc(description: str) -> PyFuncModel:
    return PyFuncModel(load_model(Path(description).parent))
