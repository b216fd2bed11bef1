"""Running large circuits a sample at a time, with the amplitudes in the vector lanes.

The graph is cut at its circuits. One tape works out their gates and initial amplitudes, and another the outputs from
their results, unless those are the outputs. Neither has a circuit, so both are cheap however few
samples fill their lanes.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qbench._compiler.assembler import WIDTHS, assemble
from qbench._compiler.block_runner import Batch, BlockRunner, aligned_rows
from qbench._compiler.opcodes import Op
from qbench._compiler.statevector.lane_circuit import LaneCircuit
from qbench._compiler.statevector.schedule import Program
from qbench._compiler.thread_pool import for_each, threads_for
from qbench._compiler.tracing.graph import Graph


class _Part(NamedTuple):
    """Holds a circuit with its part of a sample's operands, of a row of `kept`, and of the results."""

    circuit: LaneCircuit
    operands: slice
    states: slice
    results: slice


class Samples(NamedTuple):
    """Holds a batch whose circuits are ready to run."""

    batch: Batch  # for the first tape
    operands: np.ndarray  # [sample, operand], which that tape gave
    parts: list[_Part]  # in the batch's precision


class SampleRunner:
    """Does what a `BlockRunner` does, for a graph that `can_be_cut` at its `circuits`.

    `kept` has a row for each sample, or no rows. It holds all the circuits' results, and then each one's states.
    """

    def __init__(
        self,
        graph: Graph,
        inputs: Sequence[int],
        weights: Sequence[int],
        outputs: Sequence[int],
        circuits: Sequence[int],
    ) -> None:
        nodes = [graph.nodes[number] for number in circuits]
        self._programs: list[Program] = [node.detail for node in nodes]
        self._work = sum(program.work for program in self._programs) // 8  # a vector has at least that many lanes
        self._parts: dict[np.dtype, list[_Part]] = {}
        self._result_starts = [0, *accumulate(len(program.observables) for program in self._programs)]
        self._n_results = self._result_starts[-1]

        # A gate is four numbers, and each becomes an output of the first tape.
        operands = [operand for node in nodes for operand in node.operands]
        widths = np.array([WIDTHS.get(graph.nodes[operand].operation, 1) for operand in operands], np.int64)
        starts = np.cumsum(np.append(0, widths))
        tape = assemble(graph, inputs, weights, operands)
        slots = np.repeat(tape.outputs - starts[:-1], widths) + np.arange(starts[-1])
        self._before = BlockRunner(tape._replace(outputs=slots))
        self._operand_starts = starts[[0, *accumulate(len(node.operands) for node in nodes)]].tolist()

        after = Graph()
        results = after.leaves([self._n_results], True).flat()
        copies: dict[int, int] = {}
        for number in _after_circuits(graph, outputs):
            operation, sources, detail = graph.nodes[number]
            if operation == Op.PICK:
                copies[number] = results[self._result_starts[circuits.index(sources[0])] + detail]
            else:
                copies[number] = after.add(operation, tuple(copies[source] for source in sources), detail)
        wanted = [copies[number] for number in outputs if number not in circuits]
        self._after = None if wanted == results else BlockRunner(assemble(after, results, [], wanted))

    def prepare(self, features: np.ndarray, weights: np.ndarray) -> Samples:
        """Work out each sample's gates and initial amplitudes."""
        if features.dtype not in self._parts:
            self._parts[features.dtype] = self._plan(features.dtype)
        batch = self._before.prepare(features, weights)
        operands, _ = self._before.forward(batch, keep=False)
        return Samples(batch, np.ascontiguousarray(operands.T), self._parts[features.dtype])

    def kept_bytes(self, samples: Samples) -> int:
        """Count the bytes of the states that `forward` would keep."""
        return len(samples.operands) * samples.parts[-1].states.stop * samples.operands.itemsize

    def forward(self, samples: Samples, keep: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the outputs, and the circuits' states if they are to be kept."""
        n_samples = len(samples.operands)
        kept = _new_rows(samples, n_samples if keep else 0)
        results = np.empty((self._n_results, n_samples), kept.dtype)

        def run(sample: int) -> None:
            results[:, sample] = _simulate(samples, sample, kept[sample] if keep else None)[: self._n_results]

        self._for_each(run, n_samples)
        if self._after:
            results, _ = self._after.forward(self._after.prepare(results, np.empty(0, kept.dtype)), keep=False)
        return results, kept

    def backward(self, samples: Samples, kept: np.ndarray, upstream: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradients of the features and of the weights, given that of the outputs."""
        of_operands = np.empty(samples.operands.shape[::-1], kept.dtype)

        def run(sample: int) -> None:
            row = kept[sample] if len(kept) else _simulate(samples, sample, None)
            of_results = upstream[:, sample, None].copy()
            if self._after:
                batch = self._after.prepare(row[: self._n_results, None].copy(), np.empty(0, kept.dtype))
                of_results, _ = self._after.backward(batch, kept[:0], of_results)
            for circuit, operands, states, results in samples.parts:
                found = circuit.backward(samples.operands[sample, operands], row[states], of_results[results, 0])
                of_operands[operands, sample] = found

        self._for_each(run, len(samples.operands))
        return self._before.backward(samples.batch, kept[:0], of_operands)

    def states(self, samples: Samples) -> np.ndarray:
        """Return `[sample, basis state]` for a lone circuit with no outputs."""
        ((circuit, _, states, _),) = samples.parts
        n_samples = len(samples.operands)
        found = np.empty((n_samples, circuit.program.size), np.result_type(samples.operands, np.complex64))

        def run(sample: int) -> None:
            found[sample] = circuit.final_state(_simulate(samples, sample, None)[states])

        self._for_each(run, n_samples)
        return found

    def _plan(self, dtype: np.dtype) -> list[_Part]:
        parts = []
        start = 16 * -(-self._n_results // 16)  # so that every state starts at a cache line
        for k, program in enumerate(self._programs):
            circuit = LaneCircuit(program, dtype)
            operands, results = slice(*self._operand_starts[k : k + 2]), slice(*self._result_starts[k : k + 2])
            parts.append(_Part(circuit, operands, slice(start, start + circuit.n_numbers), results))
            start += circuit.n_numbers
        return parts

    def _for_each(self, run: Callable[[int], None], n_samples: int) -> None:
        def quietly(sample: int) -> None:
            with np.errstate(all="ignore"):  # a NaN is a result, as it is in the kernels
                run(sample)

        for_each(quietly, n_samples, threads_for(n_samples, self._work))


def _new_rows(samples: Samples, count: int) -> np.ndarray:
    return aligned_rows(count, samples.parts[-1].states.stop, samples.operands.dtype)


def _simulate(samples: Samples, sample: int, row: np.ndarray | None) -> np.ndarray:
    """Run a sample's circuits in a row of `kept`, or in a new one, and return the row."""
    if row is None:
        row = _new_rows(samples, 1)[0]
    for circuit, operands, states, results in samples.parts:
        row[results] = circuit.forward(samples.operands[sample, operands], row[states])
    return row


def can_be_cut(graph: Graph, outputs: Sequence[int], circuits: Sequence[int]) -> bool:
    """Tell whether no circuit reads another's results, and the outputs follow from those results alone."""
    before = graph.needed(operand for number in circuits for operand in graph.nodes[number].operands)
    reads_leaf = any(graph.nodes[number].operation == Op.LEAF for number in _after_circuits(graph, outputs))
    return not reads_leaf and set(circuits).isdisjoint(before)


def _after_circuits(graph: Graph, outputs: Sequence[int]) -> list[int]:
    """List the nodes that `outputs` depend on, back to the circuits' results and no further, operands first."""
    found = set()
    waiting = list(outputs)
    while waiting:
        number = waiting.pop()
        operation, operands, _ = graph.nodes[number]
        if number not in found and operation != Op.CIRCUIT:
            found.add(number)
            waiting += operands
    return sorted(found)
