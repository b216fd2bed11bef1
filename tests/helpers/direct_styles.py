"""Modules that call QNodes as public repositories do. Each is built with no arguments, and `example(step)` is an input.

`SLOWER` gives, for those that cannot be compiled whole, some words of the one warning that says why.
"""

import dataclasses
import math
from functools import partial

import numpy as np
import pennylane as qml
import torch
from torch import nn
from torch.utils.checkpoint import checkpoint

N = 3
DEVICE = qml.device("default.qubit", wires=N)


def z_values():
    return [qml.expval(qml.PauliZ(wire)) for wire in range(N)]


def layered(inputs, weights):
    qml.AngleEmbedding(inputs, wires=range(N))
    qml.BasicEntanglerLayers(weights, wires=range(N))
    return z_values()


class Style(nn.Module):
    def __init__(self):
        super().__init__()
        self.weights = nn.Parameter(torch.randn(2, N))

    def example(self, step):
        return torch.linspace(0.1, 1.3 + step, 2 * N).reshape(2, N)


def entangling_layer(n_qubits):
    for first in (0, 1):
        for wire in range(first, n_qubits - 1, 2):
            qml.CNOT(wires=[wire, wire + 1])


@qml.qnode(DEVICE, interface="torch")
def quantum_net(features, flat_weights):
    weights = flat_weights.reshape(2, N)
    for wire, element in enumerate(features):
        qml.Hadamard(wires=wire)
        qml.RY(element, wires=wire)
    for row in weights:
        entangling_layer(N)
        for wire, element in enumerate(row):
            qml.RY(element, wires=wire)
    return tuple(z_values())


class TransferLearning(Style):
    def forward(self, x):
        found = torch.Tensor(0, N)
        for row in torch.tanh(x) * np.pi / 2:
            found = torch.cat((found, torch.hstack(quantum_net(row, self.weights.flatten())).float().unsqueeze(0)))
        return found


@qml.qnode(qml.device("lightning.qubit", wires=N), diff_method="adjoint")
def patch_circuit(noise, weights):
    for wire in range(N):
        qml.RY(noise[wire], wires=wire)
        qml.RY(weights[wire], wires=wire)
    qml.CZ(wires=[0, 1])
    return qml.expval(qml.Z(0) @ qml.X(1)), qml.expval(qml.Z(2))


class PatchGeneratorOnLightning(Style):
    def __init__(self):
        super().__init__()
        self.patches = nn.ParameterList([nn.Parameter(torch.rand(N)) for _ in range(2)])

    def forward(self, x):
        patches = []
        for weights in self.patches:
            for row in x:
                first, second = patch_circuit(row, weights)
                first /= 2
                patches.append(first + second)
        return torch.stack(patches)


class Quanvolution(Style):
    """Lists of pixels, fixed NumPy weights, and NumPy's results."""

    def __init__(self):
        super().__init__()
        fixed = qml.numpy.array(np.linspace(0, 5, 4).reshape(1, 4), requires_grad=False)

        @qml.qnode(DEVICE)
        def circuit(pixels):
            for wire in range(N):
                qml.RY(np.pi * pixels[wire], wires=wire)
            qml.RandomLayers(fixed, wires=list(range(N)))
            return z_values()

        self.circuit = circuit

    def forward(self, x):
        found = [self.circuit([row[0], row[1], row[2]]) for row in x.numpy(force=True)]
        return torch.tensor(np.array(found)) * self.weights


class ClosureOverTheBatch(Style):
    def forward(self, x):
        angles = x * self.weights[0]

        @qml.qnode(qml.device("default.qubit", wires=N), interface="torch")
        def circuit():
            return layered(angles, self.weights)

        return torch.stack(circuit(), dim=1)


class ClosureOverALoop(Style):
    def forward(self, x):
        found = []
        for index, row in enumerate(x):

            def circuit():
                qml.RX(row[index], wires=index)  # noqa: B023
                qml.RY(self.weights[index, 0], wires=index)  # noqa: B023
                return qml.expval(qml.Z(0) @ qml.Z(1))

            found.append(qml.QNode(circuit, DEVICE)())
        return torch.stack(found)


class GatesOfAnLSTM(Style):
    """QNodes in a dict, on labelled wires, with keyword arguments and a state that starts without a gradient."""

    def __init__(self):
        super().__init__()
        self.gates = {}
        for name in ("forget", "output"):
            wires = [f"{name}_{k}" for k in range(N)]
            self.gates[name] = qml.QNode(partial(self.circuit, wires=wires), qml.device("default.qubit", wires=wires))

    @staticmethod
    def circuit(inputs, weights, wires, rotation="X"):
        qml.AngleEmbedding(torch.arctan(inputs), wires=wires, rotation=rotation)
        qml.BasicEntanglerLayers(weights, wires=wires)
        return [qml.expval(qml.Z(wire)) for wire in wires]

    def forward(self, x):
        state = torch.zeros(N)
        for row in x:
            forget = torch.stack(self.gates["forget"](row + state, self.weights))
            state = forget * torch.stack(self.gates["output"](weights=self.weights, inputs=row, rotation="Y"))
        return state


class FeaturesOnTheFirstAxis(Style):
    def __init__(self):
        super().__init__()
        self.circuit = qml.QNode(self.body, DEVICE)

    def body(self, features, own_weights):
        for wire in range(N):
            qml.RY(features[wire] / features.norm(), wire)
            qml.Rot(own_weights[:, wire], self.weights[1, wire], torch.linspace(0, 1, len(own_weights)), wire)
        qml.CNOT([0, 2])
        return {"all": qml.probs(), "spread": qml.var(qml.X(2))}

    def forward(self, x):
        found = self.circuit(x.T, x * self.weights[0])
        return found["all"].view(-1, 2, 4) * found["spread"][:, None, None]

    def example(self, step):
        return torch.linspace(0.1, 1.3, (2 + step) * N).reshape(-1, N)


class AmplitudeKernel(Style):
    def __init__(self):
        super().__init__()
        self.circuit = qml.QNode(self.overlap, qml.device("default.qubit"))

    def overlap(self, first, second):
        qml.AmplitudeEmbedding(first * self.weights[0], wires=[0, 1], pad_with=0.0)
        qml.adjoint(qml.IQPEmbedding)(second[:2], wires=[0, 1])
        return qml.probs()

    def forward(self, x):
        return torch.stack([self.circuit(x, second)[:, 0] for second in x])


@dataclasses.dataclass
class Settings:
    depth: int = 1
    scale: float = 1.0


class ConfiguredAndAnnealed(Style):
    def __init__(self):
        super().__init__()
        self.settings, self.observable = Settings(), 0.5 * qml.Z(0) @ qml.Z(1) + qml.X(2)
        self.register_buffer("order", torch.tensor([2, 0, 1]))
        self.inner = nn.Linear(N, N)
        self.circuit = qml.QNode(self.body, DEVICE)

    def body(self, row, time):
        qml.AngleEmbedding(self.inner(row) * self.settings.scale * time, range(N), "Y")
        for layer in range(self.settings.depth):
            for wire in self.order.tolist():
                qml.CRX(self.weights[layer, wire], [wire, (wire + 1) % N])
        return qml.expval(self.observable)

    def forward(self, x):
        found = torch.stack([self.circuit(row, 0.5) for row in x])
        self.settings.depth = 3 - self.settings.depth
        self.settings.scale *= 0.9
        self.order.copy_(self.order.roll(1))
        return found


class TimeAsAFloat(Style):
    def __init__(self):
        super().__init__()
        self.circuit = qml.QNode(lambda features, time: layered(features, self.weights * time), DEVICE)

    def forward(self, x):
        return torch.stack([self.circuit(row.tolist(), row.sum().item())[0] for row in x])


class OwnTorchLayer(qml.qnn.TorchLayer):
    def _evaluate_qnode(self, x):
        return torch.stack(self.qnode(x, self.qnode_weights["weights"]), dim=-1)


class LayersThatAreNotRegistered(Style):
    def __init__(self):
        super().__init__()
        self.own = OwnTorchLayer(qml.QNode(layered, DEVICE), {"weights": (2, N)})

    def forward(self, x):
        made = qml.qnn.TorchLayer(qml.QNode(layered, DEVICE), {"weights": (1, N)}, nn.init.ones_)
        return self.own(made(x))


class LayerWithAContext(Style):
    """A TorchLayer whose circuit also reads angles that the module has just computed for each sample."""

    def __init__(self):
        super().__init__()
        self.layer = qml.qnn.TorchLayer(qml.QNode(self.body, DEVICE), {"weights": (1, N)})

    def body(self, inputs, weights):
        qml.AngleEmbedding(self.context, range(N), "Y")
        return layered(inputs, weights)

    def forward(self, x):
        self.context = x * self.weights[0]
        return self.layer(x)


class BatchedInputWithNoise(Style):
    def __init__(self):
        super().__init__()
        self.circuit = qml.batch_input(qml.QNode(self.body, qml.device("default.mixed", wires=N)), argnum=0)

    def body(self, batch, weights, rate):
        qml.AngleEmbedding(batch, range(N))
        qml.BasicEntanglerLayers(weights, range(N))
        qml.DepolarizingChannel(rate, wires=0)
        return qml.expval(qml.Z(0))

    def forward(self, x):
        return self.circuit(x.detach(), self.weights, 0.1)


class OwnAutogradFunction(Style):
    """The QNode runs inside a user's autograd.Function, on NumPy arrays."""

    class Shifted(torch.autograd.Function):
        @staticmethod
        def forward(context, row, weights):
            run = partial(qml.QNode(layered, DEVICE, diff_method=None), row.numpy(force=True))
            context.slope = run(weights.numpy(force=True) + 0.1)[0] - run(weights.numpy(force=True) - 0.1)[0]
            return torch.tensor(run(weights.numpy(force=True)))

        @staticmethod
        def backward(context, upstream):
            return None, torch.full((2, N), context.slope) * upstream.sum()

    def forward(self, x):
        return self.Shifted.apply(x[0], self.weights)


class Direct(Style):
    """Calls `body` once for each sample."""

    def __init__(self):
        super().__init__()
        self.count = 0
        self.circuit = qml.QNode(self.body, DEVICE)

    def forward(self, x):
        return torch.stack([self.circuit(row)[0] for row in x * 1])


class BranchesOnTheData(Direct):
    def body(self, row):
        if row[0] > 0.5:
            qml.X(0)
        return layered(row, self.weights)


class DropsGatesAtRandom(Direct):
    def body(self, row):
        return layered(row + torch.randn(N), self.weights[: np.random.randint(1, 3)])


class CountsItsCalls(Direct):
    def body(self, row):
        self.count += 1
        return layered(row * math.sqrt(self.count), self.weights)


class WritesToItsArgument(Direct):
    def body(self, row):
        row *= math.pi
        return layered(row.clone(), self.weights)

    def forward(self, x):
        row = x[0] * 1
        return self.circuit(row)[0] + row


class GivesItsState(Direct):
    def body(self, row):
        qml.RZ(row[0] * self.weights[0, 0], 0)
        return qml.state()

    def forward(self, x):
        return super().forward(x).imag


class Checkpointed(Direct):
    def body(self, row):
        return layered(row, self.weights)

    def forward(self, x):
        return checkpoint(lambda batch: self.circuit(batch)[0], x, use_reentrant=False)


SLOWER = {
    BranchesOnTheData: "reads a value in Python",
    DropsGatesAtRandom: "draws random numbers",
    CountsItsCalls: "changes `self.count`",
    WritesToItsArgument: "writes to an argument",
    GivesItsState: "the measurement State",
    Checkpointed: "checkpoint",
}
COMPILED = [kind for kind in Style.__subclasses__() if kind is not Direct]
