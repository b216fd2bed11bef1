"""A multilayer perceptron."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from torch import nn

from qbench.data.windows import Shape
from qbench.errors import UserError, require_count
from qbench.models._limits import MOST_UNITS
from qbench.models._neural.activations import ACTIVATIONS, check_activations, optional_layer
from qbench.models.network import NetworkModel, on_flat_windows


@dataclass(kw_only=True, eq=False)
class MLP(NetworkModel):
    """Dense layers on the flattened window.

    Attributes:
        hidden: The width of each hidden layer.
        activation: `tanh`, `relu` or `sigmoid`, after each of them.
        output_activation: One of those, after the last layer, or None.
    """

    hidden: Sequence[int] = (5, 6)
    activation: str = "tanh"
    output_activation: str | None = None

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse unknown activations, and anything but a list of widths as `hidden`."""
        super().check(shape, n_train)
        check_activations(activation=self.activation, output_activation=self.output_activation)
        if not isinstance(self.hidden, list | tuple):
            raise UserError(f"model.hidden must be a list of widths such as [5,6], not {self.hidden!r}.")
        for width in self.hidden:
            require_count("a width in model.hidden", width, maximum=MOST_UNITS)

    def build(self, shape: Shape) -> nn.Module:
        """Make the dense layers, with an activation between each two."""
        layers: list[nn.Module] = []
        for n_in, n_out in pairwise([shape.n_inputs, *self.hidden, shape.n_outputs]):
            layers += [nn.Linear(n_in, n_out), ACTIVATIONS[self.activation]()]
        return on_flat_windows(shape, *layers[:-1], *optional_layer(self.output_activation))
