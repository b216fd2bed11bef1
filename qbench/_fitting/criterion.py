"""A run's criterion as its config has it: naming it, checking it, and scoring forecasts by it.

Only the functions that compute a loss import torch.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qbench._fitting.instantiate import Arguments, class_arguments, supplied_parts
from qbench.config.schema import RunConfig
from qbench.data.windows import Shape
from qbench.system._function_names import function_name, short_name
from qbench.system.seeding import seeded

if TYPE_CHECKING:
    from qbench.training._criteria import Criterion

# Each key of the trainer that belongs to one criterion, with that criterion and the key's default.
PARAMETERS = {"quantile": ("pinball", 0.5), "huber_threshold": ("huber", 1.0)}
# The sum of the losses of `forecasts` against `targets`, both `[window, horizon, target]`.
TotalLoss = Callable[[np.ndarray, np.ndarray], float]


def with_criterion(config: RunConfig, given: Any) -> RunConfig:
    """Return the config with the criterion that `fit` was given.

    A model that has an option of that name, as scikit-learn's trees do, takes it as that option.
    """
    is_models_own = "criterion" in class_arguments(config.model.target)
    return config.with_values({"model.criterion" if is_models_own else "trainer.criterion": function_name(given)})


def criterion_label(trainer: Mapping[str, Any]) -> str:
    """Return what to call the loss of a trainer's config in a figure, such as `pinball loss at 0.9`."""
    name = str(trainer.get("criterion", "mse"))
    if name == "pinball":
        return f"pinball loss at {trainer.get('quantile', 0.5):g}"
    return {"mse": "MSE", "mae": "MAE", "huber": "Huber loss"}.get(name, short_name(name))


def criterion_warnings(config: RunConfig, arguments: Arguments = class_arguments) -> list[str]:
    """Return a warning for a criterion that the model ignores, and for a parameter that the criterion ignores."""
    options = config.trainer.options
    name = options.get("criterion", "mse")
    if "trainer" not in supplied_parts(config.model, arguments):
        if name == "mse":
            return []
        return [
            f"{config.model.name} has no gradient trainer, so it ignores trainer.criterion={short_name(str(name))}."
        ]
    warnings = []
    for key, (owner, default) in PARAMETERS.items():
        if name != owner and options.get(key, default) != default:
            warnings.append(f"trainer.{key} has no effect without trainer.criterion={owner}.")
    return warnings


def check_criterion(config: RunConfig, shape: Shape) -> None:
    """Try the run's criterion on a small batch, so that a fault in it is reported once and before any work."""
    criterion = _criterion_unless_mse(config)
    if criterion is not None:
        forecasts, targets = np.random.default_rng(0).uniform(0.1, 0.9, (2, 3, shape.horizon, shape.n_targets))
        with seeded(0):
            criterion.total_and_slopes(_tensor(forecasts, config), _tensor(targets, config), 1)


def tuning_loss(config: RunConfig) -> tuple[str, TotalLoss]:
    """Return the key under which trials record their validation loss, and the loss that they are compared by.

    That is the configured criterion, also in a trial that trains on another one.
    """
    criterion = _criterion_unless_mse(config)
    if criterion is None:
        return "validation_mse", lambda forecasts, targets: np.square(forecasts - targets).sum()

    def total(forecasts: np.ndarray, targets: np.ndarray) -> float:
        return criterion.total(_tensor(forecasts, config), _tensor(targets, config))

    return "validation_loss", total


def _tensor(values: np.ndarray, config: RunConfig) -> Any:
    """Copy values into a tensor of the trainer's precision, on its device."""
    import torch

    options = config.trainer.options
    dtype = torch.float32 if options.get("precision") == "float32" else torch.float64
    return torch.tensor(np.array(values), dtype=dtype, device=options.get("device", "cpu"))


def _criterion_unless_mse(config: RunConfig) -> "Criterion | None":
    options = config.trainer.options
    if options.get("criterion", "mse") == "mse" or "trainer" not in supplied_parts(config.model):
        return None
    from qbench.training._criteria import make_criterion

    return make_criterion(options["criterion"], **{key: options[key] for key in PARAMETERS if key in options})
