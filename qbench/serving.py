"""The loader that `mlflow.pyfunc.load_model` calls for a stored model."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench.api import Forecaster, load_model


class PyFuncModel:
    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster = forecaster

    def predict(self, model_input: pd.DataFrame | np.ndarray, params: Any = None) -> pd.DataFrame | np.ndarray:
        """The next values after a frame of history, or forecasts for an array of windows."""
        if isinstance(model_input, pd.DataFrame | pd.Series):
            return self.forecaster.forecast(model_input)
        return self.forecaster.predict(model_input)


def _load_pyfunc(description: str) -> PyFuncModel:
    return PyFuncModel(load_model(Path(description).parent))
