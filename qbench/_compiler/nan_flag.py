"""What circuits and the trainer share in order to name the cause of a NaN. `training/nan_cause.py` does the search."""

from contextvars import ContextVar

# Set while the cause of a NaN is sought: a compiled circuit then runs its Python too, where the search can see it.
seeking_nan: ContextVar[bool] = ContextVar("seeking_nan", default=False)

OUT_OF_RANGE = (
    "Scaling is fitted on the training rows, so later values can fall outside its range. "
    "Clip the argument, as in torch.clamp(x, -1, 1), or encode with arctan."
)
