"""One target's fit by a statistical model, as it is stored."""

import hashlib
from typing import Any

import numpy as np

from qbench.data._rounding import is_constant
from qbench.models._statistical.units import Units

# `start`, `stop` and `digest` are of the rows fitted to, and `season` and `units` are those used. `parameters` is None
# if the rows were constant, or if the fit `failed`, which then holds the reason.
Fit = dict[str, Any]


def units_of(fit: Fit) -> Units:
    """Return the units that a fit was made in. One in model format 1 or 2 was made in the series' own."""
    return Units(*fit.get("units", ()))


def was_constant(fit: Fit) -> bool:
    """Tell whether the rows were constant, so that there was nothing to fit."""
    return not fit["parameters"] and not fit["failed"]


def count_constant(rows: np.ndarray) -> int:
    """Count the rows at the start that are one value, to within rounding."""
    varies = ~is_constant(np.minimum.accumulate(rows), np.maximum.accumulate(rows))
    return int(varies.argmax()) if varies.any() else len(rows)


def is_fit_of(fit: Fit, history: np.ndarray) -> bool:
    """Tell whether a history has the rows that a fit was made on, in the same place."""
    return bool(fit["digest"] == digest(units_of(fit).apply(history[fit["start"] : fit["stop"]])))


def digest(rows: np.ndarray) -> str:
    """Hash rows in single precision, so that another parser's last digit does not make them other rows."""
    with np.errstate(over="ignore"):
        return hashlib.sha256(rows.astype("<f4").tobytes()).hexdigest()[:16]
