"""Reads the authors' two files: the monthly series, and the couplings of their reservoirs."""

from functools import cache

import h5py
import numpy as np
import pandas as pd

import qbench

# The file's column RV is log realized volatility, with this range mapped onto -1 to 0.
LOWEST = -4.7722718186046515
HIGHEST = -1.2543188032019446


class FileScale(qbench.Transform):
    """Shows a model the target on the scale of the file's column RV. Its forecasts are still scored as log RV."""

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Convert log RV to the file's scale."""
        return (values - LOWEST) / (HIGHEST - LOWEST) - 1

    def inverse(self, values: np.ndarray) -> np.ndarray:
        """Convert from the file's scale to log RV."""
        return (values + 1) * (HIGHEST - LOWEST) + LOWEST


def load() -> qbench.Series:
    """Load the 816 months, with `log_RV` in place of the column RV. The predictors stay as the file has them."""
    frame = pd.read_csv(qbench.fetch_file("realized-volatility.csv"), index_col="Date", parse_dates=True)
    frame["log_RV"] = FileScale().inverse(frame.pop("RV"))
    return qbench.Series(frame.to_numpy(), tuple(frame.columns), frame.index)


@cache  # a model asks again at each of the 245 origins
def couplings(draw: int) -> np.ndarray:
    """Return one of the authors' random draws of the couplings J[i, j] between ten qubits."""
    with h5py.File(qbench.fetch_file("realized-volatility-couplings.jld2")) as file:
        # Julia wrote the array, so its axes are in the opposite order.
        return file["ms"][()].T[draw]
