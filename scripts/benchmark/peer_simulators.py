"""One circuit on each simulator, as a call that gives its values and gradients for a batch.

The circuit is an RY embedding, three layers of RY, RZ and a ring of CNOTs, and Z on wire 0, in single precision where
the simulator has it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench.quantum.backends import FastBackend
from qbench.quantum.circuit import Circuit

LAYERS = 3

# Takes inputs [sample, wire] and weights [layer, wire, 2]. Returns the values, and the gradients of their sum.
Gradients = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


def _circuit(inputs: Tensor, weights: Tensor) -> Any:
    n_qubits = weights.shape[1]
    for wire in range(n_qubits):
        qml.RY(inputs[..., wire], wire)
    for layer in range(LAYERS):
        for wire in range(n_qubits):
            qml.RY(weights[layer, wire, 0], wire)
            qml.RZ(weights[layer, wire, 1], wire)
        for wire in range(n_qubits):
            qml.CNOT([wire, (wire + 1) % n_qubits])
    return qml.expval(qml.Z(0))


def _through_torch(run: Callable[[Tensor, Tensor], Tensor], inputs: np.ndarray, weights: np.ndarray) -> Any:
    arguments = [torch.from_numpy(array).requires_grad_() for array in (inputs, weights)]
    values = run(*arguments)
    of_inputs, of_weights = torch.autograd.grad(values.sum(), arguments)
    return values.numpy(force=True).ravel(), of_inputs.numpy(), of_weights.numpy()


def on_qbench(n_qubits: int) -> Gradients:
    """Use the fast back end, through torch's autograd."""
    return partial(_through_torch, FastBackend().bind(Circuit(_circuit, n_qubits, n_qubits, (LAYERS, n_qubits, 2))))


def on_default_qubit(n_qubits: int) -> Gradients:
    """Use backpropagation, which takes a whole batch at once."""
    device = qml.device("default.qubit", wires=n_qubits)
    return partial(_through_torch, qml.QNode(_circuit, device, interface="torch", diff_method="backprop"))


def on_lightning(n_qubits: int) -> Gradients:
    """Use the adjoint method."""
    device = qml.device("lightning.qubit", wires=n_qubits, c_dtype=np.complex64)
    return partial(_through_torch, qml.QNode(_circuit, device, interface="torch", diff_method="adjoint"))


def on_mindquantum(n_qubits: int) -> Gradients:
    """Use `get_expectation_with_grad`, straight from NumPy. Raises `ImportError` if MindQuantum is not installed."""
    import mindquantum as mq

    encoder, ansatz = mq.Circuit(), mq.Circuit()
    for wire in range(n_qubits):
        encoder.ry(f"input{wire}", wire)
    for layer in range(LAYERS):
        for wire in range(n_qubits):
            ansatz.ry(f"y{layer}_{wire}", wire).rz(f"z{layer}_{wire}", wire)
        for wire in range(n_qubits):
            ansatz.x((wire + 1) % n_qubits, wire)
    simulator = mq.Simulator("mqvector", n_qubits, dtype=mq.complex64)
    observable = mq.Hamiltonian(mq.QubitOperator("Z0"), dtype=mq.complex64)
    run = simulator.get_expectation_with_grad(observable, encoder.as_encoder() + ansatz.as_ansatz(), parallel_worker=1)

    def gradients(inputs: np.ndarray, weights: np.ndarray) -> Any:
        values, of_inputs, of_weights = (part.real[:, 0] for part in run(inputs, weights.ravel()))
        return values, of_inputs, of_weights.sum(0).reshape(weights.shape)

    return gradients


SIMULATORS = {
    "qbench": on_qbench,
    "default.qubit": on_default_qubit,
    "lightning.qubit": on_lightning,
    "MindQuantum": on_mindquantum,
}
