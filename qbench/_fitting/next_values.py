"""Forecasting the values that follow the end of a series, with their intervals."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from qbench._fitting import refit as refitting
from qbench._fitting.doubts import review_forecast
from qbench._fitting.fitted_model import Fitted
from qbench._fitting.known_values import filled_among, future_times, with_future_rows
from qbench.data._changes import naive_errors
from qbench.data.files._detect.time_steps import as_numbers, infer_step, next_timestamps
from qbench.data.season import FEWEST_TELLING_ROWS, find_season, time_steps
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import channel_values, filled_values
from qbench.data.windows import batch_slices
from qbench.errors import UserError
from qbench.scoring.conformal import read_levels
from qbench.system._wording import listed

log = logging.getLogger(__name__)

ENOUGH_ROWS = 20  # to tell a season, or a usual change
OTHER_STEP = 1.5  # steps whose lengths differ by this factor are not the same, however few the rows
UNLIKE = 5  # a usual change that is this many times training's, or as much smaller, earns a warning

Levels = float | str | Sequence[float | str] | None


def forecast_next(fitted: Fitted, series: Series, level: Levels = None, refit: bool = False) -> pd.DataFrame:
    """Forecast the values that follow a series, with an interval at each `level`, and after a new fit if `refit`.

    The frame has one row a forecast step and one column a target, in original units, and then each target's bounds.
    The index is `time`, or `rows_ahead` for a series without times. With many series, their names and that
    index are the first two columns, since a served model's reply has no index.
    """
    widths = _half_widths(fitted, read_levels(level))
    is_many = bool(series.ids)
    series = _long_enough(fitted, fitted.named(series))
    warn_of_another_step(fitted, series)
    if len(series) > ENOUGH_ROWS:
        _warn_of_another_season(fitted, series)
        _warn_of_another_scale(fitted, series)
    layout = fitted.layout
    shape = layout.shape
    fitted.preparation.require_accepted(layout, series)
    fitted.preparation.say_what_is_ignored(str(fitted.config.model.name))
    values, whole = with_future_rows(series, layout, fitted.preparation)
    times = future_times(series, layout, fitted.preparation)
    if refit:
        fitted = refitting.refit(fitted, series)
    histories = layout.whole_histories(values, whole)
    fitted = fitted.for_series(values, whole, histories, filled_among(series, layout, whole, len(values)))
    parts = batch_slices(len(histories), shape.n_inputs + shape.n_outputs)
    forecasts = np.concatenate([fitted.forecast(histories[part]) for part in parts])
    columns = {name: forecasts[:, :, target].ravel() for target, name in enumerate(shape.targets)}
    columns |= _bounds(fitted, forecasts, widths)
    review_forecast(fitted, histories, series)
    lowest = min(np.fmin.reduce(column) for column in columns.values())
    what = "A forecast" if forecasts.min() < 0 else "The lower end of an interval"
    fitted.preparation.bounds.suggest_zero(series, shape.targets, lowest, what)
    frame = pd.DataFrame(columns, index=_steps(series, layout.rows_ahead) if times is None else times.rename("time"))
    if not is_many:
        return frame
    frame = frame.reset_index(allow_duplicates=True)
    name = str(series.facts.get("id_column") or "unique_id")
    frame.insert(0, name, np.repeat(np.array(series.ids, dtype=object), shape.horizon), allow_duplicates=True)
    return frame


def bound_name(target: str, side: str, level: float) -> str:
    """Name the column of an interval's bound, such as `sales-lo-80`. `side` is `lo` or `hi`."""
    return f"{target}-{side}-{level:g}"


def warn_of_another_step(fitted: Fitted, series: Series) -> None:
    """Warn if the series' time step is not one that the model was fitted to."""
    trained = fitted.training.steps
    if not trained:
        return
    shows_calendar = Spans.whole(series).lengths.max() >= FEWEST_TELLING_ROWS
    for name, length in time_steps(series).items():
        is_close = any(1 / OTHER_STEP < length / own < OTHER_STEP for own in trained.values())
        are_regular = not any(own.startswith("irregular") for own in (name, *trained))
        if name not in trained and (not is_close or (shows_calendar and are_regular)):
            log.warning(
                "The model was fitted to rows with a step of %s, and these have a step of %s. What it learnt may "
                "not hold at that step: run the model on such rows first.",
                " or ".join(trained),
                name,
            )
            return


def _warn_of_another_season(fitted: Fitted, series: Series) -> None:
    if not fitted.reads_history or series.time is None:  # only the models that read histories use the season
        return
    fitted_season = fitted.layout.shape.season
    season = find_season(series, fitted.config.dataset.season)
    if season.rows != fitted_season:
        log.warning("The model keeps its season of %d rows, but these rows have another. %s", fitted_season, season)


def _warn_of_another_scale(fitted: Fitted, series: Series) -> None:
    if fitted.spread is None or fitted.ids or series.ids:  # a named series that is new gets a scale of its own
        return
    shape = fitted.layout.shape
    changes = naive_errors(channel_values(series, shape), Spans.whole(series), 1, filled_values(series, shape))
    ratios = changes[:, shape.target_index] / fitted.spread
    if fitted.naive is not None:  # constant training rows have no usual change, and 1 stands in for it
        ratios[np.isnan(fitted.naive) & (fitted.spread == 1)] = np.nan
    for name, ratio in zip(shape.targets, ratios[0], strict=True):
        if ratio > UNLIKE or ratio < 1 / UNLIKE:
            log.warning(
                "%s changes %.3g times as much from row to row as it did in training. If this is another series, "
                "the model's scale and its intervals are not this one's: run the model on it first.",
                name,
                ratio,
            )


def _half_widths(fitted: Fitted, levels: list[float]) -> dict[float, np.ndarray]:
    """Return half the width of each level's interval, as `[step, target]` in units of the usual change."""
    if fitted.errors is None:
        if levels:
            raise UserError(
                "This model was stored without its test errors, which intervals are made from. "
                "Run it again, and forecast with the new run."
            )
        return {}
    return {level: fitted.errors.half_widths(level) for level in levels}


def _bounds(fitted: Fitted, forecasts: np.ndarray, widths: dict[float, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the columns of the intervals' bounds, by name."""
    if not widths or fitted.spread is None:
        return {}
    constant = [fitted.ids[member] for member in np.flatnonzero(np.isnan(fitted.spread).any(axis=1))]
    if constant:
        log.warning("No interval for %s: constant rows do not show how large an error may be.", listed(constant, 10))
    columns = {}
    clip = fitted.preparation.bounds.clip
    for target, name in enumerate(fitted.layout.shape.targets):
        for level, width in widths.items():
            margin = fitted.spread[:, target, None] * width[:, target]
            columns[bound_name(name, "lo", level)] = clip(forecasts[:, :, target] - margin).ravel()
            columns[bound_name(name, "hi", level)] = clip(forecasts[:, :, target] + margin).ravel()
    return columns


def _long_enough(fitted: Fitted, series: Series) -> Series:
    """Drop, with a warning, the series that are too short to forecast from. Refuse if all are."""
    needed = fitted.adapter.rows_needed + fitted.preparation.rows_lost(fitted.layout)
    if series.ids and series.time is not None:
        needed = max(needed, 2)  # to tell its step
    whole = Spans.whole(series)
    longest = whole.lengths.max()
    if longest < needed:
        which = "longest of the series" if series.ids else "series"
        raise UserError(f"The {which} has {longest} rows; this model needs the last {needed} to forecast.")
    short = whole.only(np.flatnonzero(whole.lengths < needed)).ids
    if short:
        log.warning("No forecast for %s: this model needs the last %d rows of a series.", listed(short, 20), needed)
    return whole.only(np.flatnonzero(whole.lengths >= needed)).cut(series)


def _steps(series: Series, ahead: np.ndarray) -> pd.Index:
    """Return the times of each series' forecast steps, or their distances in rows if it has no times."""
    whole = Spans.whole(series)
    times = series.local_times
    if times is None or whole.lengths.max() < 2:
        return pd.Index(np.tile(ahead, len(whole.starts)), name="rows_ahead")
    stamps = as_numbers(times)
    longest = whole.lengths.argmax()
    known: dict[bytes, pd.Index] = {}  # series with the same times share the work
    found = []
    for start, stop in zip(whole.starts, whole.stops, strict=True):
        key = stamps[start:stop].tobytes()
        if key not in known and stop - start > 1:
            known[key] = next_timestamps(times[start:stop], int(ahead[-1]))[ahead - 1]
        elif key not in known:  # one row has no step of its own
            step = infer_step(times[whole.starts[longest] : whole.stops[longest]])
            known[key] = step.advance(times[start:stop].repeat(len(ahead)), ahead)
        found.append(known[key])
    following = found[0].append(found[1:]).rename("time")
    return following if series.time is None else following.astype(series.time.dtype)
