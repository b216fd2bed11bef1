"""More circuits as people write them, beside those in cases/own. Each has 3 inputs and weights of shape [2, 3].

The three dicts at the end group them by how the fast back end runs them.
"""

import math
import random
from dataclasses import dataclass

import numpy as np
import pennylane as qml
import torch

WIRES = range(3)
COUPLING = torch.tensor([[0.2, 0.5, -0.3], [1.0, 0.1, 0.4], [0.0, -0.7, 0.9]], dtype=torch.float64)


@dataclass(slots=True)
class Slotted:
    """Holds a setting in a slot, where `vars` does not show it."""

    factor: float = 1.0


def layers(weights):
    """Queue the trained layers."""
    qml.BasicEntanglerLayers(weights, wires=WIRES, rotation=qml.RY)


def tail(weights):
    """Queue the trained layers, and measure each wire."""
    layers(weights)
    return [qml.expval(qml.Z(wire)) for wire in WIRES]


def embedded(angles):
    """Make a circuit that embeds `angles(inputs, weights)`."""

    def circuit(inputs, weights):
        qml.AngleEmbedding(angles(inputs, weights), wires=WIRES)
        return tail(weights)

    return circuit


def around(gates, measure=None):
    """Make a circuit with `gates(inputs, weights)` between two layers, which returns `measure(weights)` if given."""

    def circuit(inputs, weights):
        qml.AngleEmbedding(inputs, wires=WIRES)
        layers(weights[:1])
        gates(inputs, weights)
        if measure is None:
            return tail(weights[1:])
        layers(weights[1:])
        return measure(weights)

    return circuit


def measuring(measure):
    """Make a plain circuit that returns `measure(weights)`."""
    return around(lambda x, w: None, measure)


def filled_in(inputs, weights):
    """Build the angles by writing into a new tensor."""
    angles = torch.zeros(3, dtype=inputs.dtype)
    angles[1:] = inputs[1:] - inputs[:-1]
    angles[0] += weights[0, 0]
    angles.mul_(2)
    return angles


def doubled_in_place(inputs, _weights):
    """Write to the inputs themselves."""
    inputs *= 2
    return inputs


def rounded_past_autograd(inputs, weights):
    """Assign to `.data`, which autograd does not see."""
    angles = inputs * weights[0]
    angles.data = angles.data.round()
    return angles


def clipped_past_autograd(inputs, weights):
    """Write to `.data`, which autograd does not see."""
    angles = inputs + weights[0]
    angles.data.clamp_(0, 4)
    return angles


def amplitudes(inputs, weights):
    """Embed padded amplitudes on wires that are out of order."""
    qml.AmplitudeEmbedding(inputs, wires=[2, 0], pad_with=0.3)
    return tail(weights)


def noisy_amplitudes(inputs, weights):
    """Embed amplitudes that include a weight, and then apply a channel."""
    qml.AmplitudeEmbedding(torch.cat([inputs, weights[0, :1]]), wires=[0, 1], normalize=True)
    qml.AmplitudeDamping(0.2, wires=1)
    return tail(weights)


def many_resets(inputs, weights):
    """Measure more often than there are wires."""
    for step in range(6):
        qml.RY(inputs[step % 3], 0)
        layers(weights)
        qml.measure(0, reset=True)
        qml.measure(1, reset=step == 2)
    return [qml.expval(qml.X(1)), qml.expval(qml.Z(2)), qml.probs(wires=[2, 1])]


def feed_forward(inputs, weights):
    """Choose a gate by a mid-circuit measurement."""
    qml.cond(qml.measure(0), qml.RX, qml.RY)(weights[0, 1] * inputs[0], wires=1)


def rare_branch(inputs, _weights):
    """Add a gate for inputs that the example window does not reach."""
    if inputs[0] > 0.93:
        qml.CNOT([0, 2])


def rare_wire(inputs, weights):
    """Use a further wire for inputs that the example window does not reach."""
    qml.RY(inputs[0] + weights[0, 0], "a")
    if inputs[0] > 0.93:
        qml.CRX(weights[0, 1], ["a", "b"])
    return qml.expval(qml.X("a"))


def caught_branch(inputs, _weights):
    """Read a value in Python, and catch the exception by which a trace objects."""
    try:
        angle = float(inputs[0].detach() > 0.5)
    except Exception:
        angle = 0.0
    qml.RY(angle, 1)


def bits(inputs, weights):
    """Embed the inputs as a basis state."""
    qml.BasisEmbedding((inputs > 0.5).int(), wires=WIRES)
    return tail(weights)


def wires_from_one(inputs, weights):
    """Number the wires from 1, and return the probabilities of all."""
    qml.AngleEmbedding(inputs, wires=[3, 1, 2])
    qml.BasicEntanglerLayers(weights, wires=[1, 2, 3])
    return qml.probs()


def iqp(inputs, weights):
    """Use templates, and return a tuple."""
    qml.IQPEmbedding(inputs, wires=WIRES, n_repeats=2)
    qml.StronglyEntanglingLayers(weights.reshape(1, 2, 3), wires=[0, 2])
    return tuple(qml.expval(qml.Y(wire)) for wire in WIRES)


def columns(inputs, weights):
    """Take a window only as a row."""
    for wire in WIRES:
        qml.RY(inputs[:, wire] - inputs.mean(), wire)
    return tail(weights)


def jittered(inputs, weights):
    """Draw from Python's and NumPy's global generators."""
    qml.AngleEmbedding(inputs + np.random.normal(0, 0.1) * (random.random() < 2), wires=WIRES)
    return tail(weights)


def sine_outside_torch(inputs, weights):
    """Lose a weight's gradient in `math.sin`."""
    qml.RY(math.sin(weights[0, 0]) + inputs[0], 0)
    return tail(weights)


COMPILED = {
    "standardised": embedded(lambda x, w: (x - x.mean()) / (x.std() + 1e-6)),
    "min_max": embedded(lambda x, w: (x - x.min()) / (x.max() - x.min())),
    "softmax": embedded(lambda x, w: torch.softmax(x * w[0], -1).cumsum(0)),
    "matrix": embedded(lambda x, w: torch.tanh(COUPLING @ x + torch.einsum("ij,j->i", w[[0, 1, 0]], x))),
    "sliced": embedded(lambda x, w: x[:3].flip(0).roll(1) % 0.4),
    "numpy": embedded(lambda x, w: np.pi * np.cos(x) * np.sqrt(np.exp(x))),
    "rounded": embedded(lambda x, w: torch.round(4 * x) + x.int() + (x > 0.8).float() * 0.3 + x.detach() * w[1]),
    "filled_in": embedded(filled_in),
    "in_place": embedded(doubled_in_place),
    "amplitudes": amplitudes,
    "noisy_amplitudes": noisy_amplitudes,
    "many_resets": many_resets,
    "wires_from_one": wires_from_one,
    "iqp": iqp,
    "columns": columns,
    "conditional": around(feed_forward),
    "channels": around(lambda x, w: [qml.BitFlip(0.1, 0), qml.PhaseDamping(0.3, 0), qml.AmplitudeDamping(0.2, 2)]),
    "adjoint": around(lambda x, w: [qml.adjoint(layers)(w * x), qml.adjoint(qml.S(0)), qml.QFT(WIRES)]),
    "controlled": around(lambda x, w: qml.ctrl(qml.RY(x[0] * w[0, 0], 2), control=[0], control_values=[0])),
    "twice_controlled": around(
        lambda x, w: [qml.ctrl(gate(x[0] * w[0, 0], 1), [2, 0], [0, 1]) for gate in (qml.RX, qml.RY, qml.RZ)]
    ),
    "commuting": around(lambda x, w: qml.evolve(0.5 * qml.Z(0) @ qml.Z(1) - qml.X(2), w[0, 0] * x[1])),
    "trotter": around(lambda x, w: qml.ApproxTimeEvolution(qml.X(0) @ qml.X(1) + 0.4 * qml.Z(0), w[0, 0], 2)),
    "variances": measuring(lambda w: [qml.var(qml.Z(0)), qml.var(qml.X(1) + 0.5 * qml.Z(1) @ qml.Y(2))]),
    "all_bases": measuring(lambda w: [qml.expval(pauli(0)) for pauli in (qml.X, qml.Y, qml.Z, qml.I)]),
    "hamiltonian": measuring(lambda w: qml.expval(qml.Hamiltonian([0.3, -1.2], [qml.X(0) @ qml.X(1), qml.Z(0)]))),
}
WINDOW_BY_WINDOW = {
    "math": embedded(lambda x, w: [math.atan(value) for value in x]),
    "to_numpy": embedded(lambda x, w: np.fft.fft(x.detach().numpy()).real),
    "listed": embedded(lambda x, w: torch.tensor([x[1], x[0], x[2]])),
    "sorted": embedded(lambda x, w: x.sort().values * w[0]),
    "masked": embedded(lambda x, w: x * len(x[x > 0.5])),
    "rare_branch": around(rare_branch),
    "caught_branch": around(caught_branch),
    "chosen_wire": around(lambda x, w: qml.RX(w[0, 0], int(x.argmax()))),
    "data_assigned": embedded(rounded_past_autograd),
    "data_written": embedded(clipped_past_autograd),
    "new_leaf": embedded(lambda x, w: (x * w[0]).detach().requires_grad_() + x),
    "bits": bits,
    "rare_wire": rare_wire,
}
ON_PENNYLANE = {
    "unitary": around(lambda x, w: qml.QubitUnitary(qml.matrix(qml.IsingXY(0.4, [0, 1])), [2, 0])),
    "trained_unitary": around(lambda x, w: qml.QubitUnitary(torch.matrix_exp(1j * (w @ w.T)), 1)),
    "hermitian": measuring(lambda w: qml.expval(qml.Hermitian(np.array([[1.0, 2], [2, -3]]), 1))),
    "trained_observable": measuring(lambda w: qml.expval(w[0, 0] * qml.Z(0) + w[0, 1] * qml.X(1))),
    "trained_noise": around(lambda x, w: qml.BitFlip(torch.sigmoid(w[0, 0] + x[0]), 1)),
    "postselected": around(lambda x, w: qml.measure(0, postselect=1)),
    "not_commuting": around(lambda x, w: qml.evolve(qml.X(0) + qml.Z(0) @ qml.Z(1), w[0, 0])),
    "evolved_back": around(lambda x, w: qml.adjoint(qml.evolve(0.4 * qml.X(0) @ qml.Y(1), w[0, 0]))),
    "late_unitary": around(lambda x, w: x[0] > 0.93 and qml.QubitUnitary(np.array([[0, 1], [1, 0]]), 1)),
}
