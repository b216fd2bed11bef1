"""Windows over a series: which lags of which channels are inputs, and which are targets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qbench.data.histories import Histories
from qbench.data.spans import Spans

BATCH_VALUES = 250_000


@dataclass(frozen=True)
class Shape:
    """The sizes of a window, which a model is built from.

    It has `lookback` input steps of all the `channels`, and `horizon` steps of those at `target_positions`. A season
    has `season` rows.

    The channels at `future_positions` are known inputs that are read ahead: `promotion[+3]` holds, at each step, the
    value of `promotion` three steps later. Together they cover every step that is forecast.
    """

    lookback: int
    horizon: int
    channels: tuple[str, ...]
    target_positions: tuple[int, ...]
    season: int = 1
    future_positions: tuple[int, ...] = ()

    @property
    def n_channels(self) -> int:
        """Count the input channels, which include the targets."""
        return len(self.channels)

    @property
    def n_targets(self) -> int:
        """Count the channels that are forecast."""
        return len(self.target_positions)

    @property
    def n_inputs(self) -> int:
        """Count the values in one window's inputs, when they are flattened."""
        return self.lookback * self.n_channels

    @property
    def n_outputs(self) -> int:
        """Count the values in one forecast, when it is flattened."""
        return self.horizon * self.n_targets

    @property
    def targets(self) -> tuple[str, ...]:
        """Name the channels that are forecast."""
        return tuple(self.channels[position] for position in self.target_positions)

    @property
    def target_index(self) -> slice | list[int]:
        """Return an index that picks the targets from the channel axis, without a copy when they are all of it."""
        everything = self.target_positions == tuple(range(self.n_channels))
        return slice(None) if everything else list(self.target_positions)


@dataclass(frozen=True)
class Windows:
    """The examples that a model is fitted or scored on.

    They are `inputs[window, step, channel]` and `targets[window, step, target]`, as read-only views if of one series.
    `histories` say where each window comes from. The windows that a model is given have none.
    `filled[window, step, target]` marks the targets that were filled in and not measured, and is None if none were.
    """

    inputs: np.ndarray
    targets: np.ndarray
    shape: Shape
    histories: Histories | None = None
    filled: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, part: slice | np.ndarray) -> "Windows":
        histories = None if self.histories is None else self.histories[part]
        filled = None if self.filled is None else self.filled[part]
        return Windows(self.inputs[part], self.targets[part], self.shape, histories, filled)

    @property
    def actual(self) -> np.ndarray:
        """Return the targets as they are scored, with NaN in place of each that was filled in."""
        return self.targets if self.filled is None else np.where(self.filled, np.nan, self.targets)

    @property
    def has_measured_target(self) -> np.ndarray:
        """Tell for each window whether it has anything to score."""
        return np.ones(len(self), dtype=bool) if self.filled is None else (~self.filled).sum(axis=(1, 2)) > 0

    def wholly_measured(self) -> "Windows":
        """Keep the windows in which no target was filled in."""
        if self.filled is None or not self.filled.any():
            return self
        return self[self.filled.sum(axis=(1, 2)) == 0]

    @property
    def members(self) -> np.ndarray | None:
        """Return the number of each window's series, if the windows have their histories."""
        return None if self.histories is None else self.histories.members

    def bare(self) -> "Windows":
        """Drop the histories, through which a model could reach rows that it must not see."""
        return Windows(self.inputs, self.targets, self.shape, filled=self.filled)

    def batches(self, size: int | None = None) -> Iterator["Windows"]:
        """Yield the windows in order, in batches of `size` or by default of a size that fits in a CPU cache."""
        for part in batch_slices(len(self), self.shape.n_inputs + self.shape.n_outputs, size):
            yield self[part]


@dataclass(frozen=True)
class Layout:
    """Which rows of a series make up a window of a given shape.

    Steps are `spacing` rows apart, and channel c is read `delays[c]` rows further back. The first target is `lead`
    steps after the window.
    """

    shape: Shape
    spacing: int
    delays: tuple[int, ...]
    lead: int = 1

    @property
    def history(self) -> int:
        """Count the rows that one window's inputs cover."""
        return self.spacing * (self.shape.lookback - 1) + 1 + max(self.delays)

    @property
    def rows_ahead(self) -> np.ndarray:
        """Return how many rows each target lies after the window's last row."""
        return self.spacing * (self.lead + np.arange(self.shape.horizon))

    @property
    def reach(self) -> int:
        """Count the rows before a window's first target that its inputs need."""
        return self.spacing * (self.shape.lookback + self.lead - 1) + max(self.delays)

    @property
    def span(self) -> int:
        """Count the rows from a window's first target to its last, both included."""
        return self.spacing * (self.shape.horizon - 1) + 1

    def inputs(self, values: np.ndarray) -> np.ndarray:
        """Slide over `values[row, channel]`, to give the inputs `[window, step, channel]` of every window.

        Window i holds the inputs for a first target at row `reach + i`, which may lie past the end.
        """
        longest = max(self.delays)
        if longest:
            values = np.stack([values[longest - d : len(values) - d, c] for c, d in enumerate(self.delays)], axis=1)
        return self._slide(values, self.shape.lookback)

    def windows(self, values: np.ndarray, targets: range | Spans, filled: np.ndarray | None = None) -> Windows:
        """Return every window whose targets all lie in the rows `targets`. `filled` has the shape of `values`."""
        histories = self.histories(values, targets)
        if isinstance(targets, Spans):
            return self.windows_after(histories, filled)
        values = values[targets.start - self.reach : targets.stop]
        ahead = self._slide(values[self.reach :, self.shape.target_index], self.shape.horizon)
        return Windows(
            self.inputs(values)[: len(ahead)], ahead, self.shape, histories, self.filled_after(histories, filled)
        )

    def histories(self, values: np.ndarray, targets: range | Spans) -> Histories:
        """Return the history of each window with its targets in `targets`: its series' rows up to its last input."""
        spans = Spans.of(targets)
        members, rows = spans.rows(self.span)
        stops = rows + 1 - self.rows_ahead[0]
        return Histories(values, spans.firsts[members], stops, members, self.rows_ahead, spans.ids)

    def whole_histories(self, values: np.ndarray, rows: Spans) -> Histories:
        """Return one history of each series, for the forecast that follows its `rows`."""
        return Histories(values, rows.firsts, rows.stops, np.arange(len(rows.stops)), self.rows_ahead, rows.ids)

    def last_inputs(self, histories: Histories) -> np.ndarray:
        """Return the inputs `[window, step, channel]` at the end of each history."""
        values = histories.values
        if not max(self.delays):
            return self.inputs(values)[histories.stops - self.history]
        back = self.spacing * np.arange(self.shape.lookback)[::-1, None] + self.delays
        return values[histories.stops[:, None, None] - 1 - back, np.arange(values.shape[1])]

    def targets_after(self, histories: Histories) -> np.ndarray:
        """Return the actual values `[window, step, target]` that follow each history."""
        ahead = self._slide(histories.values, self.shape.horizon)[histories.stops - 1 + self.rows_ahead[0]]
        return ahead[:, :, self.shape.target_index]

    def filled_after(self, histories: Histories, filled: np.ndarray | None) -> np.ndarray | None:
        """Cut `filled[row, channel]`, if there is any, to the targets `[window, step, target]` after each history."""
        return None if filled is None else self.targets_after(replace(histories, values=filled))

    def windows_after(self, histories: Histories, filled: np.ndarray | None = None) -> Windows:
        """Return the window at the end of each history, with the targets that follow it."""
        targets = self.targets_after(histories)
        return Windows(
            self.last_inputs(histories), targets, self.shape, histories, self.filled_after(histories, filled)
        )

    def _slide(self, values: np.ndarray, steps: int) -> np.ndarray:
        views = sliding_window_view(values, self.spacing * (steps - 1) + 1, axis=0)
        return views[:, :, :: self.spacing].transpose(0, 2, 1)


def batch_slices(n_windows: int, values_per_window: int, size: int | None = None) -> Iterator[slice]:
    """Divide windows into batches of `size`, or by default of about as many values as fit in a CPU cache."""
    size = size or min(1024, max(1, BATCH_VALUES // values_per_window))
    return (slice(start, start + size) for start in range(0, n_windows, size))
