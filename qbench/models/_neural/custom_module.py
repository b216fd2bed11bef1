"""A user's own torch module as a model."""

from dataclasses import dataclass, field
from typing import Any

import torch
from torch import nn

from qbench.data.windows import Shape
from qbench.errors import UserError
from qbench.models.hybrid import TorchLayerModel
from qbench.models.network import NetworkModel, precision_advice
from qbench.system.lookup import locate
from qbench.system.seeding import seeded
from qbench.training._untrained_weights import unregistered


@dataclass(kw_only=True, eq=False)
class CustomModule(TorchLayerModel):
    """A user's torch module, trained like any shipped network.

    Attributes:
        module: The dotted path of its class. `module(shape, **options)` must map `[window, lookback, channel]` to
            `[window, horizon, target]`.
        options: The keyword arguments of its constructor.
    """

    module: Any
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_users(self) -> bool:
        """True, since the network is the user's even though this class is not."""
        return True

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a module that fails on a small batch, or that returns the wrong shape."""
        super().check(shape, n_train)
        try_network(self, shape, f"The module {getattr(self.module, '__name__', self.module)}")

    def build(self, shape: Shape) -> nn.Module:
        """Import the user's class and construct it."""
        module = locate(self.module)
        if not (isinstance(module, type) and issubclass(module, nn.Module)):
            raise UserError(f"model.module={self.module} must name a subclass of torch.nn.Module.")
        return module(shape, **self.options)


def try_network(model: NetworkModel, shape: Shape, name: str) -> None:
    """Run a user's network on a small batch, so that a fault in it is reported once and before any work."""
    batch = torch.linspace(0.1, 0.9, 3 * shape.n_inputs).reshape(3, shape.lookback, shape.n_channels)
    network = None
    try:
        network = model.initial_network(shape)
        with seeded(model.seed), torch.no_grad():
            found = list(network.eval()(batch.to(model.trainer.example())).shape)
    except UserError:
        raise
    except Exception as error:
        notices = [] if network is None else unregistered(network)
        if advice := precision_advice(error, model.trainer.precision):
            notices = [*notices, advice]
        strays = "".join(f"{notice}\n" for notice in notices)
        raise UserError(
            f"{name} failed on a batch of shape {list(batch.shape)} with {type(error).__name__}: {error}\n"
            f"{strays}docs/extending.md says how it is called."
        ) from error
    expected = [3, shape.horizon, shape.n_targets]
    if found != expected:
        raise UserError(f"{name} returned shape {found}; [window, horizon, target] is {expected}.")
