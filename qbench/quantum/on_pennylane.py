"""Running a circuit on PennyLane's own devices: a batch at once where that is proven to be the same."""

import copy
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench._compiler.tracing.recorder import recording
from qbench.quantum.circuit import IN_PENNYLANE, Circuit, measurements_in, n_values, unit_rows

# The Kraus operators of a measurement whose outcome is forgotten, without and with a reset.
FORGOTTEN = {False: [[[1.0, 0], [0, 0]], [[0, 0], [0, 1.0]]], True: [[[1.0, 0], [0, 0]], [[0, 1.0], [0, 0]]]}
ONE_BY_ONE = "runs a window at a time, which is slow, because it {}"


class PennyLaneCircuit:
    """`notify` is given what a user should know, as words that follow the circuit's name."""

    def __init__(self, circuit: Circuit, device: str, notify: Callable[[str], None]) -> None:
        self.circuit, self.device, self.notify = circuit, device, notify
        self._open_device, self._batch_fault = cache(qml.device), circuit.untraceable

    def __call__(self, inputs: Tensor, weights: Tensor) -> Tensor:
        if recorder := recording.get():
            recorder.refuse("has a circuit that runs on PennyLane")
        self.circuit.check_arguments(inputs, weights)
        # PennyLane checks the norm more tightly than float32 can hold it.
        rows = unit_rows(inputs.double()) if self.circuit.normalise else inputs
        with IN_PENNYLANE:
            found = self._run_batch(rows, weights) if len(rows) > 1 else None
            if found is None:
                found = torch.cat([as_columns(self._run(row, weights), row[None]) for row in rows])
        return found if found.is_complex() else found.to(inputs.dtype)

    def _run_batch(self, rows: Tensor, weights: Tensor) -> Tensor | None:
        node = self.circuit.node
        # Other devices split a batch anyway, and parameter shifts cannot differentiate one by its inputs.
        shifts_inputs = node and rows.requires_grad and (node.shots or node.diff_method not in ("best", "backprop"))
        if shifts_inputs or not (node.device.name if node else self.device).startswith("default."):
            return None
        if reason := self._batch_fault or self.circuit.proof.fault(len(rows)):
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
        if self.circuit.node:
            node = copy.copy(self.circuit.node)
            node.func = self.circuit.call
            return node(inputs, weights)
        script = self.circuit.record(inputs, weights)
        operations, n_qubits = script.operations, max(self.circuit.n_qubits, 1 + max(script.wires, default=0))
        n_measured = sum(isinstance(operation, qml.ops.MidMeasure) for operation in operations)
        is_noisy = any(isinstance(operation, qml.operation.Channel) for operation in operations)
        # PennyLane would spend a wire on each mid-circuit measurement.
        if n_measured > (0 if is_noisy else n_qubits) and not uses_outcomes(script):
            operations, is_noisy, n_measured = measurements_as_channels(operations), True, 0
        name = "default.mixed" if is_noisy else self.device
        if not name.startswith("default.") and any(map(_needs_backpropagation, script)):
            name = "default.qubit"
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


def replay(operations: list[Any], measurements: list[Any]) -> list[Any]:
    for operation in operations:
        qml.apply(operation)
    return [qml.apply(measurement) for measurement in measurements]


def as_columns(results: Any, inputs: Tensor) -> Tensor:
    """What a QNode returned for a batch, as one row a sample."""
    return torch.cat([torch.as_tensor(part).reshape(len(inputs), -1) for part in measurements_in(results)], dim=1)


def uses_outcomes(script: Any) -> bool:
    """Whether anything depends on how a mid-circuit measurement came out."""
    return any(measurement.mv is not None for measurement in script.measurements) or any(
        isinstance(operation, qml.ops.Conditional) or getattr(operation, "postselect", None) is not None
        for operation in script.operations
    )


def measurements_as_channels(operations: list[Any]) -> list[Any]:
    with qml.QueuingManager.stop_recording():
        return [
            qml.QubitChannel(list(np.array(FORGOTTEN[bool(gate.reset)])), gate.wires)
            if isinstance(gate, qml.ops.MidMeasure)
            else gate
            for gate in operations
        ]


def _follows_from_density(measurement: Any) -> bool:
    is_plain = n_values(measurement, 0) is not None and measurement.mv is None and len(measurement.wires) > 0
    return is_plain and isinstance(measurement, qml.measurements.ProbabilityMP) == (measurement.obs is None)


def _from_density(measurement: Any, matrix: Any) -> Tensor:
    matrix = torch.as_tensor(matrix)
    if measurement.obs is None:
        return matrix.diagonal(dim1=-2, dim2=-1).real
    observable = torch.as_tensor(qml.matrix(measurement.obs, wire_order=measurement.wires)).to(matrix)
    mean, square = ((matrix * power.mT).sum((-2, -1)).real for power in (observable, observable @ observable))
    return square - mean * mean if isinstance(measurement, qml.measurements.VarianceMP) else mean


def _needs_backpropagation(part: Any) -> bool:
    """Whether a gate or a measurement is one that only PennyLane's default devices run, or differentiate."""
    if isinstance(part, qml.ops.Exp | qml.ops.Pow) or getattr(part, "postselect", None) is not None:
        return True
    if hasattr(part, "base") and _needs_backpropagation(part.base):
        return True
    holder = getattr(part, "obs", part if "Unitary" in getattr(part, "name", "") else None)
    return any(isinstance(value, Tensor) and value.requires_grad for value in getattr(holder, "data", ()))
