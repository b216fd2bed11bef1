"""A graph as the tables that the kernels execute.

Each value has a slot: a vector with a lane for each window of a block. The weights come first, then what all windows
share, then the inputs and what follows from them.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qbench._compiler.statevector.schedule import Channel, Program, Rotation
from qbench._compiler.tracing import graph as op
from qbench._compiler.tracing.graph import Graph

SHARED, PER_BLOCK, PER_BLOCK_BACK, SHARED_BACK = range(4)
# The columns of a row of `Tape.programs`.
ADDRESSES, N_PASSES, SIZE, EIGENVALUES, N_OUTPUTS, N_AMPLITUDES, NORMALISE, MIXED, STAGES = range(9)
WIDTHS = {op.HALF: 2, op.IDENTITY: 4, **dict.fromkeys(range(op.ROTATE, op.ROTATE + 3), 4)}


class Tape(NamedTuple):
    """An instruction is (operation, result, a, b, c), where a, b and c are slots, with three exceptions.

    DOT adds the slots `table[a:b]` and the products of the pairs in `table[b:c]`. HALVES has the angles
    `table[a:a + b]`.

    CIRCUIT runs program `b` in the vectors from `c` on of the states:
    its results, its inverse norm, its state and its checkpoints. From `table[a]` on are two entries a pass, and then
    the amplitudes' slots. The two are gates' slots, or for a channel ~(its matrix in `numbers`) and its checkpoint.
    """

    code: np.ndarray
    sections: np.ndarray  # where each of the four runs of instructions starts, and the last one ends
    table: np.ndarray
    numbers: np.ndarray  # the constants, then eigenvalues and channels
    programs: np.ndarray
    outputs: np.ndarray
    n_weights: int
    n_constants: int
    first_input: int
    n_slots: int
    n_states: int
    largest_state: int


def add_circuit(graph: Graph, program: Program, angles: Sequence[int], amplitudes: Sequence[int]) -> int:
    """The node that runs `program`. Its gates are nodes too, so one that recurs is built once."""

    def gate(rotations: list[Rotation]) -> int:
        node = graph.add(op.IDENTITY)
        for _, axis, number, negated in rotations:
            angle = graph.add(op.MUL, (angles[number], graph.constant(-1))) if negated else angles[number]
            node = graph.add(op.ROTATE + axis, (node, angle, graph.add(op.HALF, (angle,))))
        return node

    gates = [gate(rotations) for step in program.passes if not isinstance(step, Channel) for rotations in step]
    return graph.add(op.CIRCUIT, (*gates, *amplitudes), program)


def assemble(graph: Graph, inputs: Sequence[int], weights: Sequence[int], outputs: Sequence[int]) -> Tape:
    """An output that is a circuit is run for its state alone."""
    needed = graph.needed(outputs)
    constants = [number for number in needed if graph.nodes[number].operation == op.CONSTANT]
    varying = set(inputs)
    for number in needed:
        if graph.nodes[number].operation == op.CIRCUIT or not varying.isdisjoint(graph.nodes[number].operands):
            varying.add(number)
    nodes = _with_sums_merged(graph, needed, outputs, varying)
    steps = [number for number, node in nodes.items() if node.operation not in (op.LEAF, op.CONSTANT)]
    halves = [n for n in steps if nodes[n].operation == op.HALF and n not in varying]
    halves = [n for n in halves if nodes[nodes[n].operands[0]].operation in (op.LEAF, op.CONSTANT)]
    shared, per_block = sorted(set(steps) - varying - set(halves)), [n for n in steps if n in varying]

    slots: dict[int, int] = {}
    n_slots, starts = 0, []
    for group in (weights, constants, halves + shared, inputs, per_block):
        starts.append(n_slots)
        for number in group:
            operation, operands, detail = graph.nodes[number]
            if operation == op.PICK:
                slots[number] = slots[operands[0]] + detail
            else:
                slots[number] = n_slots
                n_slots += detail.eigenvalues.shape[1] if operation == op.CIRCUIT else WIDTHS.get(operation, 1)

    tables = _Tables([float.fromhex(nodes[number].detail) for number in constants])
    rows = {n: tables.instruction(nodes[n], slots[n], slots) for n in steps if nodes[n].operation != op.PICK}
    sloped = set(graph.needed(outputs, for_gradient=True))
    backwards = [[number for number in reversed(part) if number in sloped] for part in (per_block, shared)]
    sections = [[rows[number] for number in part if number in rows] for part in (shared, per_block, *backwards)]
    for group in (halves[start : start + 8] for start in range(0, len(halves), 8)):
        angles = [slots[nodes[number].operands[0]] for number in group]
        sections[SHARED].insert(0, [op.HALVES, slots[group[0]], tables.table.append(angles), len(group), 0])
    return Tape(
        code=np.array([row for section in sections for row in section], dtype=np.int32).reshape(-1, 5),
        sections=np.cumsum([0, *map(len, sections)], dtype=np.int64),
        table=np.concatenate(tables.table.parts),
        numbers=np.concatenate(tables.numbers.parts),
        programs=np.array(tables.programs, dtype=np.int64).reshape(-1, STAGES + 1),
        outputs=np.array([slots[n] for n in outputs if nodes[n].operation != op.CIRCUIT], dtype=np.int64),
        n_weights=len(weights),
        n_constants=len(constants),
        first_input=starts[3],
        n_slots=n_slots,
        n_states=tables.n_states,
        largest_state=max((2 * program[SIZE] for program in tables.programs), default=0),
    )


def _with_sums_merged(graph: Graph, needed: list[int], outputs: Sequence[int], varying: set[int]) -> dict[int, op.Node]:
    """Each tree of sums and products as one DOT, whose `detail` counts the plain terms that its operands start with."""
    nodes, one = {number: graph.nodes[number] for number in needed}, graph.constant(1)
    uses = Counter([*outputs, *(operand for node in nodes.values() for operand in node.operands)])

    def terms(node: op.Node) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return (node.operands[: node.detail], node.operands[node.detail :]) if node.detail else ((), node.operands)

    for number in needed:
        operation, operands, _ = nodes[number]
        if operation == op.DOT:
            pairs = list(zip(operands[::2], operands[1::2], strict=True))
            addends, products = [a for a, b in pairs if b == one], [n for pair in pairs if pair[1] != one for n in pair]
        elif operation == op.ADD:
            addends, products = list(operands), []
        else:
            continue
        plain: list[int] = []
        for addend in addends:
            inner = nodes[addend]
            # A part that is shared by all windows stays apart, to be worked out once.
            if inner.operation in (op.DOT, op.MUL) and uses[addend] == 1 and (addend in varying) == (number in varying):
                inner_plain, inner_products = terms(nodes.pop(addend))
                plain, products = [*plain, *inner_plain], [*products, *inner_products]
            else:
                plain.append(addend)
        if products or operation == op.DOT:
            nodes[number] = op.Node(op.DOT, (*plain, *products), len(plain))
    return nodes


class _Growing:
    """An array that is put together once, since a large circuit's would not fit in memory as a list."""

    def __init__(self, dtype: type) -> None:
        self.dtype, self.size = dtype, 0
        self.parts: list[np.ndarray] = [np.zeros(0, dtype)]

    def append(self, entries: Any) -> int:
        """Where they start."""
        self.parts.append(np.asarray(entries, self.dtype).ravel())
        self.size += len(self.parts[-1])
        return self.size - len(self.parts[-1])


class _Tables:
    def __init__(self, constants: list[float]) -> None:
        self.numbers, self.table, self.n_states = _Growing(np.float64), _Growing(np.int32), 0
        self.numbers.append(constants)
        self.programs: list[list[int]] = []
        self._known: dict[Program, int] = {}

    def instruction(self, node: op.Node, result: int, slots: dict[int, int]) -> list[int]:
        operands = [slots[number] for number in node.operands]
        if node.operation == op.CIRCUIT:
            return [op.CIRCUIT, result, *self._call(node.detail, operands)]
        if node.operation == op.DOT:
            start = self.table.append(operands)
            return [op.DOT, result, start, start + node.detail, self.table.size]
        return [node.operation, result, *operands, *[0] * (3 - len(operands))]

    def _call(self, program: Program, operands: list[int]) -> tuple[int, int, int]:
        (size, n_outputs), first, remaining = program.eigenvalues.shape, self.n_states, iter(operands)
        self.n_states += n_outputs + 1 + 2 * size
        entries: list[int] = []
        for index, step in enumerate(program.passes):
            if not isinstance(step, Channel):
                entries += next(remaining), next(remaining)
                continue
            # A channel cannot be undone, so the state before it is kept, unless another channel comes just before.
            keeps = index == 0 or not isinstance(program.passes[index - 1], Channel)
            entries += ~self.numbers.append(step.matrix), self.n_states - first - n_outputs - 1 if keeps else -1
            self.n_states += 2 * size * keeps
        amplitudes = list(remaining)
        if program not in self._known:
            self._known[program] = len(self.programs)
            places = self.table.append(program.addresses), len(program.passes), size
            measured = self.numbers.append(program.eigenvalues), n_outputs
            stages = self.table.append(program.stages)
            self.programs.append([*places, *measured, len(amplitudes), program.normalise, program.mixed, stages])
        return self.table.append(entries + amplitudes), self._known[program], first
