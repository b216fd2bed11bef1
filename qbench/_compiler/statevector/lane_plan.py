"""Planning which wires of a circuit lie in the vector lanes at each step, for the kernels in `lane_steps.py`."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from qbench._compiler.statevector.lane_steps import CHANNEL, EXCHANGE, FLIP, GATE_VECTORS, GATES, RELABEL, Steps
from qbench._compiler.statevector.schedule import Channel, MaskedFlip, Pass, Program


class LanePlan:
    """Holds a program's steps for vectors of `width` lanes, and tells where they leave each amplitude.

    A wire is known by its mask in a basis state. An amplitude's index is `label * width + lane`, and each wire holds
    one bit of that. At the start, the index is the basis state, and a row's label is its address.

    Attributes:
        n_gates: The gates that the steps read, including empty ones.
        n_states: The state and its checkpoints.
    """

    def __init__(self, program: Program, width: int) -> None:
        self.width = width
        self.n_rows = program.size // width
        self.n_states = 1
        self._bits = {1 << bit: 1 << bit for bit in range(program.n_wires)}  # of the index, by wire
        self._code: list[tuple[int, ...]] = []
        self._constants: list[Sequence[float]] = []
        self.last_labels = np.arange(self.n_rows, dtype=np.int32)  # by address

        self._uses: dict[int, deque[int]] = {wire: deque() for wire in self._bits}
        for time, operation in enumerate(program.operations):
            for wire in self._wires(operation):
                self._uses[wire].append(time)
        self.n_gates = 0
        self._needs_checkpoint = False
        for operation in program.operations:
            if isinstance(operation, MaskedFlip):
                self._add_flip(operation)
            else:
                self._add_pass(operation)
            for wire in self._wires(operation):
                self._uses[wire].popleft()

    def steps(self, dtype: np.dtype) -> Steps:
        """Return what the kernels read, in a precision."""
        code = np.array(self._code, np.int64).reshape(-1, 5)
        return Steps(code, np.array(self._constants, dtype).reshape(-1, 16), self.last_labels)

    def final_wires(self) -> tuple[list[int], list[int]]:
        """Return the numbers of the wires that end in a label and in a lane's number, from the highest bit down."""
        by_bit = sorted(self._bits, key=self._bits.__getitem__, reverse=True)
        numbers = [len(by_bit) - wire.bit_length() for wire in by_bit]
        in_label = self.n_rows.bit_length() - 1
        return numbers[:in_label], numbers[in_label:]

    def final_places(self, basis_states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the address and the lane at which some basis states end up."""
        indices = sum(np.where(basis_states & wire, bit, 0) for wire, bit in self._bits.items())
        labels, lanes = np.divmod(indices, self.width)
        return np.argsort(self.last_labels)[labels], lanes

    def _wires(self, operation: Pass | MaskedFlip) -> list[int]:
        if isinstance(operation, MaskedFlip):
            return [operation.wire, *(wire for wire in self._bits if wire & operation.controls)]
        if isinstance(operation.action, Channel) or operation.action[1]:
            return [operation.first, operation.second]
        return [operation.first]  # an empty gate can take any wire

    def _add_pass(self, operation: Pass) -> None:
        first, *others = self._in_rows(self._wires(operation))
        second = others[0] if others else 2 if first == 1 else 1
        if not isinstance(operation.action, Channel):
            self._code.append((GATES, first, second, self.n_gates * GATE_VECTORS, 0))
            self.n_gates += 2
            self._needs_checkpoint = True
            return
        # A channel cannot be undone, so the state before it is kept if any gate's gradient needs that.
        checkpoint = 0
        if self._needs_checkpoint:
            checkpoint = 2 * self.n_rows * self.n_states
            self.n_states += 1
            self._needs_checkpoint = False
        self._code.append((CHANNEL, first, second, len(self._constants), checkpoint))
        self._constants.append(operation.action.matrix)

    def _add_flip(self, flip: MaskedFlip) -> None:
        (target,) = self._in_rows([flip.wire])
        controls = sum(self._bits[wire] for wire in self._wires(flip)[1:])
        in_rows, in_lanes = divmod(controls, self.width)
        if in_lanes:
            self._code.append((FLIP, target, in_rows, len(self._constants), 0))
            self._constants.append([lane & in_lanes == in_lanes for lane in range(16)])
        else:
            self._code.append((RELABEL, target, in_rows, 0, 0))
            self.last_labels[self.last_labels & in_rows == in_rows] ^= target

    def _in_rows(self, wires: list[int]) -> list[int]:
        """Move some wires out of the lanes, in exchange for those that are needed last, and return their label bits."""
        bits = self._bits
        for wire in wires:
            if bits[wire] < self.width:
                spare = [other for other in bits if bits[other] >= self.width and other not in wires]
                other = max(spare, key=lambda other: self._uses[other][0] if self._uses[other] else np.inf)
                self._code.append((EXCHANGE, bits[other] // self.width, 0, bits[wire].bit_length() - 1, 0))
                bits[wire], bits[other] = bits[other], bits[wire]
        return [bits[wire] // self.width for wire in wires]
