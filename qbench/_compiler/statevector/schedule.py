"""Scheduling rotations, bit permutations and channels into the passes that the kernels execute."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbench._compiler.statevector.diagonal import Diagonal
from qbench._compiler.tape import initial_address

# The axes of a rotation.
X = 0
Y = 1
Z = 2


class Rotation(NamedTuple):
    """Turns a wire about a Pauli axis by the circuit's angle number `angle`, or by its negative."""

    wire: int
    axis: int
    angle: int
    negated: bool = False


class Flip(NamedTuple):
    """Applies a NOT to `wire` where every control is 1."""

    wire: int
    controls: tuple[int, ...]


class Channel(NamedTuple):
    """Maps a wire's density matrix, as (00, 01, 10, 11), by a real 4 x 4 matrix that is given row by row."""

    wire: int
    matrix: tuple[float, ...]


Step = Rotation | Flip | Channel


class Pass(NamedTuple):
    """Acts on two wires, given as masks of a basis state: with a gate on each, or with a channel."""

    first: int
    second: int
    action: tuple[list[Rotation], list[Rotation]] | Channel
    stage: int  # the gates of one stage are on different wires


class MaskedFlip(NamedTuple):
    """Is a `Flip` whose wires are given as masks of a basis state."""

    wire: int
    controls: int


@dataclass(frozen=True, eq=False)
class Program:
    """Describes a circuit as passes over its state, with flips between them.

    A `mixed` program's state is a density matrix, held as the state of twice as many wires.

    A tape folds the flips into `addresses`. That table and `eigenvalues` are many times the size of a state, so they
    are made only when they are first read.
    """

    n_wires: int
    operations: list[Pass | MaskedFlip]
    observables: Sequence[Diagonal]
    normalise: bool
    mixed: bool

    @property
    def size(self) -> int:
        """Count the amplitudes of the state. A pass needs two wires, so a lone qubit gets a partner."""
        return 2 ** max(self.n_wires, 2)

    @cached_property
    def passes(self) -> list[tuple[list[Rotation], list[Rotation]] | Channel]:
        """List what each pass does."""
        return [operation.action for operation in self.operations if isinstance(operation, Pass)]

    @cached_property
    def stages(self) -> list[int]:
        """List the stage of each pass."""
        return [operation.stage for operation in self.operations if isinstance(operation, Pass)]

    @property
    def work(self) -> int:
        """Count the updates of an amplitude in one run."""
        return len(self.passes) * self.size

    @property
    def measured_states(self) -> np.ndarray:
        """List the entries that an observable's eigenvalues apply to: all, or a density matrix's diagonal."""
        if not self.mixed:
            return np.arange(2**self.n_wires)
        side = 2 ** (self.n_wires // 2)
        return np.arange(side) * (side + 1)

    @property
    def addresses(self) -> np.ndarray:
        """Return `[pass, amplitude]`, which lists the amplitudes that each pass acts on, four at a time."""
        return self._tables[0]

    @property
    def final_address(self) -> np.ndarray:
        """Return where each of the `measured_states` ends up."""
        return self._tables[1]

    @property
    def eigenvalues(self) -> np.ndarray:
        """Return `[address, observable]`."""
        by_address = np.zeros((self.size, len(self.observables)))
        for column, observable in enumerate(self.observables):
            by_address[self.final_address, column] = observable
        return by_address

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        basis = np.arange(self.size, dtype=np.int32)
        address = initial_address(basis, self.size)
        rows = []
        for operation in self.operations:
            if isinstance(operation, MaskedFlip):
                wire, controls = operation
                address = address[np.where(basis & controls == controls, basis ^ wire, basis)]
            else:
                first, second = operation.first, operation.second
                corners = basis[basis & (first | second) == 0]
                quads = address[corners[:, None] + np.array([0, first, second, first + second])]
                rows.append(quads[np.argsort(quads[:, 0])].ravel())
        return np.array(rows, dtype=np.int32).reshape(-1, self.size), address[self.measured_states]


def schedule(
    steps: Sequence[Step], n_qubits: int, eigenvalues: Sequence[Diagonal] | np.ndarray, normalise: bool = False
) -> Program:
    """Merge each wire's rotations into one gate, and pair the gates.

    `eigenvalues` are the observables that are measured at the end: a list, or an array `[basis state, observable]`.
    """
    mixed = any(isinstance(step, Channel) for step in steps)
    n_wires = 2 * n_qubits if mixed else n_qubits
    pending: dict[int, list[Rotation]] = {}  # by the wire's mask
    operations: list[Pass | MaskedFlip] = []
    stages = itertools.count()

    def mask(wire: int) -> int:
        return 1 << (n_wires - 1 - wire)

    def add_stage_of_pending_gates() -> None:
        stage = next(stages)
        while pending:
            first = min(pending)
            first_gate = pending.pop(first)
            # A gate that is left over is paired with an empty gate on any other wire.
            second = min(pending, default=2 if first == 1 else 1)
            operations.append(Pass(first, second, (first_gate, pending.pop(second, [])), stage))

    for step in _on_both_sides(steps, n_qubits) if mixed else steps:
        if isinstance(step, Rotation):
            pending.setdefault(mask(step.wire), []).append(step)
            continue
        if any(mask(wire) in pending for wire in (step.wire, *getattr(step, "controls", ()))):
            add_stage_of_pending_gates()
        if isinstance(step, Channel):
            operations.append(Pass(mask(step.wire + n_qubits), mask(step.wire), step, next(stages)))
        else:
            operations.append(MaskedFlip(mask(step.wire), sum(map(mask, step.controls))))
    add_stage_of_pending_gates()

    if isinstance(eigenvalues, np.ndarray):
        eigenvalues = [Diagonal.from_eigenvalues(column, n_qubits) for column in eigenvalues.T]
    return Program(n_wires, operations, eigenvalues, normalise, mixed)


def _on_both_sides(steps: Sequence[Step], n_qubits: int) -> Iterator[Step]:
    """Repeat each gate for a density matrix: U on the wires of its rows, and U's conjugate on its columns'."""
    for step in steps:
        yield step
        if isinstance(step, Rotation):
            yield step._replace(wire=step.wire + n_qubits, negated=step.axis != Y)
        elif isinstance(step, Flip):
            yield Flip(step.wire + n_qubits, tuple(wire + n_qubits for wire in step.controls))
