"""From a dataset config to its series."""

import inspect
from dataclasses import replace
from typing import Any

from qbench.config.schema import ConfigLike
from qbench.data.season import find_season
from qbench.data.series import Series
from qbench.errors import UserError
from qbench.system.lookup import locate


def loader_options(dataset: ConfigLike) -> dict[str, Any]:
    """The keys of a dataset config that its `loader` function takes."""
    return {key: dataset[key] for key in inspect.signature(locate(dataset["loader"])).parameters if key in dataset}


def load_series(dataset: ConfigLike) -> Series:
    series = locate(dataset["loader"])(**loader_options(dataset))
    if not isinstance(series, Series):
        raise UserError(f"{dataset['loader']} must return a qbench.data.series.Series, not {type(series).__name__}.")
    return with_season_note(series, dataset)


def with_season_note(series: Series, dataset: ConfigLike) -> Series:
    """Generated and other undated series have no notes, and get none for having no season."""
    season = find_season(series, dataset.get("season"))
    return replace(series, notes=(*series.notes, str(season))) if series.notes or season.rows > 1 else series
