"""The loss that the authors' notebooks call QLIKE."""

import numpy as np


def their_qlike(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Sum r - ln r - 1 over the test months, where r is the actual log RV divided by its forecast.

    This is not Patton's QLIKE, which takes the ratio of the variances themselves.
    """
    ratio = actual / forecast
    return np.sum(ratio - np.log(ratio) - 1)
