"""Running a QNode's Python as PennyLane does, and then simulating the gates that it made.

This is right for any function, whatever it reads or does. It is the first call of every QNode, and every call of one
that cannot be traced.
"""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench.quantum._batch_check import parameters_of
from qbench.quantum._direct.results import ResultForm
from qbench.quantum._hand_back import saving_nothing, with_hand_back
from qbench.quantum._interception import IN_PENNYLANE
from qbench.quantum._queued import Queued
from qbench.quantum.circuit import is_bare_probs, measurements_in, n_values, on_numbered_wires
from qbench.quantum.fast.compiler import RefuseLostGradients, simulator_for
from qbench.quantum.fast.lowering import Lowered, Structure, lower
from qbench.quantum.fast.measuring import Unsupported
from qbench.quantum.on_pennylane import as_columns
from qbench.quantum.qnodes import untracked

# How far two results of one circuit may differ. PennyLane builds the gates of float32 angles in float32.
TOLERANCE = 1e-3


class Recording:
    """Simulates what one call of a QNode's function queued, or raises `Unsupported`.

    `forms` holds the forms of the QNode's earlier results, and gains this one's if it is new. `columns` are the
    simulator's results, as `[sample, output]`.
    """

    def __init__(self, node: Any, queued: Queued, forms: dict[Hashable, ResultForm], max_qubits: int) -> None:
        self.node = node
        self.queued = queued
        script = queued.script
        _check_script(queued, max_qubits)
        self.n_samples = script.batch_size or 1
        with IN_PENNYLANE, RefuseLostGradients(None):
            self.lowered = lower_call(script, node.device, lambda tensor: tensor.requires_grad)
        self.columns = _simulate(self.lowered, self.n_samples)
        if has_refused_amplitudes(self.lowered.structure, self.columns):
            raise Unsupported("amplitudes whose length is not 1")
        sizes = [n_values(part, len(node.device.wires or script.wires)) or 0 for part in script.measurements]
        key = _what_decides_the_form(queued, sizes)
        if key not in forms:
            forms[key] = self._form_on_pennylane(sizes)
        self.form = forms[key]

    def results(self, on_hand_back: Callable[[], None]) -> Any:
        """Return what the QNode would. `on_hand_back` is called if a derivative later has to be PennyLane's."""

        def again(tensors: list[Tensor]) -> list[Tensor]:
            on_hand_back()
            return [as_columns(self.queued.run(self.node, tensors), self.columns).double()]

        columns = with_hand_back(self.columns, again, self.queued.tensors())
        return self.form.nested(self.form.from_tensor(columns))

    def agrees_with(self, results: Any) -> bool:
        """Tell whether results in the QNode's form have the numbers that were simulated."""
        columns = as_columns(results, self.columns).double()
        tolerance = TOLERANCE * max(1.0, columns.nan_to_num().abs().max().item())
        return columns.shape == self.columns.shape and torch.allclose(columns, self.columns, 0, tolerance, True)

    def _form_on_pennylane(self, sizes: list[int]) -> ResultForm:
        """Run the gates once on the QNode, to learn the form of its results and to check the simulator's."""
        with saving_nothing():
            example = self.queued.run(untracked(self.node))
        form = ResultForm(example, sizes, self.n_samples)
        if not self.agrees_with(example):
            raise Unsupported("something in this circuit, since a first result differed from PennyLane's")
        return form


def lower_call(script: Any, device: Any, varies: Callable[[Tensor], bool]) -> Lowered:
    """Rewrite the script of a direct call as the simulator's steps. Its angles may have an axis of samples."""
    labels = list(device.wires or script.wires)
    if not device.wires and any(map(is_bare_probs, script.measurements)):
        # Such a device orders other wires by their first use, after its own decompositions.
        if {wire for gate in script.operations for wire in gate.wires} != set(range(len(labels))):
            raise Unsupported("qml.probs() with no wires, on a device with none, if the gates' are not 0, 1, 2 and on")
        labels.sort()
    return lower(on_numbered_wires(script, labels, len(labels)), len(labels), varies, broadcasts=True)


def has_refused_amplitudes(structure: Structure, columns: Tensor) -> bool:
    """Tell whether results are the NaN that a kernel gives for amplitudes at which PennyLane raises an error."""
    return bool(structure.start and structure.start.check_norm and columns.isnan().any())


def as_tensor(value: Any) -> Tensor:
    """Return a tensor as it is, and a number or a NumPy array as a tensor of its own precision."""
    return value if isinstance(value, Tensor) else torch.tensor(np.array(value))


def _check_script(queued: Queued, max_qubits: int) -> None:
    """Raise `Unsupported` for a call that only PennyLane can give the right answer to, or the right error."""
    script = queued.script
    returned = list(measurements_in(queued.returned))
    if not returned or list(map(id, returned)) != list(map(id, script.measurements)):
        raise Unsupported("a function that does not return its measurements in order")
    for measurement in script.measurements:
        if n_values(measurement, 1) is None:  # the simulator's state has another global phase than PennyLane's
            raise Unsupported(f"the measurement {type(measurement).__name__.removesuffix('MP')}")
    if len(script.wires) > max_qubits:
        raise Unsupported(f"more than {max_qubits} qubits")
    for gate in script.operations:
        parameters = list(parameters_of(gate))
        if len(parameters) > len(gate.data) and any(part.requires_grad for part in parameters[len(gate.data) :]):
            raise Unsupported(f"a trained setting of {gate.name}")
        for value in gate.data:
            _check_parameter(value)


def _check_parameter(value: Any) -> None:
    if isinstance(value, Tensor):
        if not value.is_cpu or value.dtype in (torch.float16, torch.bfloat16):
            raise Unsupported(f"parameters in {value.dtype} on {value.device}")
    elif qml.math.get_interface(value) not in ("numpy", "autograd") or type(value).__name__ == "ArrayBox":
        raise Unsupported("derivatives by another library than torch")


def _what_decides_the_form(queued: Queued, sizes: list[int]) -> Any:
    """Sum a call up by all that the types and shapes of its results can depend on, apart from the QNode's settings."""
    script = queued.script
    gates = frozenset(
        (gate.name, *((type(x), getattr(x, "dtype", None), getattr(x, "requires_grad", None)) for x in gate.data))
        for gate in script.operations
    )
    measurements = tuple((type(part), type(part.obs)) for part in script.measurements)
    nesting = qml.pytrees.flatten(queued.returned, lambda part: isinstance(part, qml.measurements.MeasurementProcess))
    return gates, measurements, tuple(sizes), repr(nesting[1]), min(script.batch_size or 0, 2)


def _simulate(lowered: Lowered, n_samples: int) -> Tensor:
    """Return `[sample, output]` in float64, with its gradient."""
    structure, angles, amplitudes = lowered
    parts = [as_tensor(angle) for angle in angles]
    if any(part.is_complex() for part in parts):
        raise Unsupported("complex angles")
    is_per_sample = tuple(part.numel() > 1 for part in parts)
    rows = [torch.zeros(n_samples, 0, dtype=torch.float64)]
    if any(is_per_sample):
        rows.append(torch.stack([part for part in parts if part.numel() > 1], dim=1))
    if amplitudes is not None:
        rows.append(amplitudes.expand(n_samples, -1))
    shared = [part.reshape(()) if part.ndim else part for part in parts if part.numel() == 1]
    weights = torch.stack(shared).double() if shared else torch.zeros(0, dtype=torch.float64)
    return simulator_for(structure, is_per_sample).expectations(torch.cat(rows, dim=1), weights)
