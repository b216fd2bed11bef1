"""Passing a recurrent model over a series, taking up where an earlier pass of the same run left off.

Test windows are scored in batches, and each rolling origin adds a few rows. Starting each from the series' first row
would take time that grows with the square of its length.
"""

import copy
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from qbench.models._features import cache as feature_cache
from qbench.models.base import Model

# Takes some rows and the state before them, and returns their features and the state after them.
Advance = Callable[[np.ndarray, Any], tuple[np.ndarray, Any]]
# The number of a row, and the features of the rows from that one on.
Chunk = tuple[int, np.ndarray]


class _Pass(NamedTuple):
    """The rows that have been read, the state after them, and the features of the latest, or of all if they fit."""

    rows: np.ndarray
    state: Any
    chunks: list[Chunk]

    def serves(self, rows: np.ndarray, first: int) -> bool:
        """Tell whether it is of the same series as `rows`, and has not dropped the features from `first` on."""
        shared = min(len(rows), len(self.rows))
        return self.chunks[0][0] <= first and np.array_equal(rows[:shared], self.rows[:shared])


def features_along(
    model: Model, advance: Advance, series: Hashable, rows: np.ndarray, first: int, chunk_rows: int
) -> Iterator[Chunk]:
    """Yield the features of `rows[row, channel]` from the row `first` on, in chunks.

    `series` stands for whatever `advance` depends on besides the model, such as the series' scaling.
    """
    cache = feature_cache.current_cache()
    digest = cache and cache.digest(model)
    earlier = cache.get((digest, series)) if cache and digest else None
    n_read, state, chunks = 0, None, []
    if earlier is not None and earlier.serves(rows, first):
        n_read, state, chunks = len(earlier.rows), copy.deepcopy(earlier.state), list(earlier.chunks)
    for chunk in chunks:
        yield from _between(chunk, first, len(rows))
    if n_read >= len(rows):
        return

    n_bytes = sum(features.nbytes for _, features in chunks)
    for start in range(n_read, len(rows), chunk_rows):
        features, state = advance(rows[start : start + chunk_rows], state)
        chunks.append((start, features))
        n_bytes += features.nbytes
        while len(chunks) > 1 and (digest is None or n_bytes > feature_cache.MOST_BYTES // 2):
            n_bytes -= chunks.pop(0)[1].nbytes
        yield from _between(chunks[-1], first, len(rows))
    # A pass that changed the model, as by drawing weights on first use, is one that the next fit needs too.
    if cache and digest and cache.digest(model) == digest:
        n_bytes += rows.nbytes + getattr(state, "nbytes", 0)
        cache.put((digest, series), _Pass(rows.copy(order="K"), copy.deepcopy(state), chunks), n_bytes)


def _between(chunk: Chunk, first: int, stop: int) -> Iterator[Chunk]:
    """Yield the part of a chunk that is of the rows `first` to `stop`, if it has any."""
    start, features = chunk
    low, high = max(first, start), min(stop, start + len(features))
    if low < high:
        yield low, features[low - start : high - start]
