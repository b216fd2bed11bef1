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

    No target is then on both sides, and none of those held out was filled in.
    """
    if validation is not None:
        return train, validation
    overlap = train.shape.horizon - 1
    start = len(train) - max(1, int(SHARE * (len(train) - overlap)))
    held_out = train[start:].wholly_measured()
    if not len(held_out):
        raise Incompatible(
            "This model chooses its settings on validation windows, and each of those has a filled target. "
            "Use a shorter dataset.horizon or a larger dataset.split.validation, or fill fewer rows."
        )
    return train[: start - overlap], held_out
