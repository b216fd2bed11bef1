"""A forecasting task: a dataset config applied to a series, split in time."""

from dataclasses import dataclass, replace

import numpy as np

from qbench.config.schema import ConfigLike, DatasetConfig, Names, RunConfig, Split
from qbench.data.scaling import Scaler
from qbench.data.series import Series
from qbench.data.windows import Layout, Shape
from qbench.errors import UserError


@dataclass(frozen=True)
class Task:
    """`train`, `validation` and `test` are the rows that each part's targets come from."""

    series: Series
    layout: Layout
    train: range
    validation: range | None
    test: range
    scaler_kind: str
    scaler_rows: int

    @property
    def values(self) -> np.ndarray:
        return channel_values(self.series, self.layout.shape)

    def n_windows(self, rows: range) -> int:
        return len(rows) - self.layout.span + 1

    def fit_scaler(self) -> Scaler:
        return Scaler.fit(self.scaler_kind, self.values[: self.scaler_rows])


def channel_values(series: Series, shape: Shape) -> np.ndarray:
    """The model's channels, each contiguous in time."""
    return np.asfortranarray(series.values[:, [series.position(name) for name in shape.channels]])


def make_tasks(series: Series, config: ConfigLike) -> list[Task]:
    """The one task of a hold-out evaluation, or one for each origin of a rolling one, oldest first."""
    config = RunConfig.of(config)
    layout = make_layout(series, config.dataset)
    origins, step, history = config.evaluation.origins, config.evaluation.step, config.evaluation.history
    if origins is None:
        return [_split(series, layout, config.dataset.split, config)]
    skipped = layout.spacing * (layout.lead - 1)  # rows after the origin that are no target
    needed = (history or layout.reach + layout.span) + (origins - 1) * step + skipped + layout.span
    if len(series) < needed:
        raise UserError(f"The series has {len(series)} rows; evaluation.origins={origins} needs at least {needed}.")
    ahead = skipped + layout.span
    split = replace(config.dataset.split, train=None, test=ahead, reach_back=True, counted_in="rows", unused_rows=0)
    stops = range(len(series) - (origins - 1) * step, len(series) + 1, step)
    tasks = [_split(series.rows(history and stop - ahead - history, stop), layout, split, config) for stop in stops]
    return [replace(task, test=task.test[skipped:]) for task in tasks]


def make_layout(series: Series, dataset: ConfigLike) -> Layout:
    dataset = DatasetConfig.of(dataset, "dataset")
    targets = _columns(series, dataset.target)
    columns = list(dict.fromkeys(_columns(series, dataset.inputs) + targets))
    delays = {series.position(name): delay for name, delay in dataset.delays.items()}
    for column, delay in delays.items():
        if delay and column in targets:
            raise UserError(f"dataset.delays holds back {series.channels[column]!r}, which is a target.")
    names = tuple(series.channels[column] for column in columns)
    shape = Shape(dataset.lookback, dataset.horizon, names, tuple(map(columns.index, targets)))
    return Layout(shape, dataset.spacing, tuple(delays.get(column, 0) for column in columns), dataset.lead)


def _columns(series: Series, names: Names) -> list[int]:
    if names is None or names == ():
        return list(range(len(series.channels)))
    return list(dict.fromkeys(series.position(name) for name in (names if isinstance(names, tuple) else [names])))


def _split(series: Series, layout: Layout, split: Split, config: RunConfig) -> Task:
    scaler, protocol = config.dataset.scaler, config.protocol
    parts = _parts(len(series), layout, split, protocol.validation)
    if parts is None:
        lead = f", a lead of {layout.lead}" * (layout.lead > 1)
        raise UserError(
            f"The series has {len(series)} rows; with a look-back of {layout.shape.lookback}{lead}, a horizon of "
            f"{layout.shape.horizon} and this split it needs {_rows_needed(layout, split, protocol.validation)}. "
            "Give it more rows, or change dataset.lookback, dataset.horizon or dataset.split."
        )
    train, validation, test = parts
    leaks = scaler.fit_on == "all" and not protocol.scale_on_training_only and not config.evaluation.origins
    return Task(series, layout, train, validation, test, scaler.kind, len(series) if leaks else train.stop)


def _parts(n_rows: int, layout: Layout, split: Split, spare: float | None) -> tuple[range, range | None, range] | None:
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
    low, high = 0, 10**9
    if _parts(high, layout, split, spare) is None:
        return "other sizes: its parts overlap, or one is shorter than a window at any length"
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _parts(middle, layout, split, spare) else (middle, high)
    return f"at least {high}"
