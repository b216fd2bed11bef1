"""Shortcuts for windows that are views of one series, each starting a row after the one before."""

import numpy as np


def slides(windows: np.ndarray) -> bool:
    """Tell whether each of `windows[window, step, ...]` is the one before it, moved on by a step."""
    return windows.size > 0 and windows.strides[0] == windows.strides[1]


def series_under(windows: np.ndarray) -> np.ndarray:
    """Return a copy of the rows that some sliding windows cover."""
    return np.concatenate([windows[:, 0], windows[-1, 1:]])


def summed_products(left: np.ndarray, right: np.ndarray, n_windows: int) -> np.ndarray:
    """Multiply the windows over two series `[row, channel]`, each of which is covered by exactly `n_windows` of them.

    Entry `[i, j]` is step i of a left window times step j of the right one, summed over all windows and channels. It
    differs from its diagonal neighbour only by the products at the two ends of the series, so no more than the first
    row and column have to be summed in full.
    """
    changes = left[n_windows:] @ right[n_windows:].T - left[:-n_windows] @ right[:-n_windows].T
    products = np.zeros((changes.shape[0] + 1, changes.shape[1] + 1))
    for lefts, rights in zip(left.T, right.T, strict=True):
        products[0] += np.correlate(rights, lefts[:n_windows])
        products[1:, 0] += np.correlate(lefts, rights[:n_windows])[1:]
    for i in range(1, len(products)):
        products[i, 1:] = products[i - 1, :-1] + changes[i - 1]
    return products
