"""Informer, Autoformer, FEDformer and PatchTST: neuralforecast's networks, under qbench's trainer and splits."""

import logging
import os
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils import parametrize

from qbench.data.windows import Shape
from qbench.errors import Incompatible, require_count, require_known
from qbench.models._limits import MOST_LAYERS, MOST_UNITS
from qbench.models._neural.custom_module import try_network
from qbench.models.network import NetworkModel, PerChannel
from qbench.system._libraries import import_library
from qbench.system.seeding import seed_in_32_bits

ARCHITECTURES = ("Informer", "Autoformer", "FEDformer", "PatchTST")
SHORTEST_LOOKBACK = 8
EVALUATION_ROWS = 64
# The options of neuralforecast that set a network's size.
LARGEST_OPTIONS = {
    "encoder_layers": MOST_LAYERS,
    "decoder_layers": MOST_LAYERS,
    "hidden_size": MOST_UNITS,
    "conv_hidden_size": MOST_UNITS,
    "linear_hidden_size": MOST_UNITS,
    "MovingAvg_window": MOST_UNITS,
}


@dataclass(kw_only=True, eq=False)
class Transformer(NetworkModel):
    """One of neuralforecast's Transformers, applied to each target's own past. It always trains in float32.

    Attributes:
        architecture: `Informer`, `Autoformer`, `FEDformer` or `PatchTST`.
        options: Keyword arguments of that class in neuralforecast.
    """

    architecture: str
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.trainer = replace(self.trainer, precision="float32")

    @property
    def uses_known_inputs(self) -> bool:
        """False, since each target is forecast from its own past alone."""
        return False

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, a short look-back, and an installation without neuralforecast."""
        require_known("model.architecture", self.architecture, ARCHITECTURES)
        for name, largest in LARGEST_OPTIONS.items():
            if isinstance(self.options, dict) and name in self.options:
                require_count(f"model.options.{name}", self.options[name], minimum=0, maximum=largest)
        import_library("neuralforecast.models")
        if shape.lookback < SHORTEST_LOOKBACK:
            raise Incompatible(f"{self.architecture} needs dataset.lookback={SHORTEST_LOOKBACK} or more.")
        super().check(shape, n_train)
        try_network(self, shape, self.architecture)

    def build(self, shape: Shape) -> nn.Module:
        """Make neuralforecast's network, shared by the targets."""
        models = import_library("neuralforecast.models")
        logging.getLogger("lightning_fabric.utilities.seed").setLevel(logging.ERROR)
        with _global_seeds_kept():
            network = getattr(models, self.architecture)(
                h=shape.horizon, input_size=shape.lookback, random_seed=seed_in_32_bits(self.seed), **self.options
            )
        for module in list(network.modules()):
            for name, parameter in list(module.named_parameters(recurse=False)):
                if parameter.is_complex():
                    parametrize.register_parametrization(module, name, _RealAndImaginary())
        return PerChannel(shape, _OnRows(network))


class _OnRows(nn.Module):
    """Calls one of neuralforecast's networks as a module from `[row, lookback]` to `[row, horizon]`."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, rows: Tensor) -> Tensor:
        if self.training:
            return self._forecast(rows)
        forecasts = []
        with torch.random.fork_rng(devices=[]):
            for part in rows.split(EVALUATION_ROWS):
                torch.default_generator.manual_seed(0)  # Informer samples keys even when it is not training
                forecasts.append(self._forecast(part))
        return torch.cat(forecasts)

    def _forecast(self, rows: Tensor) -> Tensor:
        return self.network({"insample_y": rows[:, :, None], "futr_exog": None})[:, :, 0]


class _RealAndImaginary(nn.Module):
    """FEDformer's complex weights as pairs of real ones, which casting and the fused optimiser can take."""

    def forward(self, real: Tensor, imaginary: Tensor) -> Tensor:
        return torch.complex(real, imaginary)

    def right_inverse(self, weight: Tensor) -> tuple[Tensor, Tensor]:
        return weight.real.clone(), weight.imag.clone()


@contextmanager
def _global_seeds_kept() -> Iterator[None]:
    """Restore Python's and NumPy's generators afterwards, since neuralforecast's constructors reseed them."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        for name in ("PL_GLOBAL_SEED", "PL_SEED_WORKERS"):
            os.environ.pop(name, None)
