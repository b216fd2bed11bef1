"""qbench's networks, written again with PennyLane for `jax.jit`.

Each takes the torch network's weights by name and `[window, step, channel]`, and gives `[window, output]`.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import pennylane as qml
from jax import Array
from jax.nn import sigmoid

jax.config.update("jax_enable_x64", True)

Weights = dict[str, Array]
Network = Callable[[Weights, Array], Array]


def _batched(gates: Callable[[Array, Array, int], None], n_qubits: int, n_outputs: int) -> Callable[..., Array]:
    """The Z values after `gates`, for each row of inputs."""

    @qml.qnode(qml.device("default.qubit", wires=n_qubits), interface="jax", diff_method="backprop")
    def circuit(inputs: Array, weights: Array) -> Any:
        gates(inputs, weights, n_qubits)
        return [qml.expval(qml.Z(wire)) for wire in range(n_outputs)]

    # PennyLane's own broadcasting compiles to quicker code than `vmap` over the windows.
    return lambda inputs, weights: jnp.stack(circuit(inputs, weights), -1)


def _linear(weights: Weights, name: str, inputs: Array) -> Array:
    return inputs @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]


def _stacked(weights: Weights, pattern: str) -> Array:
    return jnp.stack([weights[pattern.format(gate)] for gate in range(4)])


def _cnot_ring(n: int) -> None:
    for wire in range(n):
        qml.CNOT([wire, (wire + 1) % n])


def _angle_gates(inputs: Array, weights: Array, n: int) -> None:
    qml.AngleEmbedding(jnp.pi * inputs, range(n), "Y")
    for layer in weights:
        for wire in range(n):
            for gate, angle in zip((qml.RX, qml.RY, qml.RZ), layer[wire], strict=True):
                gate(angle, wire)
        _cnot_ring(n)


def qnn(weights: Weights, inputs: Array) -> Array:
    """Run the QNN: an angle embedding, and layers of rotations and CNOTs."""
    (angles,) = weights.values()
    return _batched(_angle_gates, 4, 1)(inputs[..., 0], angles)


def dressed_qnn(weights: Weights, inputs: Array) -> Array:
    """Run the QNN between two linear layers."""
    values = _batched(_angle_gates, 4, 4)(_linear(weights, "1", inputs[..., 0]), weights["2.weights"])
    return _linear(weights, "3", values)


def reuploading_qnn(weights: Weights, inputs: Array) -> Array:
    """Run the circuit that encodes one time step in each layer."""

    def gates(window: Array, angles: Array, n: int) -> None:
        for step, (turns, controlled) in enumerate(angles):
            for wire in range(n):
                qml.RY(turns[wire], wire)
                qml.RZ(jnp.pi * 3.0 ** (wire - n) * window[..., step], wire)
            for wire in range(n):
                qml.CRX(controlled[wire], [wire, (wire + 1) % n])

    return _linear(weights, "2", _batched(gates, 4, 4)(inputs[..., 0], weights["1.weights"]))


def qrnn(weights: Weights, inputs: Array) -> Array:
    """Run the recurrent circuit, whose first two wires take each time step."""

    def gates(window: Array, angles: Array, n: int) -> None:
        for step in range(window.shape[-1]):
            for wire in range(2):
                qml.RY(window[..., step], wire)
            for wire in range(n):
                for gate, angle in zip((qml.RX, qml.RZ, qml.RX), angles[wire, :3], strict=True):
                    gate(angle, wire)
            for wire in range(n):
                qml.IsingZZ(angles[wire, 3], [(wire - 1) % n, wire])  # CNOT, RZ and CNOT in one gate

    return _linear(weights, "3", _batched(gates, 4, 2)(jnp.arccos(inputs[..., 0]), weights["2.weights"]))


def _cell_gates(inputs: Array, weights: Array, n: int) -> None:
    for wire in range(n):
        qml.Hadamard(wire)
        qml.RY(jnp.arctan(inputs[..., wire]), wire)
        qml.RZ(jnp.arctan(inputs[..., wire] ** 2), wire)
    for layer in weights:
        _cnot_ring(n)
        _cnot_ring(n)
        for wire in range(n):
            qml.Rot(*layer[wire], wire)


def _update(gates: Array, cell: Array) -> tuple[Array, Array]:
    cell = sigmoid(gates[0]) * cell + sigmoid(gates[1]) * jnp.tanh(gates[2])
    return sigmoid(gates[3]) * jnp.tanh(cell), cell


def qlstm(weights: Weights, inputs: Array) -> Array:
    """Run the LSTM whose gates are circuits."""
    circuit = _batched(_cell_gates, 4, 4)
    gate_angles = _stacked(weights, "0.gates.{}.weights")
    # The last step runs the output circuit where the others run the hidden one, so that none is wasted.
    closing = jnp.stack([weights["0.to_hidden.weights"]] * (inputs.shape[1] - 1) + [weights["0.to_output.weights"]])

    def step(state: tuple[Array, Array], given: tuple[Array, Array]) -> tuple[tuple[Array, Array], None]:
        (hidden, cell) = state
        (values, angles) = given
        joined = jnp.concatenate([values, hidden[:, :3]], 1)
        output, cell = _update(jax.vmap(circuit, (None, 0))(joined, gate_angles), cell)
        return (circuit(output, angles), cell), None

    zeros = jnp.zeros((len(inputs), 4))
    (last, _), _ = jax.lax.scan(step, (zeros, zeros), (inputs.swapaxes(0, 1), closing))
    return _linear(weights, "1", last)


def le_qlstm(weights: Weights, inputs: Array) -> Array:
    """Run the QLSTM that has linear layers around its circuits."""
    circuits = jax.vmap(_batched(_cell_gates, 6, 6), (None, 0))
    angles, matrices, biases = (
        _stacked(weights, f"0.gates.{{}}.{name}") for name in ("0.weights", "1.weight", "1.bias")
    )

    def step(state: tuple[Array, Array], values: Array) -> tuple[tuple[Array, Array], None]:
        hidden, cell = state
        measured = circuits(_linear(weights, "0.to_qubits", jnp.concatenate([values, hidden], 1)), angles)
        return _update(measured @ matrices.swapaxes(1, 2) + biases[:, None], cell), None

    zeros = jnp.zeros((len(inputs), 8))
    (hidden, _), _ = jax.lax.scan(step, (zeros, zeros), inputs.swapaxes(0, 1))
    return _linear(weights, "1", hidden)


def qultsf(weights: Weights, inputs: Array) -> Array:
    """Run QuLTSF: a linear layer, an amplitude-embedded circuit and another linear layer, on each channel."""

    def gates(amplitudes: Array, angles: Array, n: int) -> None:
        qml.AmplitudeEmbedding(amplitudes, range(n), normalize=True)
        qml.StronglyEntanglingLayers(angles, range(n))

    (angles,) = (value for name, value in weights.items() if name.startswith("shared.1."))
    amplitudes = _linear(weights, "shared.0", inputs.swapaxes(1, 2).reshape(-1, inputs.shape[1]))
    rows = _linear(weights, "shared.2", _batched(gates, 10, 10)(amplitudes, angles))
    return rows.reshape(len(inputs), inputs.shape[2], -1).swapaxes(1, 2).reshape(len(inputs), -1)
