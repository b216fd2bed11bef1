"""Scheduling rotations, bit permutations and channels into the passes that the kernels execute."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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


@dataclass(frozen=True, eq=False)
class Program:
    """Describes a circuit as passes over its state.

    Pass `p` acts on the amplitudes listed, four at a time, in `addresses[p]`: with two gates, or with a channel.

    A `mixed` program's state is a density matrix, held as the state of twice as many wires.
    """

    passes: list[tuple[list[Rotation], list[Rotation]] | Channel]
    addresses: np.ndarray  # [pass, amplitude]
    stages: list[int]  # [pass]; the gates of one stage are on different wires
    final_address: np.ndarray  # where each basis state ends up
    eigenvalues: np.ndarray  # [address, observable]
    normalise: bool
    mixed: bool


def schedule(steps: Sequence[Step], n_qubits: int, eigenvalues: np.ndarray, normalise: bool = False) -> Program:
    """Merge each wire's rotations into one gate, pair the gates, and fold every flip into the addressing.

    `eigenvalues[basis state, observable]` are the diagonal observables measured at the end.
    """
    mixed = any(isinstance(step, Channel) for step in steps)
    n_wires = 2 * n_qubits if mixed else n_qubits
    basis = np.arange(2 ** max(n_wires, 2), dtype=np.int32)  # a pass needs two wires, so a lone qubit gets a partner
    address = initial_address(basis)
    pending: dict[int, list[Rotation]] = {}  # by the wire's mask
    passes: list[tuple[list[Rotation], list[Rotation]] | Channel] = []
    rows: list[np.ndarray] = []
    stages: list[int] = []

    def mask(wire: int) -> int:
        return 1 << (n_wires - 1 - wire)

    def next_stage() -> int:
        return stages[-1] + 1 if stages else 0

    def add_row(first: int, second: int, stage: int) -> None:
        corners = basis[basis & (first | second) == 0]
        quads = address[corners[:, None] + np.array([0, first, second, first + second])]
        rows.append(quads[np.argsort(quads[:, 0])].ravel())
        stages.append(stage)

    def add_pending_gates() -> None:
        stage = next_stage()
        while pending:
            first = min(pending)
            first_gate = pending.pop(first)
            # A gate that is left over is paired with an empty gate on any other wire.
            second = min(pending, default=2 if first == 1 else 1)
            passes.append((first_gate, pending.pop(second, [])))
            add_row(first, second, stage)

    for step in _on_both_sides(steps, n_qubits) if mixed else steps:
        if isinstance(step, Rotation):
            pending.setdefault(mask(step.wire), []).append(step)
            continue
        if any(mask(wire) in pending for wire in (step.wire, *getattr(step, "controls", ()))):
            add_pending_gates()
        if isinstance(step, Channel):
            passes.append(step)
            add_row(mask(step.wire + n_qubits), mask(step.wire), next_stage())
        else:
            controls = sum(map(mask, step.controls))
            address = address[np.where(basis & controls == controls, basis ^ mask(step.wire), basis)]
    add_pending_gates()

    final_address = address[basis[: 2**n_qubits] * (2**n_qubits + 1 if mixed else 1)]
    by_address = np.zeros((len(basis), eigenvalues.shape[1]))
    by_address[final_address] = eigenvalues
    addresses = np.array(rows, dtype=np.int32).reshape(-1, len(basis))
    return Program(passes, addresses, stages, final_address, by_address, normalise, mixed)


def _on_both_sides(steps: Sequence[Step], n_qubits: int) -> Iterator[Step]:
    """Repeat each gate for a density matrix: U on the wires of its rows, and U's conjugate on its columns'."""
    for step in steps:
        yield step
        if isinstance(step, Rotation):
            yield step._replace(wire=step.wire + n_qubits, negated=step.axis != Y)
        elif isinstance(step, Flip):
            yield Flip(step.wire + n_qubits, tuple(wire + n_qubits for wire in step.controls))
