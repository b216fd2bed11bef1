"""Preparing, running and measuring one sample's circuit with its amplitudes in the vector lanes, and its gradient."""

import numpy as np

from qbench._compiler.kernels import new_vectors
from qbench._compiler.simd import VECTOR_BYTES
from qbench._compiler.statevector.lane_plan import LanePlan
from qbench._compiler.statevector.lane_steps import GATE_VECTORS, apply_steps, undo_steps
from qbench._compiler.statevector.schedule import Program


class LaneCircuit:
    """Runs a program in one precision, for one sample at a time.

    Its `operands` are four numbers for each gate, and then the initial amplitudes if it has any. `states` is a flat
    array of `n_numbers`, for the state and its checkpoints.
    """

    def __init__(self, program: Program, dtype: np.dtype) -> None:
        self.program = program
        self._width = VECTOR_BYTES // dtype.itemsize
        self._plan = LanePlan(program, self._width)
        self._steps = self._plan.steps(dtype)
        self._n_gate_numbers = GATE_VECTORS * self._plan.n_gates
        self.n_numbers = 2 * program.size * self._plan.n_states
        self._measurement = (_MixedMeasurement if program.mixed else _PureMeasurement)(program, self._plan, dtype)

    def forward(self, operands: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Leave the final state in `states`, and return the observables' expectations."""
        state = self._by_row(states)
        state[:] = 0
        amplitudes, factor = self._amplitudes(operands)
        if len(amplitudes):
            state[:, 0] = factor * amplitudes
        if not len(amplitudes) or (self.program.normalise and not np.square(amplitudes).any()):
            state[0, 0, 0] = 1  # an all-zero row stands for |0...0> too
        apply_steps(self._steps, operands[: self._n_gate_numbers], states)
        return self._measurement.expectations(state)

    def backward(self, operands: np.ndarray, states: np.ndarray, upstream: np.ndarray) -> np.ndarray:
        """Return the slopes of the operands, given those of the expectations and the `states` that `forward` left."""
        n_vectors = 2 * self._plan.n_rows
        # The gap keeps an amplitude and its adjoint out of one cache set.
        scratch = new_vectors(2 * n_vectors + 2, operands)
        after_gap = scratch[(n_vectors + 2) * self._width :]
        state, adjoint = self._by_row(scratch), self._by_row(after_gap)
        state[:] = self._by_row(states)
        self._measurement.seed_adjoint(state, upstream, adjoint)
        of_gates = undo_steps(self._steps, operands[: self._n_gate_numbers], states, scratch, after_gap)

        amplitudes, factor = self._amplitudes(operands)
        if not len(amplitudes):
            return of_gates
        slopes = adjoint[:, 0]
        if self.program.normalise:  # the amplitudes' length has no effect, so the slope along them is taken out
            unit = factor * amplitudes
            slopes -= np.sum(unit * slopes) * unit
        return np.concatenate([of_gates, 2 * factor * slopes.ravel()])

    def final_state(self, states: np.ndarray) -> np.ndarray:
        """Return the complex amplitudes that `forward` left in `states`, in the order of the basis states."""
        state = self._by_row(states)
        addresses, lanes = self._plan.final_places(np.arange(self.program.size))
        return state[addresses, 0, lanes] + 1j * state[addresses, 1, lanes]

    def _by_row(self, states: np.ndarray) -> np.ndarray:
        """View the first state as `[address, (real, imaginary), lane]`."""
        return states[: 2 * self.program.size].reshape(-1, 2, self._width)

    def _amplitudes(self, operands: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the given amplitudes as `[label, lane]`, and what to multiply them by."""
        amplitudes = operands[self._n_gate_numbers :].reshape(-1, self._width)
        squares = float(np.square(amplitudes).sum()) if self.program.normalise else 1.0
        return amplitudes, squares**-0.5 if squares else 0.0


class _PureMeasurement:
    """Measures a state vector. Each observable is a sum of a few parts, which weigh the rows and the lanes apart."""

    def __init__(self, program: Program, plan: LanePlan, dtype: np.dtype) -> None:
        by_row, by_lane, owners = [], [], []
        wires = plan.final_wires()
        for output, observable in enumerate(program.observables):
            for by_label, lanes in observable.split(*wires):
                by_row.append(by_label[plan.last_labels].astype(dtype))
                by_lane.append([lanes, lanes])  # for the real and the imaginary parts
                owners.append(output)
        self._by_row = np.array(by_row, dtype).reshape(-1, plan.n_rows)
        self._by_lane = np.array(by_lane, dtype).reshape(-1, 2 * plan.width)
        self._owners = np.array(owners, np.intp)

    def expectations(self, state: np.ndarray) -> np.ndarray:
        """Return each observable's expectation in a state `[address, (real, imaginary), lane]`."""
        squares = np.square(state).reshape(len(state), -1)
        return np.bincount(self._owners, np.vecdot(self._by_row @ squares, self._by_lane))

    def seed_adjoint(self, state: np.ndarray, upstream: np.ndarray, adjoint: np.ndarray) -> None:
        """Set `adjoint` to half the slope by each amplitude, given the slopes of the expectations."""
        np.dot(self._by_row.T, upstream[self._owners, None] * self._by_lane, out=adjoint.reshape(len(state), -1))
        adjoint *= state


class _MixedMeasurement:
    """Measures a density matrix, of which only the diagonal counts."""

    def __init__(self, program: Program, plan: LanePlan, dtype: np.dtype) -> None:
        self._addresses, self._lanes = plan.final_places(program.measured_states)
        self._eigenvalues = np.array(program.observables, dtype)

    def expectations(self, state: np.ndarray) -> np.ndarray:
        """Return each observable's expectation in a state `[address, (real, imaginary), lane]`."""
        return self._eigenvalues @ state[self._addresses, 0, self._lanes]

    def seed_adjoint(self, _state: np.ndarray, upstream: np.ndarray, adjoint: np.ndarray) -> None:
        """Set `adjoint` to half the slope by each entry, given the slopes of the expectations."""
        adjoint[:] = 0
        adjoint[self._addresses, 0, self._lanes] = upstream @ self._eigenvalues / 2
