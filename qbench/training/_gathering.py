"""Copying batches of windows into tensors."""

from dataclasses import replace

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor

from qbench.data._sliding import series_under, slides
from qbench.data.windows import Windows


def gather(windows: np.ndarray, chosen: np.ndarray | slice, like: Tensor) -> Tensor:
    """Copy some windows into a tensor `[window, step, channel]` whose steps lie side by side in memory."""
    by_channel = windows.transpose(0, 2, 1)
    batch: np.ndarray
    if isinstance(chosen, slice):
        batch = np.array(by_channel[chosen], dtype=_numpy_dtype(like), order="C")
    else:
        batch = np.empty((len(chosen), *by_channel.shape[1:]), dtype=_numpy_dtype(like))
        for row, index in enumerate(chosen):
            batch[row] = by_channel[index]
    return torch.from_numpy(batch.transpose(0, 2, 1)).to(like.device)


def laid_out_for_gathering(windows: Windows, like: Tensor) -> Windows:
    """Return the same windows in a form that `gather` copies without converting or transposing them.

    Only windows that slide over one series are changed, since only that series then has to be copied.
    """

    def laid_out(part: np.ndarray) -> np.ndarray:
        if not slides(part):
            return part
        by_channel: np.ndarray = np.ascontiguousarray(series_under(part).T, _numpy_dtype(like))
        return sliding_window_view(by_channel, part.shape[1], axis=1).transpose(1, 2, 0)

    return replace(windows, inputs=laid_out(windows.inputs), targets=laid_out(windows.targets))


def _numpy_dtype(like: Tensor) -> type:
    return np.float32 if like.dtype == torch.float32 else np.float64
