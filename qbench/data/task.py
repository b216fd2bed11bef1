"""A forecasting task: a dataset config applied to a series, split in time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple, cast

import numpy as np

from qbench.config.schema import ConfigLike, DatasetConfig, Names, RunConfig, Split
from qbench.data._pipeline_keys import known_names
from qbench.data.histories import Histories
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.season import find_season
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.windows import Layout, Shape, Windows
from qbench.errors import UserError


class Parts(NamedTuple):
    """The rows that each part of one series takes its targets from."""

    train: range
    validation: range | None
    test: range


@dataclass(frozen=True)
class Task:
    """A series with its windows' layout and its split: all that one fit and its scoring need to know of the data.

    `train`, `validation` and `test` are the rows that each part's targets come from. The scaler is fitted on the first
    `scaler_rows` rows of each series. `own_training_rows` counts the training rows before a protocol takes any to
    validate on. `series` lacks those of many that are `too_short`. If `scaled_as` is given, channel i is scaled
    as channel `scaled_as[i]` is. `noise[series, channel]` is the rounding error that transformed values inherit.
    """

    series: Series
    layout: Layout
    train: range | Spans
    validation: range | Spans | None
    test: range | Spans
    scaler_kind: str
    scaler_rows: int | np.ndarray
    own_training_rows: int | np.ndarray | None = None
    too_short: tuple[str, ...] = ()
    scaled_as: tuple[int, ...] | None = None
    noise: np.ndarray | float = 0.0

    @property
    def values(self) -> np.ndarray:
        """Return the model's channels as `[row, channel]`, in original units."""
        return channel_values(self.series, self.layout.shape)

    @cached_property
    def filled(self) -> np.ndarray | None:
        """Mark those of `values` that were filled in, or return None if no target was."""
        return filled_values(self.series, self.layout.shape)

    @property
    def rows_to_scale_on(self) -> Spans:
        """Return the rows of each series that the scaler is fitted on."""
        train = Spans.of(self.train)
        return train.until(train.firsts + self.scaler_rows)

    @property
    def training_rows(self) -> Spans:
        """Return each series' rows from its start to the end of its training part, the same under every protocol."""
        train = Spans.of(self.train)
        if self.own_training_rows is None:
            return train.until(train.stops)
        return train.until(train.firsts + self.own_training_rows)

    def n_windows(self, rows: range | Spans) -> int:
        """Count the windows whose targets all lie in `rows`."""
        return int(np.maximum(Spans.of(rows).lengths - self.layout.span + 1, 0).sum())

    def windows(self, rows: range | Spans) -> Windows:
        """Return the windows whose targets all lie in `rows`, in original units."""
        return self.layout.windows(self.values, rows, self.filled)

    def actual_after(self, histories: Histories) -> np.ndarray:
        """Return the targets `[window, step, target]` that follow each history, with NaN for each filled one."""
        targets = self.layout.targets_after(histories)
        filled = self.layout.filled_after(histories, self.filled)
        return targets if filled is None else np.where(filled, np.nan, targets)

    def without_validation(self) -> "Task":
        """Return the task of a refit, which trains on the validation rows too, up to the first test origin.

        The scaler gains only the rows that a protocol took from the training part.
        """
        if self.validation is None:
            return self
        first_origins = Spans.of(self.test).starts - self.layout.rows_ahead[0]
        stops = np.clip(first_origins + 1, Spans.of(self.train).stops, Spans.of(self.validation).stops)
        train = _ending_at(self.train, stops)
        rows = np.maximum(self.scaler_rows, 0 if self.own_training_rows is None else self.own_training_rows)
        return replace(self, train=train, validation=None, scaler_rows=rows)

    def fit_scaler(self) -> Scaler:
        """Fit the task's scaler on the first `scaler_rows` rows. Each of many series is scaled by itself."""
        if isinstance(self.train, Spans):
            scaler: Scaler = ScalerForEach.fit_each(self.scaler_kind, self.values, self.rows_to_scale_on, self.noise)
        else:
            scaler = Scaler.fit(self.scaler_kind, self.values[: self.scaler_rows], self.noise)
        return scaler if self.scaled_as is None else scaler.of(list(self.scaled_as))


def channel_values(series: Series, shape: Shape) -> np.ndarray:
    """Return the channels that `shape` names as `[row, channel]`, each contiguous in time."""
    positions = [series.position(name) for name in shape.channels]
    everything = positions == list(range(len(series.channels)))
    return np.asfortranarray(series.values if everything else series.values[:, positions])


def filled_values(series: Series, shape: Shape) -> np.ndarray | None:
    """Mark those of `channel_values` that were filled in, or return None if no target was."""
    if series.filled is None:
        return None
    filled = series.filled[:, [series.position(name) for name in shape.channels]].astype(bool)
    return filled if filled[:, shape.target_index].any() else None


def make_tasks(series: Series, config: ConfigLike, layout: Layout | None = None) -> list[Task]:
    """Split a series as a run's config says: into one task, or one for each rolling origin, oldest first.

    The windows are those that the config describes, unless the `layout` of a fitted model is given.
    """
    config = RunConfig.of(config)
    layout = layout or make_layout(series, config.dataset)
    if config.evaluation.origins is not None:
        return _rolling_tasks(series, layout, config.evaluation.origins, config)
    if series.ids:
        return _split_each(series, layout, config.dataset.split, config)
    return [_split(series, layout, config.dataset.split, config)]


def make_layout(series: Series, dataset: ConfigLike) -> Layout:
    """Work out the windows' layout from a dataset config, with its channel names looked up in the series."""
    dataset = DatasetConfig.of(dataset, "dataset")
    targets = _columns(series, dataset.target)
    known = [series.position(name) for name in known_names(dataset)]
    if dataset.target in (None, ()):
        targets = [column for column in targets if column not in known] or targets
    for column in known:
        if column in targets:
            raise UserError(
                f"dataset.known names {series.channels[column]!r}, which is a target. A target cannot be known ahead: "
                "take it out of dataset.known, or forecast another column with dataset.target=..."
            )
    columns = list(dict.fromkeys(_columns(series, dataset.inputs) + targets + known))
    delays = {series.position(name): delay for name, delay in dataset.delays.items()}
    for column, delay in delays.items():
        if delay and column in targets:
            raise UserError(f"dataset.delays holds back {series.channels[column]!r}, which is a target.")
        if delay and column in known:
            raise UserError(f"dataset.delays holds back {series.channels[column]!r}, which dataset.known reads ahead.")
    names = tuple(series.channels[column] for column in columns)
    season = find_season(series, dataset.season).rows
    shape = Shape(dataset.lookback, dataset.horizon, names, tuple(map(columns.index, targets)), season)
    return Layout(shape, dataset.spacing, tuple(delays.get(column, 0) for column in columns), dataset.lead)


def _columns(series: Series, names: Names) -> list[int]:
    """Find the columns of one name or several, each once. No names mean every column."""
    if names is None or names == ():
        return list(range(len(series.channels)))
    if not isinstance(names, tuple):
        names = (names,)
    return list(dict.fromkeys(series.position(name) for name in names))


def _rolling_tasks(series: Series, layout: Layout, origins: int, config: RunConfig) -> list[Task]:
    """Make a task for each origin, whose test part is the one forecast that follows it."""
    step = config.evaluation.step
    history = config.evaluation.history
    skipped = layout.spacing * (layout.lead - 1)  # rows after the origin that are no target
    ahead = skipped + layout.span
    before_first_origin = layout.reach + layout.span
    if history is not None:
        before_first_origin = min(before_first_origin, history)
    needed = before_first_origin + (origins - 1) * step + ahead
    longest = Spans.whole(series).lengths.max()
    if longest < needed:
        raise UserError(f"{_has_rows(series, longest)}; evaluation.origins={origins} needs at least {needed}.")

    split = replace(config.dataset.split, train=None, test=ahead, reach_back=True, counted_in="rows", unused_rows=0)
    rows_left_off = range((origins - 1) * step, -1, -step)
    most_rows = None if history is None else history + ahead
    if series.ids:
        tasks = _split_each(series, layout, split, config, rows_left_off, most_rows, needed)
    else:
        tasks = []
        for left_off in rows_left_off:
            stop = len(series) - left_off
            start = None if most_rows is None else max(0, stop - most_rows)
            tasks.append(_split(series.rows(start, stop), layout, split, config))
    return [replace(task, test=_without_first(task.test, skipped)) for task in tasks]


def _split(series: Series, layout: Layout, split: Split, config: RunConfig) -> Task:
    """Make the task of a single series."""
    parts = _parts(len(series), layout, split, config.protocol.validation)
    if parts is None:
        raise _too_short(_has_rows(series, len(series)), layout, split, config)
    scaler_rows = len(series) if _scales_on_all(config) else parts.train.stop
    own_rows = _own_training_rows(len(series), layout, split, parts)
    return Task(series, layout, *parts, config.dataset.scaler.kind, scaler_rows, own_rows)


def _split_each(
    series: Series,
    layout: Layout,
    split: Split,
    config: RunConfig,
    rows_left_off: Sequence[int] = (0,),
    most_rows: int | None = None,
    fewest_rows: int = 0,
) -> list[Task]:
    """Make tasks of many series: one for each number of rows to leave off every series' end.

    A task keeps at most the last `most_rows` of what remains. A series that has under `fewest_rows`, or is too
    short for any one task, is left out of all of them.
    """
    whole = Spans.whole(series)

    # Series of one length are split alike, and there are far fewer lengths than series.
    @cache
    def parts_of(n_rows: int) -> Parts | None:
        return _parts(n_rows, layout, split, config.protocol.validation)

    def rows_used(length: int, left_off: int) -> int:
        return length - left_off if most_rows is None else min(length - left_off, most_rows)

    def fits(length: int) -> bool:
        return length >= fewest_rows and all(parts_of(rows_used(length, left_off)) for left_off in rows_left_off)

    usable = np.isin(whole.lengths, [length for length in np.unique(whole.lengths).tolist() if fits(length)])
    if not usable.any():
        longest = int(whole.lengths.max())
        has_rows = _has_rows(series, longest)
        if len(rows_left_off) > 1:
            has_rows += f", and {rows_used(longest, rows_left_off[0])} up to its first forecast's end"
        raise _too_short(has_rows, layout, split, config)
    kept = whole.only(np.flatnonzero(usable))
    too_short = whole.only(np.flatnonzero(~usable)).ids

    tasks = []
    for left_off in rows_left_off:
        stops = kept.stops - left_off
        starts = kept.starts if most_rows is None else np.maximum(kept.starts, stops - most_rows)
        cut = replace(kept, starts=starts, stops=stops).cut(series)
        tasks.append(replace(_split_long_enough(cut, layout, split, config, parts_of), too_short=too_short))
    return tasks


def _split_long_enough(
    series: Series, layout: Layout, split: Split, config: RunConfig, parts_of: Callable[[int], Parts | None]
) -> Task:
    """Make the task of many series that are all long enough. `parts_of` splits a series of a given length."""
    whole = Spans.whole(series)
    lengths, length_of_series = np.unique(whole.lengths, return_inverse=True)
    by_length = {length: cast(Parts, parts_of(length)) for length in lengths.tolist()}

    def as_spans(ranges: list[range], latest_last: bool) -> Spans:
        """Give each series the range of its length, counted from its own first row."""
        starts, stops = np.array([(rows.start, rows.stop) for rows in ranges])[length_of_series].T + whole.firsts
        return replace(whole, starts=starts, stops=stops, latest_last=latest_last)

    train = as_spans([parts.train for parts in by_length.values()], latest_last=True)
    test = as_spans([parts.test for parts in by_length.values()], latest_last=False)
    held_out = [parts.validation for parts in by_length.values() if parts.validation is not None]
    validation = as_spans(held_out, latest_last=True) if len(held_out) == len(by_length) else None
    scaler_rows = whole.lengths if _scales_on_all(config) else train.stops - whole.firsts
    own_rows = np.array([_own_training_rows(length, layout, split, parts) for length, parts in by_length.items()])
    scaler_kind = config.dataset.scaler.kind
    return Task(series, layout, train, validation, test, scaler_kind, scaler_rows, own_rows[length_of_series])


def _own_training_rows(n_rows: int, layout: Layout, split: Split, parts: Parts) -> int:
    """Count the rows up to the end of the training part, had the protocol taken none of them to validate on."""
    unchanged = _parts(n_rows, layout, split, None)
    return parts.train.stop if unchanged is None else unchanged.train.stop


def _ending_at(rows: range | Spans, stops: np.ndarray) -> range | Spans:
    return replace(rows, stops=stops) if isinstance(rows, Spans) else range(rows.start, stops[0])


def _without_first(rows: range | Spans, count: int) -> range | Spans:
    return replace(rows, starts=rows.starts + count) if isinstance(rows, Spans) else rows[count:]


def _scales_on_all(config: RunConfig) -> bool:
    """Tell whether the scaler sees the test rows too, as in some papers. A rolling evaluation never allows it."""
    if config.protocol.scale_on_training_only or config.evaluation.origins is not None:
        return False
    return config.dataset.scaler.fit_on == "all"


def _has_rows(series: Series, count: int) -> str:
    return f"The longest of the series has {count} rows" if series.ids else f"The series has {count} rows"


def _too_short(has_rows: str, layout: Layout, split: Split, config: RunConfig) -> UserError:
    lead = f", a lead of {layout.lead}" if layout.lead > 1 else ""
    return UserError(
        f"{has_rows}; with a look-back of {layout.shape.lookback}{lead}, a horizon of {layout.shape.horizon} "
        f"and this split it needs {_rows_needed(layout, split, config.protocol.validation)}. "
        "Give it more rows, or change dataset.lookback, dataset.horizon or dataset.split."
    )


def _parts(n_rows: int, layout: Layout, split: Split, spare: float | None) -> Parts | None:
    """Split a series of `n_rows` into the target rows of each part. None if a part has no room for a window.

    `spare` is the share of the training rows to validate on when the split has no validation part of its own.
    """
    n_rows -= split.unused_rows
    gap = 0 if split.reach_back else layout.reach
    first = layout.reach if split.counted_in == "windows" else 0
    counted = n_rows - first
    if split.counted_in == "windows" and isinstance(split.test, float):
        test_start = first + int(round((1 - split.test) * counted, 6))  # every boundary is rounded down
    else:
        test_start = n_rows - _rows(split.test, counted)
    if split.train is not None:
        train_stop = first + _rows(split.train, counted)
    else:
        train_stop = test_start - _rows(split.validation or 0, counted)
    validates = bool(split.validation) or train_stop != test_start
    if spare and not validates:
        train_stop = test_start - gap - max(layout.span, _rows(spare, test_start - layout.reach))
        validates = True
    train = range(layout.reach, train_stop)
    test = range(test_start + gap, n_rows)
    validation = range(train_stop + gap, test_start) if validates else None
    if any(part is not None and len(part) < layout.span for part in (train, validation, test)):
        return None
    return Parts(train, validation, test)


def _rows(size: float, n_rows: int) -> int:
    """Turn a size, which is a number of rows or a share of `n_rows`, into a number of rows."""
    return size if isinstance(size, int) else int(size * n_rows)


def _rows_needed(layout: Layout, split: Split, spare: float | None) -> str:
    """Find by bisection how many rows a series needs for this split, and say it as the end of a message."""
    long_enough = [n_rows for n_rows in (10**9, 10**18) if _parts(n_rows, layout, split, spare)]
    if not long_enough:
        return "other sizes: its parts overlap, or one is shorter than a window at any length"
    low = 0
    high = long_enough[0]
    while high - low > 1:
        middle = (low + high) // 2
        if _parts(middle, layout, split, spare):
            high = middle
        else:
            low = middle
    return f"at least {high}"
