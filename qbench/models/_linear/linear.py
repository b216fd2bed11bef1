"""Linear (Zeng et al. 2023): one linear layer from a channel's past to its future."""

from dataclasses import dataclass

from torch import nn

from qbench.data.windows import Shape
from qbench.models._neural.bfloat16_dense import Dense
from qbench.models.network import NetworkModel, PerChannel


@dataclass(kw_only=True, eq=False)
class Linear(NetworkModel):
    """Forecasts each target from its own past, by one linear layer that gradient descent trains for all targets."""

    @property
    def uses_known_inputs(self) -> bool:
        """False, since each target is forecast from its own past alone."""
        return False

    def build(self, shape: Shape) -> nn.Module:
        """Make the layer, shared by the targets."""
        return PerChannel(shape, Dense(shape.lookback, shape.horizon))
