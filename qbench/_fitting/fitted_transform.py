"""The transform that `dataset.transform` names, as fitted to each series, with the checks of its contract."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from qbench.data._transform import BUILT_IN_TRANSFORMS, Transform
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.errors import MOST_ROWS, CannotBeSaved, Incompatible, UserError, require_count
from qbench.system._wording import counted, quoted
from qbench.system.lookup import locate
from qbench.system.seeding import seeded

ROWS_TRIED = 200
TOLERANCE = 1e-6  # as a share of the values' size


@dataclass(frozen=True, eq=False)
class FittedTransform:
    """A transform of the targets, for one series or many.

    Attributes:
        name: What the config calls it.
        plain: An instance that was never fitted. It serves every series if the transform learns nothing.
        by_series: If it does learn, a fitted instance under the id of each series, which is "" for a single one.
        sample: Some training rows of the first of those, to try a stored copy on. They are not stored themselves.
    """

    name: str
    plain: Transform
    by_series: Mapping[str, Transform] = field(default_factory=dict)
    sample: np.ndarray | None = None

    @classmethod
    def named(cls, name: str, path: str | None = None) -> Self:
        """Make the transform of this name, not yet fitted. `path` is where to import it from, if not from its name."""
        found = BUILT_IN_TRANSFORMS.get(name) or locate(path or name)
        if not (isinstance(found, type) and issubclass(found, Transform)) or inspect.isabstract(found):
            raise UserError(
                f"dataset.transform={name} must be a subclass of qbench.Transform, with forward and inverse."
            )
        with _blamed_on(name, "its constructor, which is given no arguments"):
            plain = found()
        require_count(f"rows_back of {name}", plain.rows_back, minimum=0, maximum=MOST_ROWS)
        return cls(name, plain)

    @property
    def learns(self) -> bool:
        """Whether the transform has a `fit`, and so needs an instance for each series."""
        return hasattr(self.plain, "fit")

    def covering(self, targets: np.ndarray, rows: Spans) -> Self:
        """Return a copy that is also fitted to the `rows` of `targets[row, target]` of each new series."""
        if not self.learns:
            return self
        by_series = dict(self.by_series)
        sample = self.sample
        for name, start, stop in zip(rows.ids or [""], rows.starts, rows.stops, strict=True):
            if name in by_series:
                continue
            with _blamed_on(self.name, "fit"), seeded(0):
                by_series[name] = type(self.plain)()
                by_series[name].fit(np.array(targets[start:stop]))  # type: ignore[attr-defined]
            if len(by_series) == 1:
                sample = np.array(targets[start:stop][:ROWS_TRIED])
        return replace(self, by_series=by_series, sample=sample)

    def forward(self, targets: np.ndarray, firsts: np.ndarray, names: Sequence[str], spacing: int) -> np.ndarray:
        """Transform `targets[row, target]`, in which the series `names` begin at the rows `firsts`.

        The row before a row is the one `spacing` rows back. Every row keeps its place, so the first
        `rows_back * spacing` of each series hold nothing of use.
        """
        if not self.learns:
            return self._forward_spaced(self.plain, targets, spacing)
        parts = zip(names, np.split(targets, firsts[1:]), strict=True)
        return np.concatenate([self._forward_spaced(self.by_series[name], part, spacing) for name, part in parts])

    def inverse(self, forecasts: np.ndarray, before: np.ndarray, members: np.ndarray, ids: Sequence[str]) -> np.ndarray:
        """Put `forecasts[window, step, target]` in original units. Window i is of the series `ids[members[i]]`.

        `before[window, row, target]` are the `rows_back` steps up to each origin.
        """
        if not self.learns:
            return self._inverse(self.plain, forecasts, before)
        original = np.empty(forecasts.shape)
        for member in np.unique(members).tolist():
            own = members == member
            original[own] = self._inverse(self.by_series[ids[member] if ids else ""], forecasts[own], before[own])
        return original

    def require_accepted(self, series: Series, names: Sequence[str]) -> None:
        """Refuse a series in whose channels `names` there is a value that cannot be transformed, and say where."""
        targets = series.values[:, [series.position(name) for name in names]]
        with _blamed_on(self.name, "accepts"):
            refused = ~self.plain.accepts(targets)
        if not refused.any():
            return
        row, target = np.argwhere(refused)[0]
        place = place_of_row(series, row)
        raise Incompatible(
            f"dataset.transform={self.name} cannot take {quoted(names[target])}, which is {targets[row, target]:g} "
            f"{place} ({counted(int(refused.sum()), 'such value')}). {self.plain.DOMAIN}".strip()
        )

    def require_contract(self, targets: np.ndarray, name: str) -> None:
        """Refuse a transform that reads other rows than it declares, or that its inverse does not undo.

        `targets[row, target]` are training rows of the series `name`.
        """
        transform = self.by_series[name] if self.learns else self.plain
        back = transform.rows_back
        rows = targets[: back + ROWS_TRIED]
        if len(rows) < back + 2:
            return
        whole = self._forward(transform, rows)
        half = len(whole) // 2
        halves = [self._forward(transform, rows[: back + half]), self._forward(transform, rows[half:])]
        if not _are_close(np.concatenate(halves), whole):
            raise UserError(
                f"A value from dataset.transform={self.name} depends on later rows, or on more than its "
                f"rows_back={back} earlier ones, which would leak into the forecasts. Work out a mean or a maximum in "
                "`fit`, not in `forward`, and declare the rows that it looks back."
            )
        if not _are_close(self._inverse(transform, whole[None], rows[None, :back])[0], rows[back:]):
            raise UserError(f"The inverse of dataset.transform={self.name} does not give the training rows back.")

    def states(self) -> list[dict[str, np.ndarray]]:
        """Return what was learnt of each series, in the order of `by_series`. Refuse if that is not all of it."""
        states = [transform.state() for transform in self.by_series.values()]
        if self.sample is None or len(self.sample) <= self.plain.rows_back:
            return states
        first = next(iter(self.by_series.values()))
        try:
            copy = self.restored([""], states[:1]).by_series[""]
            is_same = _are_close(self._forward(copy, self.sample), self._forward(first, self.sample))
        except UserError:
            is_same = False
        if not is_same:
            left_out = ", ".join(name for name in vars(first) if name not in states[0]) or "what it learnt"
            raise CannotBeSaved(
                f"dataset.transform={self.name} cannot be stored: {left_out} would be lost. Keep what `fit` learns in "
                "attributes that are arrays or numbers, or define `state` and `restore`."
            )
        return states

    def restored(self, names: Sequence[str], states: Sequence[dict[str, np.ndarray]]) -> Self:
        """Return a copy that has the fits of the series `names`, from what `states` returned."""
        by_series = {}
        with _blamed_on(self.name, "restore"):
            for name, state in zip(names, states, strict=True):
                by_series[name] = type(self.plain)()
                by_series[name].restore(state)
        return replace(self, by_series=by_series, sample=None)

    def _forward_spaced(self, transform: Transform, targets: np.ndarray, spacing: int) -> np.ndarray:
        if not transform.rows_back:
            return self._forward(transform, targets)
        transformed = np.zeros(targets.shape)
        lost = transform.rows_back * spacing
        for first in range(min(spacing, len(targets) - lost)):
            transformed[first + lost :: spacing] = self._forward(transform, targets[first::spacing])
        return transformed

    def _forward(self, transform: Transform, rows: np.ndarray) -> np.ndarray:
        with _blamed_on(self.name, "forward"):
            # It gets a copy, since it may write into its argument.
            transformed = np.asarray(transform.forward(np.array(rows, order="C")), dtype=np.float64)
        back = transform.rows_back
        self._require_shape("forward", transformed, (len(rows) - back, rows.shape[1]))
        if not np.isfinite(transformed).all():
            row, target = np.argwhere(~np.isfinite(transformed))[0]
            raise Incompatible(
                f"dataset.transform={self.name} turns the value {rows[back + row, target]:g} into "
                f"{transformed[row, target]}. Use a transform that is defined on every value of the targets."
            )
        return transformed

    def _inverse(self, transform: Transform, forecasts: np.ndarray, before: np.ndarray) -> np.ndarray:
        with _blamed_on(self.name, "inverse"):
            original = np.asarray(transform.inverse_of_each(np.array(forecasts), np.array(before)), dtype=np.float64)
        self._require_shape("inverse", original, forecasts.shape)
        return original

    def _require_shape(self, method: str, values: np.ndarray, expected: tuple[int, ...]) -> None:
        if values.shape != expected:
            raise UserError(
                f"The {method} of dataset.transform={self.name} gave the shape {list(values.shape)}, not "
                f"{list(expected)}. forward drops rows_back={self.plain.rows_back} rows, and inverse none."
            )


def place_of_row(series: Series, row: int) -> str:
    """Say where a row is, for a message: by its time if it has one, and by its series if there are many."""
    firsts = Spans.whole(series).firsts
    member = int(np.searchsorted(firsts, row, side="right")) - 1
    place = f"in row {row - firsts[member] + 1} of its values"
    if series.time is not None:
        place = f"at {str(series.time[row]).removesuffix(' 00:00:00')}"
    if series.ids:
        place += f" in the series {quoted(series.ids[member])}"
    return place


def _are_close(one: np.ndarray, other: np.ndarray) -> bool:
    return bool((np.abs(one - other) <= TOLERANCE * np.abs(other).max(axis=0) + 1e-12).all())


@contextmanager
def _blamed_on(name: str, method: str) -> Iterator[None]:
    """Report an error in a transform's own code as the user's. NumPy stays silent, since results are checked."""
    try:
        with np.errstate(all="ignore"):
            yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"dataset.transform={name} failed in {method}: {type(error).__name__}: {error}") from error
