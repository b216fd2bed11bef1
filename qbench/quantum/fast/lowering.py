"""Rewriting PennyLane operations as Pauli rotations, controlled NOTs and channels, up to a global phase."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import torch
from torch import Tensor

from qbench._compiler.statevector.schedule import Channel, Flip, Rotation, Step, X, Y, Z
from qbench.quantum.fast.measuring import Reading, Unsupported, readings
from qbench.quantum.fast.measuring import diagonalise as diagonalise  # released under this path
from qbench.quantum.on_pennylane import FORGOTTEN, uses_outcomes

ROTATION_AXES = {"RX": X, "RY": Y, "RZ": Z, "PhaseShift": Z, "U1": Z}
FIXED_GATES = {
    **{name: [] for name in ("Identity", "GlobalPhase", "Barrier", "Snapshot", "WireCut")},
    "PauliX": [(X, math.pi)],
    "PauliY": [(Y, math.pi)],
    "PauliZ": [(Z, math.pi)],
    "Hadamard": [(Z, math.pi), (Y, math.pi / 2)],
    "S": [(Z, math.pi / 2)],
    "T": [(Z, math.pi / 4)],
    "SX": [(X, math.pi / 2)],
}
MOST_WIRES = 20  # that mid-circuit measurements or a density matrix may bring a circuit to
MOST_WIRES_COMPARED = 8  # of a fractional power, whose matrix is compared with that of its decomposition
UNIT_NORM_TOLERANCE = 1e-5 + 1e-10  # PennyLane does not normalise a state whose norm is this close to 1


class Start(NamedTuple):
    """Describes real initial amplitudes on some wires. With `check_norm`, PennyLane refuses a length other than 1."""

    wires: tuple[int, ...]
    normalise: bool
    check_norm: bool


class Structure(NamedTuple):
    """Describes a circuit without its angles and amplitudes. With no `readings`, the circuit gives its state."""

    n_qubits: int
    start: Start | None
    steps: tuple[Step, ...]
    readings: tuple[Reading, ...]

    @property
    def is_mixed(self) -> bool:
        """Tell whether the circuit has a channel, and so needs a density matrix."""
        return any(isinstance(step, Channel) for step in self.steps)


class Lowered(NamedTuple):
    """Holds a circuit's structure, the angles that its rotations refer to, and its initial amplitudes if any."""

    structure: Structure
    angles: list[Any]
    amplitudes: Any | None


def lower(script: Any, n_qubits: int, varies: Callable[[Tensor], bool], broadcasts: bool = False) -> Lowered:
    """Rewrite a PennyLane script as the simulator's steps, or raise `Unsupported`.

    `varies(tensor)` says whether a parameter has to be left as a symbol. With `broadcasts`, an angle or the amplitudes
    may have a leading axis of samples.
    """
    with qml.QueuingManager.stop_recording():
        if (script.batch_size or 1) > 1 and not broadcasts:
            raise Unsupported("several values for one angle")
        if any(measurement.mv is not None for measurement in script.measurements):
            raise Unsupported("statistics of a mid-circuit measurement")
        gives_state = [type(measurement) for measurement in script.measurements] == [qml.measurements.StateMP]
        if uses_outcomes(script) and not gives_state:
            (script,), _ = qml.defer_measurements(script, reduce_postselected=False)
        used = range(n_qubits) if gives_state else sorted(script.wires)  # an idle wire changes no other result
        lowering = _Lowering({wire: place for place, wire in enumerate(used)}, varies)
        found = () if gives_state else readings(script.measurements, lowering.places, varies)
        operations = script.operations
        start = None
        amplitudes = None
        if operations and isinstance(operations[0], qml.StatePrep):
            (start, amplitudes) = lowering.start(operations[0])
            operations = operations[1:]
        steps, n_wires = _with_spare_wires(list(lowering.steps(operations)), max(1, len(used)))
    structure = Structure(n_wires, start, tuple(steps), found)
    if gives_state and (structure.is_mixed or n_wires > n_qubits):
        raise Unsupported("the state after a measurement or a channel")
    simulated_wires = 2 * n_wires if structure.is_mixed else n_wires
    if simulated_wires > max(MOST_WIRES, n_qubits):
        raise Unsupported("noise or mid-circuit measurements on this many wires")
    return Lowered(structure, lowering.angles, amplitudes)


class _Lowering:
    """Turns operations into steps, and collects their angles. `places` numbers the wires."""

    def __init__(self, places: dict[Any, int], varies: Callable[[Tensor], bool]) -> None:
        self.places = places
        self.varies = varies
        self.angles: list[Any] = []

    def start(self, operation: Any) -> tuple[Start, Any]:
        """Describe a state preparation, and return its amplitudes too."""
        if operation.is_sparse:
            raise Unsupported("a sparse state preparation")
        amplitudes = torch.as_tensor(operation.data[0])
        options = operation.hyperparameters
        if amplitudes.is_complex():
            raise Unsupported("a complex state preparation")
        normalise = bool(options["normalize"] or options["pad_with"] is not None)
        if normalise and self.varies(amplitudes):  # a trace leaves out PennyLane's own division
            norms = torch.linalg.vector_norm(amplitudes, dim=-1, keepdim=True)
            amplitudes = amplitudes / torch.where(((norms - 1).abs() <= UNIT_NORM_TOLERANCE).all(), 1, norms)
        wires = tuple(self.places[wire] for wire in operation.wires)
        return Start(wires, False, options["validate_norm"] and not normalise), amplitudes

    def steps(self, operations: Iterable[Any]) -> Iterator[Step]:
        """Yield the steps of some operations, decomposing each until the simulator has its parts."""
        for operation in operations:
            # A decomposition may borrow a wire that the circuit does not otherwise use.
            if not all(wire in self.places for wire in operation.wires):
                raise Unsupported(f"the work wires of {operation.name}")
            name = operation.name
            wires = [self.places[wire] for wire in operation.wires]
            if name in ROTATION_AXES:
                yield self._rotation(wires[0], ROTATION_AXES[name], *operation.data)
            elif name in FIXED_GATES:
                for axis, angle in FIXED_GATES[name]:
                    yield self._rotation(wires[0], axis, angle)
            elif name in ("CNOT", "Toffoli") or (name == "MultiControlledX" and all(operation.control_values)):
                yield Flip(wires[-1], tuple(wires[:-1]))
            elif isinstance(operation, qml.ops.MidMeasure):
                yield _channel(wires[0], np.array(FORGOTTEN[bool(operation.reset)]))
            elif isinstance(operation, qml.operation.Channel):
                if len(wires) > 1 or any(isinstance(p, Tensor) and self.varies(p) for p in operation.data):
                    raise Unsupported(f"a {name} that is on several wires or is not constant")
                yield _channel(wires[0], qml.math.unwrap(operation.kraus_matrices()))
            elif any(map(_is_fractional_power, _nested(operation))):
                yield from self.steps(self._decomposed_fractional_power(operation))
            else:
                yield from self.steps(_decomposed(operation))

    def _decomposed_fractional_power(self, operation: Any) -> list[Any]:
        """Decompose an operation that is or holds a fractional power, if that is known to leave its matrix as it is.

        PennyLane takes the principal power of the matrix, unless an angle needs a gradient. The decomposition scales
        the angle instead, which is another gate once an eigenvalue's phase is beyond pi.
        """
        exponents = [part.z for part in _nested(operation) if isinstance(part, qml.ops.Pow)]
        varies = any(isinstance(value, Tensor) and self.varies(value) for value in (*operation.data, *exponents))
        if not varies and operation.has_matrix and len(operation.wires) <= MOST_WIRES_COMPARED:
            parts = _decomposed(operation)
            product = qml.prod(qml.Identity(operation.wires), *reversed(parts))
            matrices = [qml.matrix(gate, wire_order=operation.wires) for gate in (product, operation)]
            if qml.math.allclose(*matrices, rtol=0, atol=1e-6):
                return parts
        raise Unsupported(f"the fractional power in {operation.name}")

    def _rotation(self, wire: int, axis: int, angle: Any) -> Rotation:
        self.angles.append(angle)
        return Rotation(wire, axis, len(self.angles) - 1)


def _nested(operation: Any) -> Iterator[Any]:
    """Yield an operation, and those that it is a power, an adjoint, a controlled version or a product of."""
    yield operation
    if isinstance(operation, qml.ops.op_math.SymbolicOp):
        yield from _nested(operation.base)
    elif isinstance(operation, qml.ops.op_math.CompositeOp):
        for operand in operation.operands:
            yield from _nested(operand)


def _is_fractional_power(operation: Any) -> bool:
    return isinstance(operation, qml.ops.Pow) and not (isinstance(operation.z, Real) and operation.z % 1 == 0)


def _decomposed(operation: Any) -> list[Any]:
    wires = operation.wires
    if isinstance(operation, qml.ops.Controlled) and isinstance(operation.base, qml.ops.Controlled):
        # PennyLane's decomposition can lose the inner control values. Its `ctrl` joins the two sets of controls.
        return [qml.ctrl(operation.base, operation.control_wires, operation.control_values)]
    if operation.name == "CZ":
        return [qml.Hadamard(wires[1]), qml.CNOT(wires), qml.Hadamard(wires[1])]
    if isinstance(operation, qml.ops.Controlled) and len(wires) > 2 and operation.base.name in ("RX", "RY", "RZ"):
        return _controlled_rotation(operation)
    if isinstance(operation, qml.ops.Evolution):
        terms = operation.base.pauli_rep
        if terms is None or not all(one.commutes_with(other) for one, other in combinations(terms, 2)):
            raise Unsupported("evolving under terms that do not commute")
        return [
            qml.PauliRot(2 * qml.math.real(factor) * operation.data[0], "".join(word.values()), list(word))
            for word, factor in terms.items()
            if word
        ]
    # PennyLane simulates these from their matrices. Their decompositions vary with the values, or only approximate.
    from_matrix = qml.StatePrep | qml.MottonenStatePreparation | qml.ops.Exp | qml.BlockEncode
    # A product is decomposed into its factors, but a power, an adjoint or a control decomposes its base directly.
    innermost = operation
    while isinstance(innermost, qml.ops.Pow | qml.ops.op_math.Adjoint | qml.ops.Controlled):
        innermost = innermost.base
    if isinstance(innermost, from_matrix) or "Unitary" in operation.name:
        raise Unsupported(f"the operation {operation.name}")
    try:
        return operation.decomposition()
    except (ImportError, TypeError, qml.exceptions.DecompositionUndefinedError) as error:  # some take no torch tensors
        raise Unsupported(f"the operation {operation.name}") from error


def _controlled_rotation(operation: Any) -> list[Any]:
    """Decompose a rotation with several controls. PennyLane's own way reads the angle's value."""
    (angle,) = operation.base.data
    (target,) = operation.base.wires
    controls = operation.control_wires
    turn = qml.RY if operation.base.name == "RY" else qml.RZ
    flip = qml.MultiControlledX([*controls, target])
    around = [qml.X(wire) for wire, value in zip(controls, operation.control_values, strict=True) if not value]
    if operation.base.name == "RX":
        around.append(qml.Hadamard(target))
    return [*around, turn(angle / 2, target), flip, turn(-angle / 2, target), flip, *around]


def _channel(wire: int, kraus: Any) -> Channel:
    """Make the step for a one-wire channel from its Kraus operators."""
    matrix = np.sum([np.kron(operator, np.conj(operator)) for operator in kraus], axis=0)
    if np.abs(np.imag(matrix)).max() > 1e-15:
        raise Unsupported("a channel that turns the phase")
    return Channel(wire, tuple(np.real(matrix).ravel().tolist()))


def _with_spare_wires(steps: list[Step], n_qubits: int) -> tuple[list[Step], int]:
    """Replace each mid-circuit measurement by a CNOT to a spare wire, and count the wires.

    That is cheaper than a density matrix until the measurements double the wires.
    """
    resets = {_channel(0, np.array(kraus)).matrix: reset for reset, kraus in FORGOTTEN.items()}
    channels = [step for step in steps if isinstance(step, Channel)]
    if len(channels) > n_qubits or not all(channel.matrix in resets for channel in channels):
        return steps, n_qubits
    purified: list[Step] = []
    for step in steps:
        if isinstance(step, Channel):
            purified.append(Flip(n_qubits, (step.wire,)))
            if resets[step.matrix]:
                purified.append(Flip(step.wire, (n_qubits,)))
            n_qubits += 1
        else:
            purified.append(step)
    return purified, n_qubits
