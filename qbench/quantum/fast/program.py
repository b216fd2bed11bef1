"""Scheduling rotations and bit permutations into the tables that the kernels execute."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

X, Y, Z = 0, 1, 2
CONSTANT, WEIGHT, INPUT = 0, 1, 2


class Rotation(NamedTuple):
    """A Pauli rotation by `scale * source[position] + offset`."""

    wire: int
    axis: int
    offset: float = 0.0
    source: int = CONSTANT
    position: int = 0
    scale: float = 0.0


class Flip(NamedTuple):
    """A NOT on `wire` where every control is 1."""

    wire: int
    controls: tuple[int, ...]


class Program(NamedTuple):
    """Pass `p` applies gates `2p` and `2p + 1` to the amplitudes listed, four at a time, in `addresses[p]`.

    Gate `g` is the product of rotations `gate_start[g]` up to `gate_start[g + 1]`.
    """

    rotation_kinds: np.ndarray  # [rotation, (axis, source, position)]
    rotation_terms: np.ndarray  # [rotation, (scale, offset)]
    gate_start: np.ndarray
    gate_reads_inputs: np.ndarray
    addresses: np.ndarray  # [pass, amplitude]
    stages: np.ndarray  # [pass]; the gates of one stage are on different wires
    final_address: np.ndarray  # where each basis state ends up
    eigenvalues: np.ndarray  # [address, observable]
    n_amplitudes: int  # leading inputs that form the initial state; 0 starts from |0...0>
    normalise: bool


def schedule(
    steps: Sequence[Rotation | Flip],
    n_qubits: int,
    eigenvalues: np.ndarray,
    n_amplitudes: int = 0,
    normalise: bool = False,
) -> Program:
    """Merge each wire's rotations into one gate, pair the gates, and fold every flip into the addressing.

    `eigenvalues[basis state, observable]` are the diagonal observables measured at the end.
    """
    n_bits = max(n_qubits, 2)  # a pass needs two wires, so a lone qubit gets an idle partner
    basis = np.arange(2**n_bits, dtype=np.int32)
    address = basis.copy()
    pending: dict[int, list[Rotation]] = {}
    gates: list[list[Rotation]] = []
    passes: list[np.ndarray] = []
    stages: list[int] = []

    def mask(wire: int) -> int:
        return 1 << (n_qubits - 1 - wire)

    def flush() -> None:
        stage = stages[-1] + 1 if stages else 0
        while pending:
            stages.append(stage)
            first = min(pending)
            gates.append(pending.pop(first))
            second = min(pending, default=2 if first == 1 else 1)
            gates.append(pending.pop(second, []))
            corners = basis[basis & (first | second) == 0]
            quads = address[corners[:, None] + np.array([0, first, second, first + second])]
            passes.append(quads[np.argsort(quads[:, 0])].ravel())

    for step in steps:
        if isinstance(step, Rotation):
            pending.setdefault(mask(step.wire), []).append(step)
        else:
            flush()
            controls = sum(map(mask, step.controls))
            address = address[np.where(basis & controls == controls, basis ^ mask(step.wire), basis)]
    flush()

    rotations = [rotation for gate in gates for rotation in gate]
    by_address = np.zeros((len(basis), eigenvalues.shape[1]))
    by_address[address[: 2**n_qubits]] = eigenvalues
    return Program(
        rotation_kinds=np.array([(r.axis, r.source, r.position) for r in rotations], dtype=np.int64).reshape(-1, 3),
        rotation_terms=np.array([(r.scale, r.offset) for r in rotations], dtype=np.float64).reshape(-1, 2),
        gate_start=np.cumsum([0, *map(len, gates)], dtype=np.int64),
        gate_reads_inputs=np.array([any(r.source == INPUT for r in gate) for gate in gates], dtype=np.bool_),
        addresses=np.array(passes, dtype=np.int32).reshape(-1, len(basis)),
        stages=np.array(stages, dtype=np.int64),
        final_address=address[: 2**n_qubits].copy(),
        eigenvalues=by_address,
        n_amplitudes=n_amplitudes,
        normalise=normalise,
    )
