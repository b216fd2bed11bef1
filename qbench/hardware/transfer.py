"""Moving each kind of trained quantum model onto a simulated device."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.model_calls import with_its_files
from qbench.data.task import Task
from qbench.data.windows import Shape
from qbench.errors import UserError
from qbench.hardware._on_device import fit_like
from qbench.hardware.device import DeviceKernel, SimulatedDevice
from qbench.models._default_state import FILES
from qbench.models._kernel.qft_krr import QFTKernelRidge
from qbench.models._quantum.vqls import VQLS
from qbench.models.hybrid import TorchLayerModel
from qbench.quantum.vqls_circuits import swap_test


def on_device(fitted: Fitted, task: Task, device: SimulatedDevice) -> Fitted:
    """Copy a fitted quantum model so that its circuits run on a simulated device.

    Networks and VQLS keep what they learnt exactly. A kernel model keeps its channel weights, and is solved again on
    the device's Gram matrices, since those are its only quantum part.
    """
    model: Any = fitted.model
    if isinstance(model, QFTKernelRidge):
        options = {field.name: getattr(model, field.name) for field in dataclasses.fields(model) if field.init}
        moved: Any = _DeviceKernelRidge(**options, device=device, weights=model.fitted["weights"])
        fit_like(fitted, task, moved)
    elif isinstance(model, VQLS) and model.readout == "swap":
        moved = dataclasses.replace(model)
        moved.restore(model.shape, model.state())
        moved.measure = _DeviceSwapTest(device.bind(swap_test(model.ansatz)))
    elif isinstance(model, TorchLayerModel) and model.has_circuit:
        moved = dataclasses.replace(model, backend=device)
        vars(moved)[FILES] = fitted.files
        with with_its_files(moved):
            moved.restore(model.shape, model.state())
    else:
        raise UserError(
            "Shots and noise apply to a network with a circuit, a quantum kernel or reservoir, VQLS with readout=swap, "
            "and a model of yours that defines `on_device`."
        )
    return dataclasses.replace(fitted, model=moved)


@dataclasses.dataclass(kw_only=True, eq=False)
class _DeviceKernelRidge(QFTKernelRidge):
    """Solves the QFT kernel model on a device's Gram matrices, with channel weights that are given."""

    device: SimulatedDevice
    weights: np.ndarray

    def make_kernel(self, shape: Shape) -> DeviceKernel:
        """Make the device's kernel, and list its circuit among those that the device runs."""
        circuit = self.embedding(shape)
        self.device.circuits[0] = circuit, torch.zeros(0)
        return DeviceKernel(circuit, self.device)

    def choose_weights(self, loss: Callable[[np.ndarray], float]) -> None:
        """Try only the weights that the exact model chose."""
        loss(self.weights)


@dataclasses.dataclass
class _DeviceSwapTest:
    """Stands in for the estimator of a VQLS model when it forecasts."""

    run: Callable[[torch.Tensor, torch.Tensor], torch.Tensor]

    def overlaps(self, weights: np.ndarray, unit_rows: np.ndarray, _signed: bool) -> np.ndarray:
        """Measure |<y|x>| for each row y, by the swap test on the device."""
        return self.run(torch.tensor(unit_rows), torch.tensor(weights))[:, 0].clamp(0, 1).sqrt().numpy()
