"""Users' circuits and modules from tests/cases and own_circuits.py, with the arguments that they take."""

import importlib.util

import numpy as np
import pennylane as qml
import torch

from qbench.data.windows import Layout, Shape
from qbench.models._quantum.custom_circuit import CustomCircuit
from qbench.quantum.backends import FastBackend
from qbench.training.gradient import GradientTrainer
from tests.helpers import own_circuits
from tests.helpers.folders import CASES


def case_file(name):
    """Load a file of tests/cases/own as a module."""
    spec = importlib.util.spec_from_file_location(f"case_{name}", CASES / f"own/{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


cases = case_file("circuits")
modules = case_file("modules")
CASE_NAMES = (
    "documented plain_index first_row own_norm threshold np_arctan arccos noisy reset evolved probs labelled a_qnode"
)
COMPILED = {name: getattr(cases, name) for name in CASE_NAMES.split()} | own_circuits.COMPILED
EVERY = COMPILED | own_circuits.WINDOW_BY_WINDOW | own_circuits.ON_PENNYLANE
NOISY = ("noisy", "noisy_amplitudes", "channels", "trained_noise")
WINDOWS = torch.tensor([[0.1, 0.7, 0.3], [0.95, 0.2, 0.9], [0.6, 0.45, 0.85], [0.3, 0.05, 0.55]], dtype=torch.float64)
WEIGHTS = torch.tensor(np.random.default_rng(1).uniform(0, 6, (2, 3)))
SHAPE = Shape(3, 1, ("y",), (0,))


def circuit_model(circuit, backend=None, **options):
    """Make a model of a user's circuit that trains for two epochs."""
    options = options or {"weight_shape": [2, 3]}
    trainer = GradientTrainer(epochs=2, batch_size=8, learning_rate=0.05)
    return CustomCircuit(circuit=circuit, trainer=trainer, backend=backend or FastBackend(), **options)


def ramp_windows(top=0.9, n_rows=19):
    """Make windows of three values from a series that rises evenly from 0.1 to `top`."""
    return Layout(SHAPE, 1, (0,)).windows(np.linspace(0.1, top, n_rows)[:, None], range(3, n_rows))


def layer_of(function, device="default.qubit", shapes=None, **options):
    """Make a TorchLayer of a circuit on three wires. `options` go to its QNode."""
    node = qml.QNode(function, qml.device(device, wires=3), **options)
    return qml.qnn.TorchLayer(node, {"weights": (2, 3)} if shapes is None else shapes)
