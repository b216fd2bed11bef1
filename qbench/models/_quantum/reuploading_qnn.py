"""The ru-QNN of Fellner et al. 2025: a block of gates for each time step, with its own weights."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import pennylane as qml
from torch import Tensor, nn

from qbench.data.windows import Shape
from qbench.errors import Incompatible, UserError, require_count
from qbench.models._quantum.fellner_circuits import ring, torch_layers, z_values
from qbench.models.hybrid import TorchLayerModel
from qbench.models.network import on_flat_windows

GATES = {"X": qml.RX, "Y": qml.RY, "Z": qml.RZ, "CX": qml.CRX, "CY": qml.CRY, "CZ": qml.CRZ}
ENCODING = re.compile(r"E([XYZ]|[1-9][0-9]*)([XYZ])")


class Token(NamedTuple):
    """One gate of a block, which is applied to every wire or around the ring.

    `channel` is the input that gives the gate its angle, or None if the angle is trained.
    """

    gate: str
    channel: int | None = None


@dataclass(kw_only=True, eq=False)
class ReuploadingQNN(TorchLayerModel):
    """A circuit that takes in each time step between trained gates, and a linear head on each qubit's Z value.

    Attributes:
        n_qubits: The number of wires.
        block: The gates of one step, as tokens joined by underscores. `X`, `Y` and `Z` are trained rotations, and
            `CX`, `CY` and `CZ` rings of trained controlled ones. `E<channel><axis>` encodes a channel, which is X, Y,
            Z or a number from 1. None is `Y_E<channel>Z_CX` for each channel in turn.
    """

    n_qubits: int = 4
    block: str | None = None

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse a block that cannot be read, and too few or too many qubits."""
        require_count("model.n_qubits", self.n_qubits, 2)
        self.tokens(shape)
        self.backend.check(self.n_qubits, "This ru-QNN", self.trainer.device)
        super().check(shape, n_train)

    def tokens(self, shape: Shape) -> list[Token]:
        """Read `block`, which must have both an encoding gate and a trained one."""
        tokens = []
        if self.block is None:
            for channel in range(shape.n_channels):
                tokens += [Token("Y"), Token("Z", channel), Token("CX")]
            return tokens
        tokens = [_token(text, shape) for text in str(self.block).split("_")]
        is_trained = [token.channel is None for token in tokens]
        if all(is_trained) or not any(is_trained):
            raise UserError(f"model.block={self.block} needs an encoding token and a trained one, as Y_EXZ_CX has.")
        return tokens

    def build(self, shape: Shape) -> nn.Module:
        """Make one circuit for the whole window, and its head."""
        n = self.n_qubits
        tokens = self.tokens(shape)

        def circuit(inputs: Tensor, weights: Tensor) -> Any:
            for step in range(shape.lookback):
                trained = iter(weights[step])
                for gate, channel in tokens:
                    if channel is None:
                        places = ring(n) if gate.startswith("C") else range(n)
                        for angle, wires in zip(next(trained), places, strict=True):
                            GATES[gate](angle, wires)
                    else:
                        value = inputs[..., step * shape.n_channels + channel]
                        for wire in range(n):
                            GATES[gate](math.pi * 3.0 ** (wire - n) * value, wire)
            return z_values(n)

        n_trained = sum(token.channel is None for token in tokens)
        (layer,) = torch_layers(circuit, (shape.lookback, n_trained, n))
        return on_flat_windows(shape, layer, nn.Linear(n, shape.n_outputs))


def _token(text: str, shape: Shape) -> Token:
    if text in GATES:
        return Token(text)
    encoding = ENCODING.fullmatch(text)
    if not encoding:
        raise UserError(
            f"model.block has the unknown token {text!r}. Known: {', '.join(GATES)}, and E<channel><axis> such as EXZ."
        )
    name, axis = encoding.groups()
    channel = int(name) - 1 if name.isdigit() else "XYZ".index(name)
    if channel >= shape.n_channels:
        raise Incompatible(f"{text} in model.block reads channel {channel + 1}; the data has {shape.n_channels}.")
    return Token(axis, channel)
