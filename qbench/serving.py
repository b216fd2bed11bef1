"""The loader that `mlflow.pyfunc.load_model` calls for a stored model."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench._tracking.mlflow_internals import is_answering_a_request
from qbench.api import Forecaster, load_model
from qbench.errors import UserError
from qbench.scoring.conformal import read_levels


class PyFuncModel:
    """A `Forecaster` behind the `predict` method that MLflow serves."""

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster = forecaster

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame | np.ndarray:
        """Forecast the next values after a frame of history, or the targets of an array of windows.

        `params` may hold the `level` and `refit` of `Forecaster.forecast`. The reply to a request has no index, so
        there the forecast's times are a column.
        """
        if not is_answering_a_request():
            return self._predict(model_input, params or {})
        from mlflow.exceptions import MlflowException

        try:
            forecast = self._predict(model_input, params or {})
        except UserError as error:  # MLflow replies to any other exception with "an unexpected error"
            raise MlflowException.invalid_parameter_value(str(error)) from None
        return _as_reply(forecast) if isinstance(forecast, pd.DataFrame) else forecast

    def _predict(self, model_input: Any, params: dict[str, Any]) -> pd.DataFrame | np.ndarray:
        level = params.get("level")
        refit = bool(params.get("refit"))
        if _is_columns_or_records(model_input):
            model_input = pd.DataFrame(model_input)
        if isinstance(model_input, pd.DataFrame | pd.Series):
            return self.forecaster.forecast(model_input, level, refit)
        if refit or read_levels(level):
            raise UserError("The params level and refit need a frame of history, not an array of windows.")
        return self.forecaster.predict(model_input)


def _is_columns_or_records(given: Any) -> bool:
    """Tell whether this is a frame in the form that MLflow makes of a request's `inputs` or `instances`."""
    is_list = isinstance(given, list | np.ndarray) and len(given) > 0
    return isinstance(given, dict) or (is_list and isinstance(given[0], dict))


def _as_reply(forecast: pd.DataFrame) -> pd.DataFrame:
    """Move the index into a column. A reply's rows are JSON objects, so a name that a target has gets an underscore."""
    if forecast.index.name is not None:
        forecast = forecast.reset_index(allow_duplicates=True)
    is_taken = forecast.columns.duplicated(keep="last")
    names = [f"{name}_" if taken else name for name, taken in zip(forecast.columns, is_taken, strict=True)]
    return forecast.set_axis(names, axis="columns")


def _load_pyfunc(description: str) -> PyFuncModel:
    """Load the model whose `model.json` is at `description`. MLflow looks this function up by its name."""
    return PyFuncModel(load_model(Path(description).parent))
