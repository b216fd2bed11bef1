"""Loading the series that a dataset config names, by calling its `loader`."""

import inspect
from dataclasses import replace
from typing import Any

from qbench.config.schema import ConfigLike
from qbench.data.season import find_season
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.system.lookup import locate


def loader_options(dataset: ConfigLike) -> dict[str, Any]:
    """Pick the keys of a dataset config that its `loader` function takes."""
    return {key: dataset[key] for key in inspect.signature(locate(dataset["loader"])).parameters if key in dataset}


def load_series(dataset: ConfigLike) -> Series:
    """Call the dataset's `loader` with its options, and return the series with a note on its season."""
    series = locate(dataset["loader"])(**loader_options(dataset))
    if not isinstance(series, Series):
        raise UserError(f"{dataset['loader']} must return a qbench.data.series.Series, not {type(series).__name__}.")
    return with_season_note(series, dataset)


def with_season_note(series: Series, dataset: ConfigLike) -> Series:
    """Add a note that says which season the series has, and why.

    Generated and other undated series have no notes, and get none for having no season.
    """
    season = find_season(series, dataset.get("season"))
    if not series.notes and season.rows <= 1:
        return series
    return replace(series, notes=(*series.notes, str(season)))
