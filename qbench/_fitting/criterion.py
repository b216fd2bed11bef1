"""A run's criterion as its config has it: naming it, checking it, and scoring forecasts by it.

Only the functions that compute a loss import torch.
"""

import sys
import uuid
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import yaml

from qbench._fitting.instantiate import Arguments, class_arguments, supplied_parts
from qbench.config.schema import RunConfig
from qbench.data.windows import Shape
from qbench.system.seeding import seeded
from qbench.system.sources import own_source

if TYPE_CHECKING:
    from qbench.training._criteria import Criterion

# Each key of the trainer that belongs to one criterion, with that criterion and the key's default.
PARAMETERS = {"quantile": ("pinball", 0.5), "huber_threshold": ("huber", 1.0)}
# The sum of the losses of `forecasts` against `targets`, both `[window, horizon, target]`.
TotalLoss = Callable[[np.ndarray, np.ndarray], float]


class LiveCriterion(str):
    """A function that no dotted path leads to, as a config holds it: text such as `<my_loss 1f3a>` that can be called.

    Each has text of its own, so that no two are taken for the same. What is written leaves the function behind.
    """

    function: Callable[..., Any]
    __name__: str

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        """Wrap a function, or any other object that can be called."""
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
        live = cls(f"<{name} {uuid.uuid4().hex[:8]}>")
        live.function = function() if isinstance(function, type) else function
        live.__name__ = name
        return live

    def __call__(self, forecasts: Any, targets: Any) -> Any:
        return self.function(forecasts, targets)

    def __deepcopy__(self, _memo: Any) -> Self:
        return self


yaml.SafeDumper.add_representer(LiveCriterion, lambda dumper, live: dumper.represent_str(str(live)))


def criterion_option(given: Any) -> Any:
    """Return the value of `trainer.criterion` for a name or a function.

    A function in one of the user's modules becomes its dotted path, so that it is stored with the model.
    """
    if isinstance(given, str) or not callable(given):
        return given
    module = getattr(given, "__module__", None) or ""
    name = getattr(given, "__name__", "")
    if getattr(sys.modules.get(module), name, None) is given and own_source(module, even_if_installed=True):
        return f"{module}.{name}"
    return LiveCriterion.of(given)


def with_criterion(config: RunConfig, given: Any) -> RunConfig:
    """Return the config with the criterion that `fit` was given.

    A model that has an option of that name, as scikit-learn's trees do, takes it as that option.
    """
    is_models_own = "criterion" in class_arguments(config.model.target)
    return config.with_values({"model.criterion" if is_models_own else "trainer.criterion": criterion_option(given)})


def criterion_label(trainer: Mapping[str, Any]) -> str:
    """Return what to call the loss of a trainer's config in a figure, such as `pinball loss at 0.9`."""
    name = str(trainer.get("criterion", "mse"))
    if name == "pinball":
        return f"pinball loss at {trainer.get('quantile', 0.5):g}"
    if name.startswith("<"):
        return name[1:].partition(" ")[0]
    return {"mse": "MSE", "mae": "MAE", "huber": "Huber loss"}.get(name, name.rpartition(".")[2])


def criterion_warnings(config: RunConfig, arguments: Arguments = class_arguments) -> list[str]:
    """Return a warning for a criterion that the model ignores, and for a parameter that the criterion ignores."""
    options = config.trainer.options
    name = options.get("criterion", "mse")
    if "trainer" not in supplied_parts(config.model, arguments):
        if name == "mse":
            return []
        return [f"{config.model.name} has no gradient trainer, so it ignores trainer.criterion={name}."]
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
