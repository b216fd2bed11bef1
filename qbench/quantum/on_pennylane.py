"""Running a circuit on PennyLane's own devices: a batch at once where that is proven to be the same."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench._compiler.tracing.tracer import active_tracer
from qbench.quantum._pennylane_internals import with_function
from qbench.quantum.circuit import IN_PENNYLANE, Circuit, measurements_in, n_values, unit_rows

# The Kraus operators of a measurement whose outcome is forgotten, without and with a reset.
FORGOTTEN = {False: [[[1.0, 0], [0, 0]], [[0, 0], [0, 1.0]]], True: [[[1.0, 0], [0, 0]], [[0, 1.0], [0, 0]]]}
DEVICE_ERRORS = (qml.exceptions.DeviceError, qml.exceptions.WireError, qml.exceptions.QuantumFunctionError)
ONE_BY_ONE = "runs a window at a time, which is slow, because it {}"


class PennyLaneCircuit:
    """Runs a circuit on a PennyLane device, when called with `inputs[sample, feature]` and the weights.

    `notify` is given what a user should know, as words that follow the circuit's name. With `on_source`, the QNode that
    the circuit came from runs it if that can, with its own device and gradient method.
    """

    def __init__(self, circuit: Circuit, device: str, notify: Callable[[str], None], on_source: bool = False) -> None:
        self.circuit = circuit
        self.node = circuit.source if on_source and not circuit.node else circuit.node
        self.device = device
        self.notify = notify
        self._open_device = cache(qml.device)
        self._batch_fault = circuit.untraceable

    def __call__(self, inputs: Tensor, weights: Tensor) -> Tensor:
        if tracer := active_tracer.get():
            tracer.refuse("has a circuit that runs on PennyLane")
        self.circuit.check_arguments(inputs, weights)
        # PennyLane checks the norm more tightly than float32 can hold it.
        rows = unit_rows(inputs.double()) if self.circuit.normalise else inputs
        with IN_PENNYLANE:
            found = self._run_batch(rows, weights) if len(rows) > 1 else None
            if found is None:
                found = torch.cat([as_columns(self._run(row, weights), row[None]) for row in rows])
        return found if found.is_complex() else found.to(inputs.dtype)

    def _run_batch(self, rows: Tensor, weights: Tensor) -> Tensor | None:
        """Run all rows in one call, or return None if they must be run one at a time."""
        node = self.node
        # Other devices split a batch anyway, and parameter shifts cannot differentiate one by its inputs.
        device_name = node.device.name if node else self.device
        uses_shifts = node and (node.shots or node.diff_method not in ("best", "backprop"))
        if (uses_shifts and rows.requires_grad) or not device_name.startswith("default."):
            return None
        reason = self._batch_fault or self.circuit.proof.fault(len(rows))
        if reason:
            self.notify(ONE_BY_ONE.format(reason))
            return None
        try:
            results = self._run(rows, weights)
            if self.circuit.proof.reads_inputs:
                return as_columns(results, rows)
            return as_columns(results, rows[:1]).expand(len(rows), -1)
        except (ValueError, RuntimeError, NotImplementedError, IndexError, TypeError):
            self._run(rows[0], weights)  # a fault of the circuit's own is raised here
            self._batch_fault = "has a gate or a measurement that PennyLane cannot broadcast"
            return None

    def _run(self, inputs: Tensor, weights: Tensor) -> Any:
        """Return PennyLane's results for a window or a batch."""
        if self.node:
            try:
                return with_function(self.node, self.circuit.call)(inputs, weights)
            except DEVICE_ERRORS:
                if self.circuit.node:
                    raise
                self.node = None  # a run's circuit need not suit the device that its QNode names
        script = self.circuit.record(inputs, weights)
        operations = script.operations
        n_qubits = max(self.circuit.n_qubits, 1 + max(script.wires, default=0))
        n_measured = sum(isinstance(operation, qml.ops.MidMeasure) for operation in operations)
        is_noisy = any(isinstance(operation, qml.operation.Channel) for operation in operations)
        # PennyLane would spend a wire on each mid-circuit measurement.
        most_spare_wires = 0 if is_noisy else n_qubits
        if n_measured > most_spare_wires and not uses_outcomes(script):
            operations = measurements_as_channels(operations)
            is_noisy = True
            n_measured = 0
        name = self._device_name(script, is_noisy)
        if name != self.device and self.device != "default.qubit":
            self.notify(f"runs on {name}, because {self.device} lacks one of its gates or measurements")
        device = self._open_device(name, wires=None if n_measured else n_qubits)

        measurements = script.measurements
        if name != "default.mixed" or not all(map(_follows_from_density, measurements)):
            return qml.QNode(lambda: replay(operations, measurements), device, interface="torch")()
        # This device takes the root of each probability, so one that is zero would make every gradient NaN.
        reduced = [qml.density_matrix(measurement.wires) for measurement in measurements]
        matrices = qml.QNode(lambda: replay(operations, reduced), device, interface="torch")()
        return list(map(_from_density, measurements, matrices))

    def _device_name(self, script: Any, is_noisy: bool) -> str:
        """Choose the device that was asked for, unless it cannot run the script."""
        if is_noisy:
            return "default.mixed"
        if not self.device.startswith("default.") and any(map(_needs_backpropagation, script)):
            return "default.qubit"
        return self.device


def replay(operations: list[Any], measurements: list[Any]) -> list[Any]:
    """Queue gates and measurements that were made earlier, and return the measurements as a QNode's function must."""
    for operation in operations:
        qml.apply(operation)
    return [qml.apply(measurement) for measurement in measurements]


def as_columns(results: Any, inputs: Tensor) -> Tensor:
    """Join what a QNode returned for the batch `inputs` into `[sample, output]`."""
    return torch.cat([torch.as_tensor(part).reshape(len(inputs), -1) for part in measurements_in(results)], dim=1)


def uses_outcomes(script: Any) -> bool:
    """Tell whether anything depends on how a mid-circuit measurement came out."""
    return any(measurement.mv is not None for measurement in script.measurements) or any(
        isinstance(operation, qml.ops.Conditional) or getattr(operation, "postselect", None) is not None
        for operation in script.operations
    )


def measurements_as_channels(operations: list[Any]) -> list[Any]:
    """Replace each mid-circuit measurement by the channel that forgets its outcome."""
    with qml.QueuingManager.stop_recording():
        return [
            qml.QubitChannel(list(np.array(FORGOTTEN[bool(gate.reset)])), gate.wires)
            if isinstance(gate, qml.ops.MidMeasure)
            else gate
            for gate in operations
        ]


def _follows_from_density(measurement: Any) -> bool:
    """Tell whether `_from_density` can work a measurement out."""
    if n_values(measurement, 0) is None or measurement.mv is not None or len(measurement.wires) == 0:
        return False
    if isinstance(measurement, qml.measurements.ProbabilityMP):
        return measurement.obs is None
    return measurement.obs is not None


def _from_density(measurement: Any, matrix: Any) -> Tensor:
    """Work a measurement out from the density matrix of its wires."""
    matrix = torch.as_tensor(matrix)
    if measurement.obs is None:
        return matrix.diagonal(dim1=-2, dim2=-1).real
    observable = torch.as_tensor(qml.matrix(measurement.obs, wire_order=measurement.wires)).to(matrix)
    mean, square = ((matrix * power.mT).sum((-2, -1)).real for power in (observable, observable @ observable))
    return square - mean * mean if isinstance(measurement, qml.measurements.VarianceMP) else mean


def _needs_backpropagation(part: Any) -> bool:
    """Tell whether only PennyLane's default devices run, or differentiate, a gate or a measurement."""
    if isinstance(part, qml.ops.Exp | qml.ops.Pow) or getattr(part, "postselect", None) is not None:
        return True
    if hasattr(part, "base") and _needs_backpropagation(part.base):
        return True
    if hasattr(part, "obs"):
        return _has_trained_parameter(part.obs)
    return "Unitary" in getattr(part, "name", "") and _has_trained_parameter(part)


def _has_trained_parameter(operator: Any) -> bool:
    return any(isinstance(value, Tensor) and value.requires_grad for value in getattr(operator, "data", ()))
