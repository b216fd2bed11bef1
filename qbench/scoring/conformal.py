"""Split conformal intervals: each step's band is a quantile of that step's errors on the test windows."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qbench.errors import UserError

log = logging.getLogger(__name__)

# Above these sizes, evenly spaced windows are kept.
MOST_VALUES = 200_000
MOST_WINDOWS = 5000
FEWEST_WINDOWS = 100  # are kept however many values each has


@dataclass(frozen=True, eq=False)
class HeldOutErrors:
    """A model's errors on the test windows, from which its intervals are made.

    `sizes[window, step, target]` are absolute errors, each as a multiple of its series' usual change from row to row.
    They are NaN where the value was filled in, or the series is constant. Windows that share part of their future err
    alike: at each step they are worth `independent[step]` windows.
    """

    sizes: np.ndarray
    independent: np.ndarray

    def half_widths(self, level: float) -> np.ndarray:
        """Return half the width, `[step, target]`, of an interval that is to hold `level` percent of the values."""
        share = level / 100
        needed = math.ceil(share / (1 - share) - 1e-9)
        widths = np.full(self.sizes.shape[1:], np.nan)
        thin_steps: list[int] = []
        for target in range(self.sizes.shape[-1]):
            sizes = np.sort(self.sizes[:, :, target], axis=0)  # NaN comes last
            counts = np.isfinite(sizes).sum(axis=0)
            if counts.min() < needed:
                raise UserError(
                    f"There are too few errors for a {level:g}% interval: it takes {needed} test windows, and this "
                    f"model has {counts.min()}. Ask for a lower level, or fit it with a larger dataset.split.test."
                )
            # The usual rank is (n + 1) * share. Errors that come in runs pull a quantile towards the median.
            runs = np.maximum(counts / self.independent, 1)
            ranks = np.ceil(share * (counts + 1) + max(share - 0.5, 0) * (runs - 1) - 1e-9).astype(int)
            widths[:, target] = sizes[np.minimum(ranks, counts) - 1, np.arange(len(ranks))]
            thin_steps += np.flatnonzero(ranks > counts).tolist()
        if thin_steps:
            log.warning(
                "The test windows overlap, which leaves too few independent errors for a %g%% interval from step %d "
                "on. There it spans the largest error seen, and is likely to be too narrow.",
                level,
                min(thin_steps) + 1,
            )
        return widths


class ErrorSample:
    """Keeps the errors of evenly spaced test windows as they are scored.

    There will be `n_windows` in all, over `n_series`, each with `n_outputs` values. `overlaps[step]` origins in a row
    precede one target. With `at_random`, as many windows are kept but with no fixed stride, which could fall in step
    with values that were filled in every weekend.
    """

    def __init__(
        self, n_windows: int, n_series: int, n_outputs: int, overlaps: np.ndarray, at_random: bool = False
    ) -> None:
        room = min(MOST_WINDOWS, max(FEWEST_WINDOWS, MOST_VALUES // n_outputs))
        self._stride = math.ceil(n_windows / room)
        self._random = np.random.default_rng(0) if at_random else None
        self._seen = 0
        self._kept: list[np.ndarray] = []
        # Whether an error is among the largest changes sooner than the error itself: in about half the overlap.
        self._independent = np.maximum(n_series, n_windows / ((overlaps + 1) / 2))

    def next_kept(self, n_windows: int) -> slice | np.ndarray:
        """Count the next `n_windows` as seen, and return which of them to pass to `keep`."""
        if self._random is not None:
            return self._random.integers(self._stride, size=n_windows) == 0
        first = -self._seen % self._stride
        self._seen += n_windows
        return slice(first, None, self._stride)

    def keep(self, errors: np.ndarray) -> None:
        """Store the sizes of errors `[window, step, target]`."""
        if self._random is not None:
            errors = errors[~np.isnan(errors).all(axis=(1, 2))]
        self._kept.append(np.abs(errors).astype(np.float32))

    def finished(self) -> HeldOutErrors:
        """Return all the errors that were kept."""
        sizes = np.concatenate(self._kept)
        return HeldOutErrors(sizes, np.minimum(self._independent, len(sizes)))


def read_levels(levels: float | str | Sequence[float | str] | None) -> list[float]:
    """Read interval levels, such as 80 or `95%`, as distinct percentages in rising order."""
    if levels is None:
        return []
    found = set()
    for level in np.ravel(levels).tolist():
        try:
            number = float(str(level).removesuffix("%"))
        except ValueError:
            number = math.nan
        if not 1 <= number < 100:
            raise UserError(f"A level is a percentage from 1 to below 100, such as 80 or 95, not {level!r}.")
        found.add(number)
    return sorted(found)
