"""Taking the future values of known inputs from what a user gives a forecast: later rows, or an array."""

import logging

import numpy as np
import pandas as pd

from qbench._fitting.preparation import Preparation
from qbench.data.files._detect.time_steps import as_numbers, infer_step, next_timestamps
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import channel_values, filled_values
from qbench.data.windows import Layout
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

log = logging.getLogger(__name__)


def with_future_rows(series: Series, layout: Layout, preparation: Preparation) -> tuple[np.ndarray, Spans]:
    """Return the model's channels as `[row, channel]`, and the rows that each series has there.

    If the model uses known inputs, each series is followed by the rows up to its last target. Their other channels
    repeat the series' last row, and are never read.
    """
    values = channel_values(series, layout.shape)
    whole = Spans.whole(series)
    if not preparation.shows_known:
        return values, whole
    needed = int(layout.rows_ahead[-1])
    future, rows = _future_rows(series, needed, preparation.known)
    copies = np.ones(len(values), dtype=np.int64)
    copies[whole.stops - 1] += needed
    values = values.repeat(copies, axis=0)
    firsts = whole.firsts + needed * np.arange(len(whole.firsts))
    past = Spans(firsts, firsts, firsts + whole.lengths, whole.ids)
    for name in preparation.known:
        channel = layout.shape.channels.index(name)
        values[past.stops[:, None] + np.arange(needed), channel] = future.values[rows, future.position(name)]
    return values, past


def filled_among(series: Series, layout: Layout, rows: Spans, n_rows: int) -> np.ndarray | None:
    """Mark the filled values among the `n_rows` that `with_future_rows` gave, of which `rows` are the series' own."""
    own = filled_values(series, layout.shape)
    if own is None:
        return None
    filled = np.zeros((n_rows, own.shape[1]), dtype=bool)
    filled[rows.rows()[1]] = own
    return filled


def future_times(series: Series, layout: Layout, preparation: Preparation) -> pd.Index | None:
    """Return the times of each series' forecast steps as its future rows give them, or None if they give none.

    Future rows that skip a time step are refused, unless the series' past skips some too, as one with holidays does.
    """
    past = series.local_times
    if not preparation.shows_known or past is None:
        return None
    needed = int(layout.rows_ahead[-1])
    future, rows = _future_rows(series, needed, preparation.known)
    later = future.step_numbers if series.time is None else future.time
    if later is None:
        return None
    whole = Spans.whole(series)
    checked = set()  # series with the same timestamps share the work
    for member, (start, stop) in enumerate(zip(whole.starts, whole.stops, strict=True)):
        key = as_numbers(past)[start:stop].tobytes() + as_numbers(later)[rows[member]].tobytes()
        if key not in checked and stop - start > 1:
            checked.add(key)
            _require_next_steps(past[start:stop], later[rows[member]], _of_series(series, member))
    return later[rows[:, layout.rows_ahead - 1].ravel()]


def with_future_steps(
    windows: np.ndarray, known: np.ndarray | None, layout: Layout, names: tuple[str, ...]
) -> np.ndarray:
    """Extend `windows[window, step, channel]` to the last target, with `known[window, step, input]` for `names`."""
    expected = (len(windows), layout.lead + layout.shape.horizon - 1, len(names))
    if known is None or np.shape(known) != expected:
        given = "" if known is None else f", not {list(np.shape(known))}"
        raise UserError(
            f"This model needs the future values of {listed(names)} (dataset.known). Give `predict` "
            f"known={list(expected)}{given}, as [window, step after it, input]. Or give `forecast`, or a served "
            "model, a frame with later rows."
        )
    future = windows[:, -1:].repeat(expected[1], axis=1)
    future[:, :, [layout.shape.channels.index(name) for name in names]] = known
    if not np.isfinite(future).all():
        raise UserError("`known` holds a value that is NaN or infinite.")
    return np.concatenate([windows, future], axis=1)


def _future_rows(series: Series, needed: int, known: tuple[str, ...]) -> tuple[Series, np.ndarray]:
    """Return the series' future, and the `needed` rows of it that follow each series, as `[series, row]`."""
    future = series.future
    if future is None:
        future = Series(np.empty((0, len(known))), known)
    spans = Spans.whole(future)
    places = np.zeros(max(1, len(series.ids)), dtype=np.int64)
    if future.ids:
        place_of = {name: place for place, name in enumerate(future.ids)}
        places = np.array([place_of.get(name, -1) for name in series.ids or [""]])
    elif len(places) > 1:
        places -= 1
    lengths = np.where(places >= 0, spans.lengths[places], 0)
    short = np.flatnonzero(lengths < needed)
    if short.size:
        others = f" The same holds for {short.size - 1:,} more series." if short.size > 1 else ""
        raise UserError(
            f"This forecast needs the future values of {listed(known)} (dataset.known) in {counted(needed, 'row')} "
            f"after the last target{_of_series(series, short[0])}, and has them in {lengths[short[0]]}.{others}\n"
            "Add rows for the steps to forecast, with each known input filled in and the targets left blank. "
            "In Python, give `forecast` the frame, or a dataset that was loaded with `known`."
        )
    return future, spans.starts[places, None] + np.arange(needed)


def _require_next_steps(past: pd.Index, future: pd.Index, of_series: str) -> None:
    expected = next_timestamps(past, len(future))
    differing = np.flatnonzero(expected != future)
    if not differing.size:
        return
    found, wanted = (str(times[differing[0]]).removesuffix(" 00:00:00") for times in (future, expected))
    finding = f"The future rows{of_series} have {found} where the next time step is {wanted}."
    if (infer_step(past).between(past) <= 1).all():
        raise UserError(f"{finding} Give a row for each step, with each known input filled in.")
    log.warning("%s Since the past has gaps too, they count as the next steps.", finding)


def _of_series(series: Series, member: int) -> str:
    return f" of the series {quoted(series.ids[member])}" if series.ids else ""
