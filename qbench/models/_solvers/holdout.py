"""Validation windows for models that cannot be fitted without any."""

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible

SHARE = 0.2


def require_room(shape: Shape, n_train: int) -> None:
    """Refuse training windows that are too few for `with_validation` to hold any out."""
    if n_train < shape.horizon + 1:
        raise Incompatible(f"This model needs {shape.horizon + 1} training windows, and has {n_train}. Use more rows.")


def with_validation(train: Windows, validation: Windows | None) -> tuple[Windows, Windows]:
    """Return training and validation windows: those given, or else with the last fifth of the training ones held out.

    No target is then on both sides.
    """
    if validation is not None:
        return train, validation
    overlap = train.shape.horizon - 1
    start = len(train) - max(1, int(SHARE * (len(train) - overlap)))
    return train[: start - overlap], train[start:]
