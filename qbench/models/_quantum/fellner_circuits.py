"""What the circuits of Fellner et al. 2025 have in common, in plain PennyLane."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import pennylane as qml
from torch import nn


def torch_layers(circuit: Callable[..., Any], weight_shape: tuple[int, ...], count: int = 1) -> list[nn.Module]:
    """Make `count` layers of `circuit(inputs, weights)`, each with its own angles, which start uniform on [0, 2 pi]."""
    # The device has no fixed wires, because PennyLane takes a spare one for each reset.
    node = qml.QNode(circuit, qml.device("default.qubit"), interface="torch")
    uniform = partial(nn.init.uniform_, a=0, b=2 * math.pi)
    return [qml.qnn.TorchLayer(node, {"weights": weight_shape}, uniform) for _ in range(count)]


def ring(n_qubits: int) -> list[tuple[int, int]]:
    """Pair each wire with the next, and the last with the first. A single wire has no pair."""
    if n_qubits == 1:
        return []
    return [(wire, (wire + 1) % n_qubits) for wire in range(n_qubits)]


def z_values(n_wires: int) -> list[Any]:
    """Measure the expectation of Z on each of the first `n_wires`."""
    return [qml.expval(qml.Z(wire)) for wire in range(n_wires)]
