"""From a dataset config to its series."""

import inspect
from typing import Any

from qbench.data.series import Series
from qbench.errors import UserError
from qbench.system.lookup import locate


def loader_options(dataset: dict[str, Any]) -> dict[str, Any]:
    """The keys of a dataset config that its `loader` function takes."""
    parameters = inspect.signature(locate(dataset["loader"])).parameters
    return {key: value for key, value in dataset.items() if key in parameters}


def load_series(dataset: dict[str, Any]) -> Series:
    series = locate(dataset["loader"])(**loader_options(dataset))
    if not isinstance(series, Series):
        raise UserError(f"{dataset['loader']} must return a qbench.data.series.Series, not {type(series).__name__}.")
    return series
