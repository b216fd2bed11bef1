"""Finding the operation that made a forecast, or its gradient, NaN."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from qbench._compiler.nan_flag import OUT_OF_RANGE, seeking_nan
from qbench._compiler.torch_internals import DispatchHook, operation_name
from qbench._compiler.tracing.call_stack import users_line
from qbench._compiler.tracing.graph_breaks import tensors_in
from qbench.data.windows import batch_slices
from qbench.system.seeding import seeded
from qbench.training.steps import gather

# Torch's operations that take values from -1 to 1, with their usual names, and those that need positive values.
BOUNDED = {"acos": "arccos", "asin": "arcsin", "atanh": "arctanh"}
POSITIVE = {"log", "log2", "log10", "log1p", "sqrt", "rsqrt", "pow"}


class _Found(Exception):
    """Ends the search. The message is the cause and its fix."""


def nan_cause(network: nn.Module, inputs: np.ndarray, like: Tensor, slopes: bool = False) -> str | None:
    """Name the function that was given a value outside its domain, and the fix, or return None.

    With `slopes`, a value at the very edge of a domain counts too, since its gradient is infinite. `like` has the
    precision and the device that the network takes.
    """
    if not np.isfinite(inputs).all():
        return None
    network.eval()
    with seeded(0), np.errstate(all="ignore"):
        for batch in batch_slices(len(inputs), inputs[0].size, 64):
            windows = gather(inputs, batch, like)
            if _fails(network, windows, slopes):
                failing = (window for window in windows.split(1) if _fails(network, window, slopes))
                return _first_fault(network, next(failing, windows), slopes)
    return None


def _fails(network: nn.Module, windows: Tensor, slopes: bool) -> bool:
    """Tell whether a forecast, or with `slopes` its gradient, is not finite."""
    with torch.set_grad_enabled(slopes):
        found = [network(windows).sum()]
    if found[0].requires_grad:
        weights = [parameter for parameter in network.parameters() if parameter.requires_grad]
        found += torch.autograd.grad(found[0], weights, materialize_grads=True)
    return not all(part.isfinite().all() for part in found)


def _first_fault(network: nn.Module, windows: Tensor, slopes: bool) -> str | None:
    """Run the network while watching each operation, and describe the first that goes wrong."""
    edges: list[str] = []

    def watch(function: Any, args: Any, kwargs: Any) -> Any:
        name = operation_name(function).removesuffix("_")
        given = list(tensors_in(args))
        if name not in (*BOUNDED, *POSITIVE, "div", "reciprocal") or not all(part.isfinite().all() for part in given):
            return function(*args, **kwargs)
        argument = given[0].detach().clone()
        result = function(*args, **kwargs)
        if not result.isfinite().all():
            _raise_fault(name, argument.expand(result.shape)[~result.isfinite()][0].item(), args[-1])
        if slopes and given[0].requires_grad and name in ("acos", "asin", "sqrt"):
            edge = 0 if name == "sqrt" else 1
            if (argument.abs() == edge).any():
                limits = "-0.999, 0.999" if edge else "min=1e-12"
                edges.append(
                    f"{BOUNDED.get(name, name)} ({users_line()}) has an infinite slope at {edge}, which its argument "
                    f"reached. Keep it inside, as in torch.clamp(x, {limits})."
                )
        return result

    token = seeking_nan.set(True)
    try:
        with torch.enable_grad(), np.errstate(invalid="raise", divide="raise"), DispatchHook(watch):
            network(windows)
    except FloatingPointError as error:
        return f"NumPy says: {error}. {OUT_OF_RANGE}"
    except (_Found, ValueError) as error:  # PennyLane's own checks raise ValueError
        return str(error)
    finally:
        seeking_nan.reset(token)
    return edges[0] if edges else None


def _raise_fault(name: str, value: float, last_argument: Any) -> None:
    """End the search if `value` is outside the domain of an operation, and return if it merely overflowed."""
    if name in BOUNDED:
        side = "above 1" if value > 0 else "below -1"
        raise _Found(f"{BOUNDED[name]} ({users_line()}) was given {value:.6g}, a value {side}. {OUT_OF_RANGE}")
    if name in POSITIVE and value <= 0 and (name != "pow" or value > -1e100):
        raise _Found(
            f"{name} ({users_line()}) was given {value:.6g}, and needs a positive value. Scaled inputs reach 0, and "
            "can fall below it after the training rows. Clip the argument, as in torch.clamp(x, min=1e-12)."
        )
    if name == "reciprocal" or (name == "div" and (torch.as_tensor(last_argument) == 0).any()):
        raise _Found(
            f"There was a division by zero ({users_line()}), as when a window that is flat or all zero is normalised. "
            "Add a small number to the divisor."
        )
