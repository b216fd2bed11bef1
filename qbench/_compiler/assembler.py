"""Turning a graph into a tape: giving each node its slots and its instruction."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from qbench._compiler.opcodes import NO_INSTRUCTION, NO_OPERANDS, ROTATIONS, Op
from qbench._compiler.statevector.schedule import Channel, Program, Rotation
from qbench._compiler.tape import SIZE, STAGES, Tape
from qbench._compiler.tracing.graph import Graph, Node

# The slots of a result, where that is not one: a cosine and a sine, or a gate's quaternion.
WIDTHS: dict[int, int] = {Op.HALF: 2, Op.IDENTITY: 4, Op.ROTATE_X: 4, Op.ROTATE_Y: 4, Op.ROTATE_Z: 4}
ANGLES_IN_HALVES = 8  # each takes a lane, and a float64 vector has eight


def add_circuit(graph: Graph, program: Program, angles: Sequence[int], amplitudes: Sequence[int]) -> int:
    """Add the node that runs `program`, and return it. Its gates are nodes too, so one that recurs is built once."""

    def add_gate(rotations: list[Rotation]) -> int:
        node = graph.add(Op.IDENTITY)
        for rotation in rotations:
            angle = _reduced_if_constant(graph, angles[rotation.angle])
            if rotation.negated:
                angle = graph.add(Op.MUL, (angle, graph.constant(-1)))
            node = graph.add(ROTATIONS[rotation.axis], (node, angle, graph.add(Op.HALF, (angle,))))
        return node

    gates = []
    for step in program.passes:
        if not isinstance(step, Channel):
            gates += [add_gate(rotations) for rotations in step]
    return graph.add(Op.CIRCUIT, (*gates, *amplitudes), program)


def _reduced_if_constant(graph: Graph, angle: int) -> int:
    """Take whole periods off a large constant angle, so that rounding it to float32 does not change its gate."""
    value = graph.value(angle)
    if value is None or not 4 * math.pi < abs(value) < math.inf:
        return angle
    return graph.constant(2 * math.atan2(math.sin(value / 2), math.cos(value / 2)))


def assemble(graph: Graph, inputs: Sequence[int], weights: Sequence[int], outputs: Sequence[int]) -> Tape:
    """Make the tape that computes the nodes `outputs`, and their gradient, from the leaves `inputs` and `weights`.

    An output that is a circuit is run for its state alone.
    """
    needed = graph.needed(outputs)
    varying = _varying(graph, needed, inputs)
    nodes = _with_sums_merged(graph, needed, outputs, varying)
    constants = [number for number in needed if graph.nodes[number].operation == Op.CONSTANT]
    steps = [number for number, node in nodes.items() if node.operation not in NO_OPERANDS]
    per_block = [number for number in steps if number in varying]
    halves = [number for number in steps if number not in varying and _is_half_of_given_angle(nodes[number], nodes)]
    shared = sorted(set(steps) - varying - set(halves))

    slots = _Slots(graph)
    slots.allocate([*weights, *constants, *halves, *shared])
    first_input = slots.count
    slots.allocate([*inputs, *per_block])

    tables = _Tables([float.fromhex(nodes[number].detail) for number in constants], slots.first)
    rows = {}
    for number in steps:
        if nodes[number].operation not in NO_INSTRUCTION:
            rows[number] = tables.instruction(number, nodes[number])
    halves_rows = []
    for start in range(0, len(halves), ANGLES_IN_HALVES):
        group = halves[start : start + ANGLES_IN_HALVES]
        halves_rows.append(tables.halves_instruction(group[0], [nodes[number].operands[0] for number in group]))

    def forwards(numbers: list[int]) -> list[list[int]]:
        return [rows[number] for number in numbers if number in rows]

    on_gradient_path = set(graph.needed(outputs, for_gradient=True))

    def backwards(numbers: list[int]) -> list[list[int]]:
        return forwards([number for number in reversed(numbers) if number in on_gradient_path])

    sections = [halves_rows[::-1] + forwards(shared), forwards(per_block), backwards(per_block), backwards(shared)]
    output_slots = [slots.first[number] for number in outputs if nodes[number].operation != Op.CIRCUIT]
    return Tape(
        code=np.array([row for section in sections for row in section], dtype=np.int32).reshape(-1, 5),
        sections=np.cumsum([0, *map(len, sections)], dtype=np.int64),
        table=np.concatenate(tables.table.parts),
        numbers=np.concatenate(tables.numbers.parts),
        programs=np.array(tables.programs, dtype=np.int64).reshape(-1, STAGES + 1),
        outputs=np.array(output_slots, dtype=np.int64),
        n_weights=len(weights),
        n_constants=len(constants),
        first_input=first_input,
        n_slots=slots.count,
        n_states=tables.n_states,
        largest_state=max((2 * program[SIZE] for program in tables.programs), default=0),
    )


def _varying(graph: Graph, needed: list[int], inputs: Sequence[int]) -> set[int]:
    """Find the nodes that are worked out for each block: the inputs, the circuits, and what follows from them."""
    varying = set(inputs)
    for number in needed:
        node = graph.nodes[number]
        if not varying.isdisjoint(node.operands) or node.operation == Op.CIRCUIT:
            varying.add(number)
    return varying


def _is_half_of_given_angle(node: Node, nodes: dict[int, Node]) -> bool:
    return node.operation == Op.HALF and nodes[node.operands[0]].operation in NO_OPERANDS


def _with_sums_merged(graph: Graph, needed: list[int], outputs: Sequence[int], varying: set[int]) -> dict[int, Node]:
    """Return the needed nodes, with each sum of products that may be merged, and of other terms, as one DOT.

    The operands of such a DOT start with plain terms, which its `detail` counts, and go on with pairs to multiply.
    """
    nodes = {number: graph.nodes[number] for number in needed}
    one = graph.constant(1)
    uses = Counter(outputs)
    uses.update(operand for node in nodes.values() for operand in node.operands)
    sums = {Op.DOT, Op.ADD}

    for number in needed:
        operation, operands, _ = nodes[number]
        if operation not in sums:
            continue
        addends, products = _split_pairs(operands, one) if operation == Op.DOT else (list(operands), [])
        plain: list[int] = []
        for addend in addends:
            # A part that is shared by all windows stays apart, to be worked out once.
            in_same_section = (addend in varying) == (number in varying)
            if uses[addend] == 1 and in_same_section and _may_be_merged(nodes[addend], graph):
                inner = nodes.pop(addend)
                n_plain = inner.detail or 0
                plain += inner.operands[:n_plain]
                products += inner.operands[n_plain:]
            else:
                plain.append(addend)
        if products or operation == Op.DOT:
            nodes[number] = Node(Op.DOT, (*plain, *products), len(plain))
    return nodes


def _may_be_merged(node: Node, graph: Graph) -> bool:
    """Tell whether a term may be merged into a sum, which changes its rounding.

    It may if its last place differs from torch's anyway: a matrix product, or a product with a gate as in an LSTM.
    """
    if node.operation == Op.MUL:
        return any(graph.nodes[factor].operation in (Op.SIGMOID, Op.TANH) for factor in node.operands)
    return node.operation == Op.DOT and node.detail < len(node.operands)


def _split_pairs(operands: tuple[int, ...], one: int) -> tuple[list[int], list[int]]:
    """Split a DOT's operands into the terms that are only multiplied by the node `one`, and the other pairs."""
    addends: list[int] = []
    products: list[int] = []
    for left, right in zip(operands[::2], operands[1::2], strict=True):
        if right == one:
            addends.append(left)
        else:
            products += left, right
    return addends, products


class _Slots:
    """Hands out slots in order. `first` maps each node to the first of its slots."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.first: dict[int, int] = {}
        self.count = 0

    def allocate(self, numbers: list[int]) -> None:
        """Give the next free slots to some nodes. A PICK needs none, since it lies among its circuit's results."""
        for number in numbers:
            operation, operands, detail = self.graph.nodes[number]
            if operation == Op.PICK:
                self.first[number] = self.first[operands[0]] + detail
            else:
                self.first[number] = self.count
                self.count += len(detail.observables) if operation == Op.CIRCUIT else WIDTHS.get(operation, 1)


class _GrowingArray:
    """Collects the parts of an array to be joined once, since a large circuit's would not fit in memory as a list."""

    def __init__(self, dtype: type) -> None:
        self.dtype = dtype
        self.size = 0
        self.parts: list[np.ndarray] = [np.zeros(0, dtype)]

    def append(self, entries: Any) -> int:
        """Add entries at the end, and return where they start."""
        start = self.size
        self.parts.append(np.asarray(entries, self.dtype).ravel())
        self.size += len(self.parts[-1])
        return start


class _Tables:
    """Writes instructions, and collects what they refer to in a tape's `table`, `numbers` and `programs`."""

    def __init__(self, constants: list[float], slots: dict[int, int]) -> None:
        self.slots = slots
        self.table = _GrowingArray(np.int32)
        self.numbers = _GrowingArray(np.float64)
        self.numbers.append(constants)
        self.programs: list[list[int]] = []
        self.n_states = 0
        self._program_rows: dict[Program, int] = {}

    def instruction(self, number: int, node: Node) -> list[int]:
        """Write the instruction that computes a node."""
        operands = [self.slots[operand] for operand in node.operands]
        if node.operation == Op.DOT:
            start = self.table.append(operands)
            operands = [start, start + node.detail, self.table.size]
        elif node.operation == Op.CIRCUIT:
            operands = self._circuit_operands(node.detail, operands)
        padding = [0] * (3 - len(operands))
        return [node.operation, self.slots[number], *operands, *padding]

    def halves_instruction(self, first_half: int, angles: list[int]) -> list[int]:
        """Write one instruction for the HALFs of some angles, whose slots follow on from those of `first_half`."""
        start = self.table.append([self.slots[angle] for angle in angles])
        return [Op.HALVES, self.slots[first_half], start, len(angles), 0]

    def _circuit_operands(self, program: Program, operands: list[int]) -> list[int]:
        """Reserve states for one run of a circuit, and return the a, b and c of its instruction."""
        size, n_outputs = program.size, len(program.observables)
        first_vector = self.n_states
        state_vector = first_vector + n_outputs + 1
        self.n_states = state_vector + 2 * size
        remaining = iter(operands)
        entries: list[int] = []
        for index, step in enumerate(program.passes):
            if not isinstance(step, Channel):
                entries += next(remaining), next(remaining)
                continue
            # A channel cannot be undone, so the state before it is kept, unless another channel comes just before.
            checkpoint = -1
            if index == 0 or not isinstance(program.passes[index - 1], Channel):
                checkpoint = self.n_states - state_vector
                self.n_states += 2 * size
            entries += ~self.numbers.append(step.matrix), checkpoint
        amplitudes = list(remaining)
        row = self._program_row(program, len(amplitudes))
        return [self.table.append(entries + amplitudes), row, first_vector]

    def _program_row(self, program: Program, n_amplitudes: int) -> int:
        """Return a program's row in `programs`, which is added the first time. `tape.py` names the columns."""
        if program not in self._program_rows:
            self._program_rows[program] = len(self.programs)
            size, n_outputs = program.size, len(program.observables)
            self.programs.append(
                [
                    self.table.append(program.addresses),
                    len(program.passes),
                    size,
                    self.numbers.append(program.eigenvalues),
                    n_outputs,
                    n_amplitudes,
                    program.normalise,
                    program.mixed,
                    self.table.append(program.stages),
                ]
            )
        return self._program_rows[program]
