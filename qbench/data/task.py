"""A forecasting task: a dataset config applied to a series, split in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, cast

import numpy as np

from qbench.config.schema import ConfigLike, DatasetConfig, Names, RunConfig, Split
from qbench.data.scaling import Scaler, ScalerForEach
from qbench.data.season import find_season
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.windows import Layout, Shape
from qbench.errors import UserError

Parts = tuple[range, range | None, range]


@dataclass(frozen=True)
class Task:
    """`train`, `validation` and `test` are the rows that each part's targets come from.

    The scaler is fitted on the first `scaler_rows` rows of each series. `own_training_rows` counts the training
    rows before a protocol takes any to validate on. `series` lacks those of many that are `too_short`.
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

    @property
    def values(self) -> np.ndarray:
        return channel_values(self.series, self.layout.shape)

    @property
    def training_rows(self) -> Spans:
        """From the start of each series. They are the same under every protocol."""
        train = Spans.of(self.train)
        return train.until(train.stops if self.own_training_rows is None else train.firsts + self.own_training_rows)

    def n_windows(self, rows: range | Spans) -> int:
        return int(np.maximum(Spans.of(rows).lengths - self.layout.span + 1, 0).sum())

    def without_validation(self) -> "Task":
        """Trains on the validation rows too, up to the first test origin.

        The scaler gains only the rows that a protocol took from the training part.
        """
        if self.validation is None:
            return self
        first_origins = Spans.of(self.test).starts - self.layout.rows_ahead[0]
        stops = np.clip(first_origins + 1, Spans.of(self.train).stops, Spans.of(self.validation).stops)
        train: range | Spans = (
            replace(self.train, stops=stops) if isinstance(self.train, Spans) else range(self.train.start, stops[0])
        )
        rows = np.maximum(self.scaler_rows, 0 if self.own_training_rows is None else self.own_training_rows)
        return replace(self, train=train, validation=None, scaler_rows=rows)

    def fit_scaler(self) -> Scaler:
        if isinstance(self.train, Spans):
            rows = self.train.until(self.train.firsts + self.scaler_rows)
            return ScalerForEach.fit_each(self.scaler_kind, self.values, rows)
        return Scaler.fit(self.scaler_kind, self.values[: self.scaler_rows])


def channel_values(series: Series, shape: Shape) -> np.ndarray:
    """The model's channels, each contiguous in time."""
    positions = [series.position(name) for name in shape.channels]
    everything = positions == list(range(len(series.channels)))
    return np.asfortranarray(series.values if everything else series.values[:, positions])


def make_tasks(series: Series, config: ConfigLike) -> list[Task]:
    """The one task of a hold-out evaluation, or one for each origin of a rolling one, oldest first."""
    config = RunConfig.of(config)
    layout = make_layout(series, config.dataset)
    origins, step, history = config.evaluation.origins, config.evaluation.step, config.evaluation.history
    if origins is None:
        if series.ids:
            return _split_each(series, layout, config.dataset.split, config)
        return [_split(series, layout, config.dataset.split, config)]
    skipped = layout.spacing * (layout.lead - 1)  # rows after the origin that are no target
    needed = (history or layout.reach + layout.span) + (origins - 1) * step + skipped + layout.span
    if (longest := Spans.whole(series).lengths.max()) < needed:
        raise UserError(f"{_has_rows(series, longest)}; evaluation.origins={origins} needs at least {needed}.")
    ahead = skipped + layout.span
    split = replace(config.dataset.split, train=None, test=ahead, reach_back=True, counted_in="rows", unused_rows=0)
    if series.ids:
        backs = range((origins - 1) * step, -1, -step)
        tasks = _split_each(series, layout, split, config, backs, history and history + ahead, needed)
    else:
        stops = range(len(series) - (origins - 1) * step, len(series) + 1, step)
        tasks = [_split(series.rows(history and end - ahead - history, end), layout, split, config) for end in stops]
    return [replace(task, test=_without_first(task.test, skipped)) for task in tasks]


def make_layout(series: Series, dataset: ConfigLike) -> Layout:
    dataset = DatasetConfig.of(dataset, "dataset")
    targets = _columns(series, dataset.target)
    columns = list(dict.fromkeys(_columns(series, dataset.inputs) + targets))
    delays = {series.position(name): delay for name, delay in dataset.delays.items()}
    for column, delay in delays.items():
        if delay and column in targets:
            raise UserError(f"dataset.delays holds back {series.channels[column]!r}, which is a target.")
    names = tuple(series.channels[column] for column in columns)
    season = find_season(series, dataset.season).rows
    shape = Shape(dataset.lookback, dataset.horizon, names, tuple(map(columns.index, targets)), season)
    return Layout(shape, dataset.spacing, tuple(delays.get(column, 0) for column in columns), dataset.lead)


def _columns(series: Series, names: Names) -> list[int]:
    if names is None or names == ():
        return list(range(len(series.channels)))
    return list(dict.fromkeys(series.position(name) for name in (names if isinstance(names, tuple) else [names])))


def _split(series: Series, layout: Layout, split: Split, config: RunConfig) -> Task:
    parts = _parts(len(series), layout, split, config.protocol.validation)
    if parts is None:
        raise _too_short(_has_rows(series, len(series)), layout, split, config)
    scaler_rows = len(series) if _scales_on_all(config) else parts[0].stop
    own = (_parts(len(series), layout, split, None) or parts)[0].stop
    return Task(series, layout, *parts, config.dataset.scaler.kind, scaler_rows, own)


def _split_each(
    series: Series,
    layout: Layout,
    split: Split,
    config: RunConfig,
    backs: Sequence[int] = (0,),
    most_rows: int | None = None,
    fewest_rows: int = 0,
) -> list[Task]:
    """A task for each of `backs`, which are rows to leave off every series' end. All tasks have the same series."""
    whole = Spans.whole(series)

    @cache
    def parts_of(n_rows: int, spare: float | None = config.protocol.validation) -> Parts | None:
        return _parts(n_rows, layout, split, spare)

    def fits(length: int) -> bool:
        return length >= fewest_rows and all(parts_of(most_rows or length - back) for back in backs)

    usable = np.isin(whole.lengths, [length for length in np.unique(whole.lengths).tolist() if fits(length)])
    if not usable.any():
        longest = int(whole.lengths.max())
        cut = f", and {most_rows or longest - backs[0]} up to its first forecast's end" * (len(backs) > 1)
        raise _too_short(_has_rows(series, longest) + cut, layout, split, config)
    kept, too_short = whole.only(np.flatnonzero(usable)), whole.only(np.flatnonzero(~usable)).ids

    def task(back: int) -> Task:
        stops = kept.stops - back
        cut = replace(kept, starts=stops - most_rows if most_rows else kept.starts, stops=stops).cut(series)
        rows = Spans.whole(cut)
        lengths, kind = np.unique(rows.lengths, return_inverse=True)

        def spans(part: int, spare: float | None = config.protocol.validation) -> Any:
            ranges = [cast(Parts, parts_of(length, spare) or parts_of(length))[part] for length in lengths.tolist()]
            if None in ranges:
                return None
            starts, ends = np.array([(entry.start, entry.stop) for entry in ranges if entry])[kind].T + rows.firsts
            return replace(rows, starts=starts, stops=ends, latest_last=part < 2)

        train, scaler = spans(0), config.dataset.scaler.kind
        scaler_rows = rows.lengths if _scales_on_all(config) else train.stops - rows.firsts
        own = spans(0, None).stops - rows.firsts
        return Task(cut, layout, train, spans(1), spans(2), scaler, scaler_rows, own, too_short)

    return [task(back) for back in backs]


def _without_first(rows: range | Spans, count: int) -> range | Spans:
    return replace(rows, starts=rows.starts + count) if isinstance(rows, Spans) else rows[count:]


def _scales_on_all(config: RunConfig) -> bool:
    is_honest = config.protocol.scale_on_training_only or config.evaluation.origins
    return config.dataset.scaler.fit_on == "all" and not is_honest


def _has_rows(series: Series, count: int) -> str:
    return f"The longest of the series has {count} rows" if series.ids else f"The series has {count} rows"


def _too_short(has_rows: str, layout: Layout, split: Split, config: RunConfig) -> UserError:
    lead = f", a lead of {layout.lead}" * (layout.lead > 1)
    return UserError(
        f"{has_rows}; with a look-back of {layout.shape.lookback}{lead}, a horizon of {layout.shape.horizon} "
        f"and this split it needs {_rows_needed(layout, split, config.protocol.validation)}. "
        "Give it more rows, or change dataset.lookback, dataset.horizon or dataset.split."
    )


def _parts(n_rows: int, layout: Layout, split: Split, spare: float | None) -> Parts | None:
    """The target rows of each part, or None if one has no room for a window.

    `spare` is the share of the training rows to validate on when the split has no validation part of its own.
    """
    gap, n_rows = 0 if split.reach_back else layout.reach, n_rows - split.unused_rows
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
        train_stop, validates = test_start - gap - max(layout.span, _rows(spare, test_start - layout.reach)), True
    train, test = range(layout.reach, train_stop), range(test_start + gap, n_rows)
    validation = range(train_stop + gap, test_start) if validates else None
    if any(part is not None and len(part) < layout.span for part in (train, validation, test)):
        return None
    return train, validation, test


def _rows(size: float, n_rows: int) -> int:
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
