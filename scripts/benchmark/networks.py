"""Training steps of the QNN and QuLTSF, beside the same models written plainly in PennyLane."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor, nn

from qbench.data.windows import Windows
from scripts.benchmark.measuring import Figure, interleaved, seconds, speedup, tenfold, under_2_gb
from scripts.benchmark.training import Training
from tests.helpers.processes import complete


def qnn(scratch: Path) -> list[Figure]:
    """Time the QNN's step against lightning.qubit, and its table from an empty store."""
    training = Training.of("dataset=mackey_glass model=qnn")
    model = training.model
    train = training.train
    compiled = model.trainer.stepper(model.initial_network(train.shape), train)
    model.trainer.compile = False
    eager = model.trainer.stepper(model.initial_network(train.shape), train)

    @qml.qnode(qml.device("lightning.qubit", wires=4), interface="torch", diff_method="adjoint")
    def circuit(inputs: Tensor, weights: Tensor) -> Any:
        qml.AngleEmbedding(math.pi * inputs, wires=range(4), rotation="Y")
        for layer in weights:
            for wire in range(4):
                for gate, angle in zip((qml.RX, qml.RY, qml.RZ), layer[wire], strict=True):
                    gate(angle, wire)
            for wire in range(4):
                qml.CNOT([wire, (wire + 1) % 4])
        return qml.expval(qml.Z(0))

    layer = qml.qnn.TorchLayer(circuit, {"weights": (5, 4, 3)})
    plain = plain_step(layer, lambda inputs: layer(inputs.flatten()).reshape(1, 1, 1), train, 1)
    order = np.arange(500)
    calls = [lambda: compiled.run_epoch(order, 1e-3), lambda: eager.run_epoch(order[:100], 1e-3)]
    times = interleaved([*calls, lambda: [plain() for _ in range(10)]], 15)
    ours, through_torch, peer = np.divide(times, [500, 100, 10])
    elapsed, peak = complete(scratch / "table", "reproduce mackey-glass")
    limit = peer * 50_000 / 4
    return [
        speedup("QNN step at batch 1, against lightning.qubit", ours, peer, 30),
        Figure("The same with trainer.compile=false", f"{peer / through_torch:.1f}x: {seconds(through_torch)}"),
        Figure("Mackey-Glass table from an empty store", seconds(elapsed), f"under {seconds(limit)}", elapsed < limit),
        under_2_gb("Its largest process", peak),
    ]


class _FirstTen(nn.Module):
    def forward(self, amplitudes: Tensor) -> Tensor:
        return amplitudes[:, :10]


def qultsf(scratch: Path) -> list[Figure]:
    """Time QuLTSF's step against default.qubit and against no circuit, and see how its cost grows."""
    training = Training.of("dataset=weather model=qultsf")
    model = training.model
    train = training.train
    without_circuit = model.initial_network(train.shape)
    without_circuit.shared[1] = _FirstTen()
    steppers = [
        model.trainer.stepper(network, train) for network in (model.initial_network(train.shape), without_circuit)
    ]

    @qml.qnode(qml.device("default.qubit", wires=10), interface="torch", diff_method="backprop")
    def circuit(inputs: Tensor, weights: Tensor) -> Any:
        qml.AmplitudeEmbedding(inputs, wires=range(10), normalize=True)
        qml.StronglyEntanglingLayers(weights, wires=range(10))
        return [qml.expval(qml.Z(wire)) for wire in range(10)]

    layers = nn.Sequential(
        nn.Linear(336, 1024), qml.qnn.TorchLayer(circuit, {"weights": (3, 10, 3)}), nn.Linear(10, 96)
    )
    plain = plain_step(
        layers, lambda x: layers(x.transpose(1, 2).flatten(0, 1)).view(16, 21, 96).transpose(1, 2), train, 16
    )
    random = np.random.default_rng(0)
    calls = [
        lambda stepper=stepper: stepper.run_epoch(random.integers(len(train), size=320), 1e-4) for stepper in steppers
    ]
    ours, floor, peer = np.divide(interleaved([*calls, plain], 21), [20, 20, 1])

    stepper = model.trainer.stepper(model.initial_network(train.shape), train)
    few, many = interleaved([lambda n=n: stepper.run_epoch(random.permutation(n), 1e-4) for n in (1600, 16_000)], 1)
    _, peak = complete(scratch / "long", "run dataset=weather model=qultsf dataset.horizon=720 trainer.epochs=1")
    return [
        speedup("QuLTSF step with data loading, against a TorchLayer on default.qubit", ours, peer, 25),
        Figure(
            "Over the same step with no circuit",
            f"{ours / floor:.2f}x: {seconds(floor)}",
            "within 1.5x",
            ours < 1.5 * floor,
        ),
        tenfold("An epoch of 16,000 windows over one of 1,600", many, few),
        under_2_gb("A whole run at horizon 720", peak),
    ]


def plain_step(
    module: nn.Module, forward: Callable[[Tensor], Tensor], train: Windows, batch: int
) -> Callable[[], None]:
    """Return a function that takes one Adam step on a random batch, as a plain torch loop would."""
    optimiser = torch.optim.Adam(module.parameters(), 1e-4)
    random = np.random.default_rng(0)
    precision = next(module.parameters()).dtype

    def step() -> None:
        chosen = random.integers(len(train), size=batch)
        inputs, targets = (torch.tensor(part[chosen], dtype=precision) for part in (train.inputs, train.targets))
        optimiser.zero_grad()
        nn.functional.mse_loss(forward(inputs), targets).backward()
        optimiser.step()

    return step
