"""The activations that the classical networks' configs can name."""

from torch import nn

from qbench.errors import require_known

ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU, "sigmoid": nn.Sigmoid}


def check_activations(**named: str | None) -> None:
    """Refuse an unknown activation, given by its config key. Any but `activation` itself may be None."""
    for key, name in named.items():
        if name is not None or key == "activation":
            require_known(f"model.{key}", name, ACTIVATIONS)


def optional_layer(name: str | None) -> list[nn.Module]:
    """Return a list with the named activation's layer, or an empty one for None."""
    return [ACTIVATIONS[name]()] if name else []
