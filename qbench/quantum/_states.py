"""`state_function`, which gives the states that a PennyLane function prepares, for many inputs at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml
import torch

from qbench.quantum.backends import Backend, FastBackend
from qbench.quantum.circuit import Circuit


def state_function(
    function: Callable[[Any], Any], n_qubits: int, n_inputs: int, backend: Backend | None = None, name: str = ""
) -> Callable[[np.ndarray], np.ndarray]:
    """Compile a function that applies gates for one vector of inputs, so that it can be run on a batch of them.

    Args:
        function: `function(inputs)` applies gates to wires 0 to `n_qubits - 1`. What it returns is ignored.
        n_qubits: The number of wires.
        n_inputs: The length of one vector.
        backend: The `backend` that a model was given. By default it is the fast one.
        name: What to call the circuit in messages, such as "The feature map".

    Returns:
        A function from `[sample, input]` to the complex states `[sample, amplitude]`, in PennyLane's order.

    Example:
        states = qbench.state_function(lambda inputs: qml.AngleEmbedding(inputs, range(2)), 2, 2)(np.eye(2))
    """

    def circuit(inputs: Any, _weights: Any) -> Any:
        function(inputs)
        return qml.state()

    circuit.__wrapped__ = function  # type: ignore[attr-defined]  # the guards follow this to the user's code
    run = (backend or FastBackend()).bind(Circuit(circuit, n_qubits, n_inputs, name=name or "The circuit"))

    def states(rows: np.ndarray) -> np.ndarray:
        with torch.no_grad():
            return run(torch.tensor(rows, dtype=torch.float64), torch.zeros(0, dtype=torch.float64)).numpy()

    return states
