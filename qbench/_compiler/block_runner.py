"""Running a tape on a batch with a sample in each vector lane, which suits all but a few samples of a large circuit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from qbench._compiler import kernels
from qbench._compiler.opcodes import Op
from qbench._compiler.simd import VECTOR_BYTES
from qbench._compiler.statevector.factored import TILE, Factors, factor_gates, in_tiles
from qbench._compiler.statevector.schedule import Program
from qbench._compiler.tape import Tape
from qbench._compiler.thread_pool import run_on_threads, threads_for
from qbench._compiler.tracing.graph import Graph

# Below this many amplitudes, factoring the gates costs more than it saves.
FACTORING_THRESHOLD = TILE


class Batch(NamedTuple):
    """Holds what both kernels take."""

    tape: Tape
    factors: Factors | None
    features: np.ndarray  # [feature, sample]
    weights: np.ndarray


class BlockRunner:
    """Calls the kernels on a tape, whose circuits are `programs`, in float32 or float64.

    Its arrays have a column for each sample, except `kept`, which has a row for each block or no rows.
    """

    def __init__(self, tape: Tape, programs: Sequence[Program] = (), factored: bool = False) -> None:
        # By the bytes of a number.
        self._tapes = {8: tape, 4: tape._replace(numbers=tape.numbers.astype(np.float32))}
        self._programs = programs
        self._work = sum(program.work for program in programs)
        self._to_factor = _gate_tables(tape, programs[0]) if factored else None

    def prepare(self, features: np.ndarray, weights: np.ndarray) -> Batch:
        """Do what the forward and the backward pass have in common."""
        tape = self._tapes[features.itemsize]
        if self._to_factor is None:
            return Batch(tape, None, features, weights)
        factors = factor_gates(*self._to_factor, kernels.shared_values(tape, weights))
        return Batch(tape, factors if len(factors.phases) else None, features, weights)

    def kept_bytes(self, batch: Batch) -> int:
        """Count the bytes of the states that `forward` would keep."""
        return n_blocks(batch.features) * batch.tape.n_states * VECTOR_BYTES

    def forward(self, batch: Batch, keep: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the outputs, and the circuits' states if they are to be kept."""
        tape, _, features, _ = batch
        count = n_blocks(features)
        kept = aligned_rows(count if keep else 0, tape.n_states * VECTOR_BYTES // features.itemsize, features.dtype)
        out = np.empty((len(tape.outputs), features.shape[1]), features.dtype)
        run_on_threads(kernels.forward, threads_for(count, self._work), *batch, kept, out)
        return out, kept

    def backward(self, batch: Batch, kept: np.ndarray, upstream: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradients of the features and of the weights, given that of the outputs."""
        tape, _, features, _ = batch
        count = n_blocks(features)
        of_features = np.empty(features.shape, features.dtype)
        of_weights = np.empty((count, tape.n_weights), features.dtype)
        gradients = (upstream, of_features, of_weights)
        run_on_threads(kernels.backward, threads_for(count, self._work), *batch, kept, gradients)
        return of_features, of_weights[0] if count == 1 else of_weights.sum(0)

    def states(self, batch: Batch) -> np.ndarray:
        """Return `[sample, basis state]` for a lone circuit with no outputs."""
        (program,) = self._programs
        width = VECTOR_BYTES // batch.features.itemsize
        _, kept = self.forward(batch, keep=True)
        by_address = kept[:, width:].reshape(len(kept), program.size, 2, width)
        parts = by_address[:, program.final_address]  # [block, basis state, (real, imaginary), lane]
        states = (parts[:, :, 0] + 1j * parts[:, :, 1]).transpose(0, 2, 1)
        return states.reshape(-1, states.shape[2])[: batch.features.shape[1]]


def n_blocks(features: np.ndarray) -> int:
    """Count the blocks that `features[feature, sample]` needs, of which the last may not be full."""
    return -(-features.shape[1] * features.itemsize // VECTOR_BYTES)


def aligned_rows(n_rows: int, n_columns: int, dtype: np.dtype) -> np.ndarray:
    """Allocate an array that starts at a cache line, as torch's memory does, and is not cleared."""
    if not n_rows:
        return np.empty((0, n_columns), dtype)
    return torch.empty((n_rows, n_columns), dtype=torch.float32 if dtype.itemsize == 4 else torch.float64).numpy()


def can_be_factored(graph: Graph, circuits: Sequence[int], inputs: Sequence[int]) -> bool:
    """Tell whether a graph has a lone circuit, whose gates are the same for every sample and are worth factoring."""
    if len(circuits) != 1:
        return False
    _, operands, program = graph.nodes[circuits[0]]
    if program.mixed or not program.passes or not program.observables or program.size < FACTORING_THRESHOLD:
        return False
    return set(graph.needed(operands[: 2 * len(program.passes)])).isdisjoint(inputs)


def _gate_tables(tape: Tape, program: Program) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the addresses, stages and slots that `factor_gates` takes, for a tape's lone circuit."""
    start = tape.code[tape.code[:, 0] == Op.CIRCUIT][0, 2]
    slots = tape.table[start : start + 2 * len(program.passes)]
    stage_starts = np.searchsorted(program.stages, range(program.stages[-1] + 2))
    return in_tiles(program.addresses, program.stages), stage_starts, slots
