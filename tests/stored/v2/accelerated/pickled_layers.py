"""The user's code that the pickles beside this file name."""

import pennylane as qml
from torch import nn


def entangled(inputs, weights):
    qml.AngleEmbedding(inputs, wires=range(3))
    qml.StronglyEntanglingLayers(weights, wires=range(3))
    return [qml.expval(qml.Z(wire)) for wire in range(3)]


def probabilities(inputs, turns, phase):
    qml.AngleEmbedding(inputs, wires=range(3), rotation="Y")
    qml.BasicEntanglerLayers(turns, wires=range(3))
    qml.CRX(phase[0], wires=[2, 0])
    return qml.probs(wires=[0, 1])


def layer(circuit=entangled, **shapes):
    return qml.qnn.TorchLayer(
        qml.QNode(circuit, qml.device("default.qubit", wires=3)), shapes or {"weights": (2, 3, 3)}
    )


class Hybrid(nn.Module):
    def __init__(self):
        super().__init__()
        self.before, self.after = nn.Linear(3, 3), nn.Linear(4, 1)
        self.first, self.second = layer(), layer(probabilities, turns=(1, 3), phase=(1,))

    def forward(self, inputs):
        return self.after(self.second(self.first(self.before(inputs).tanh())))
