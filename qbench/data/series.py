"""`Series`, the form in which every dataset is loaded."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from qbench.errors import UserError


@dataclass(frozen=True)
class Series:
    """One time series or many, as finite float64 `values[row, channel]`, oldest first.

    `facts` are small values worth logging with a run, such as the hours a station is missing. `notes` are lines for the
    user on how the data was understood. Many series lie one after another: series i is named `ids[i]`, and has the rows
    `bounds[i]` to `bounds[i + 1]`.

    `future` holds the values of the known inputs (`dataset.known`) in the rows that follow, as a `Series` of those
    channels alone, with the same ids. Only a forecast reads it.

    `filled[row, channel]` is true where a value was filled in and not measured, and is `None` if there is no such
    value. A filled value may be a model's input, but it is never scored.

    `step_numbers` holds the times of rows that are dated by plain numbers, such as 1, 2, 3, and so have no `time`.
    `facts["timezone"]` names the zone whose calendar the rows keep, if `time` is in UTC.
    """

    values: np.ndarray
    channels: tuple[str, ...]
    time: pd.DatetimeIndex | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    ids: tuple[str, ...] = ()
    bounds: tuple[int, ...] = ()
    future: "Series | None" = None
    filled: np.ndarray | None = None
    step_numbers: pd.Index | None = None

    def __post_init__(self) -> None:
        if self.values.ndim != 2 or self.values.shape[1] != len(self.channels):
            raise UserError(f"Values of shape {self.values.shape} do not fit {len(self.channels)} named channels.")
        if self.filled is not None and self.filled.shape != self.values.shape:
            raise UserError(f"`filled` has the shape {self.filled.shape}, and the values have {self.values.shape}.")
        if not np.isfinite(self.values).all():
            row, column = np.argwhere(~np.isfinite(self.values))[0]
            raise UserError(f"Row {row + 1} of {self.channels[column]!r} is {self.values[row, column]}, not a number.")

    def __len__(self) -> int:
        return len(self.values)

    @property
    def local_times(self) -> pd.Index | None:
        """The rows' times in the form that steps are counted in: local timestamps, or else the step numbers."""
        if self.time is None:
            return self.step_numbers
        if self.time.tz is not None and "timezone" in self.facts:
            return self.time.tz_convert(self.facts["timezone"])
        return self.time

    def rows(self, start: int | None, stop: int | None) -> "Series":
        """Cut a single series to the rows from `start` up to `stop`, as a slice does."""
        future = self.future if stop is None or stop >= len(self) else None
        return self.take(slice(start, stop), future=future)

    def take(self, rows: slice | np.ndarray, **changes: Any) -> "Series":
        """Keep some `rows` of every field that has an entry for each row, and make `changes` to the other fields."""
        by_row = {name: getattr(self, name) for name in ("values", "time", "filled", "step_numbers")}
        return replace(self, **{name: own[rows] for name, own in by_row.items() if own is not None}, **changes)

    def member(self, index: int) -> "Series":
        """Return one of many series, by itself."""
        future = None
        if self.future is not None and self.ids[index] in self.future.ids:
            future = self.future.member(self.future.ids.index(self.ids[index]))
        return replace(self.rows(self.bounds[index], self.bounds[index + 1]), ids=(), bounds=(), future=future)

    def position(self, name: object) -> int:
        """Find the column of a channel. An exact name wins; otherwise case and spacing are ignored."""
        if str(name) in self.channels:
            return self.channels.index(str(name))
        matches = [i for i, channel in enumerate(self.channels) if fold_name(channel) == fold_name(name)]
        if len(matches) != 1:
            raise UserError(f"No column {name!r}. Columns present: {', '.join(map(repr, self.channels))}.")
        return matches[0]

    def checksum(self) -> str:
        """Return the SHA-256 of the names, times and values as read, which thus also covers the code that read them."""
        digest = hashlib.sha256(repr(self.channels).encode())
        digest.update(np.ascontiguousarray(self.values, dtype="<f8").data)
        if self.time is not None:
            digest.update(self.time.as_unit("us").asi8.tobytes())
        # Numbers that only count the rows say nothing that their order does not.
        if self.step_numbers is not None and not self._counts_by_one():
            digest.update(self.step_numbers.to_numpy("<f8").tobytes())
        if self.ids:
            digest.update(repr((self.ids, self.bounds, self.facts.get("season"))).encode())
        if self.filled is not None and self.filled.any():
            digest.update(np.packbits(self.filled).tobytes())
        return digest.hexdigest()

    def _counts_by_one(self) -> bool:
        between_series = np.array(self.bounds[1:-1], dtype=np.int64) - 1
        return bool((np.delete(np.diff(np.asarray(self.step_numbers)), between_series) == 1).all())


def fold_name(name: object) -> str:
    """Strip a column name of its case and stray spaces, so that names can be compared."""
    return " ".join(str(name).split()).casefold()
