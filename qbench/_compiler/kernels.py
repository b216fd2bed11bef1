"""Running a tape on blocks of windows, forwards and backwards.

A block is as many windows as a vector has lanes. `values` holds a vector for each slot of the tape, `slopes` the loss's
derivative by each, and `states` what the circuits found. `opcodes.py` asserts the order that is compared here.
"""

import numpy as np

from qbench._compiler.elementwise import differentiate, evaluate, evaluate_by_lane
from qbench._compiler.jit import compiled
from qbench._compiler.opcodes import Op
from qbench._compiler.simd import VECTOR_BYTES, add_to, fetch_and_increment, load, splat, store, total
from qbench._compiler.statevector.factored import Factors, work_vectors
from qbench._compiler.statevector.gates import rotate, unrotate
from qbench._compiler.statevector.run import clear_vectors, copy_vectors, simulate, unsimulate
from qbench._compiler.tape import N_OUTPUTS, PER_BLOCK, PER_BLOCK_BACK, SHARED, SHARED_BACK, Tape
from qbench._compiler.vector_math import sin_cos


@compiled(allocates=True)
def new_vectors(count: int, like: np.ndarray) -> np.ndarray:
    """Allocate `count` vectors in the precision of `like`, each on a cache line of its own, and not cleared."""
    width = VECTOR_BYTES // like.itemsize
    buffer = np.empty((count + 1) * width, like.dtype)
    skip = (-np.int64(buffer.ctypes.data) % VECTOR_BYTES) // like.itemsize
    return buffer[skip : skip + count * width]


@compiled(forceinline=True)
def _instruction(code: np.ndarray, index: int) -> tuple[int, int, int, int, int]:
    return code[index, 0], code[index, 1], code[index, 2], code[index, 3], code[index, 4]


@compiled(forceinline=True)
def _halves(values: np.ndarray, result: int, angles: np.ndarray) -> None:
    """Run a HALVES instruction. Its angles are shared by all windows, so each can take a lane of one vector."""
    width = VECTOR_BYTES // values.itemsize
    store(values, result, splat(values, 0))
    first = values[result * width :]
    for lane in range(len(angles)):
        first[lane] = values[np.uint32(angles[lane] * width)]
    sine, cosine = sin_cos(splat(values, 0.5) * load(values, result))
    store(values, result, cosine)
    store(values, result + 1, sine)
    for lane in range(len(angles) - 1, -1, -1):
        store(values, result + 2 * lane + 1, splat(values, first[np.uint32(width + lane)]))
        store(values, result + 2 * lane, splat(values, first[np.uint32(lane)]))


@compiled()
def run_section(
    tape: Tape, section: int, values: np.ndarray, states: np.ndarray, count: int, replay: bool, factors: Factors | None
) -> None:
    """Run one forward section of a tape for `count` lanes.

    With `replay`, `states` already holds what the circuits found, and they are not simulated again.
    """
    table = tape.table
    width = VECTOR_BYTES // values.itemsize
    for i in range(np.uint64(tape.sections[section]), np.uint64(tape.sections[section + 1])):
        operation, result, a, b, c = _instruction(tape.code, i)
        if operation < Op.HALF:
            store(values, result, evaluate(operation, values, a, b, c))
        elif operation == Op.DOT:
            found = splat(values, 0)
            for k in range(a, b):
                found = found + load(values, table[np.uint32(k)])
            k = b
            while k < c:  # a range with a step would cost a division
                found = found + load(values, table[np.uint32(k)]) * load(values, table[np.uint32(k + 1)])
                k += 2
            store(values, result, found)
        elif operation >= Op.ROTATE_X:
            rotate(values, operation - Op.ROTATE_X, result, a, c)
        elif operation == Op.HALF:
            sine, cosine = sin_cos(splat(values, 0.5) * load(values, a))
            store(values, result, cosine)
            store(values, result + 1, sine)
        elif operation == Op.HALVES:
            _halves(values, result, table[a : a + b])
        elif operation == Op.CIRCUIT:
            if not replay:
                simulate(tape.programs[b], table[a:], table, tape.numbers, values, states[c * width :], factors)
            copy_vectors(states, c, values, result, tape.programs[b, N_OUTPUTS])
        elif operation == Op.IDENTITY:
            for part in range(4):
                store(values, result + part, splat(values, 1 if part == 0 else 0))
        else:
            evaluate_by_lane(operation, values, result, a, b, count)


@compiled()
def undo_section(
    tape: Tape,
    section: int,
    values: np.ndarray,
    slopes: np.ndarray,
    states: np.ndarray,
    scratch: np.ndarray,
    factors: Factors | None,
) -> None:
    """Run one backward section of a tape, which passes each result's slope on to its operands."""
    table = tape.table
    width = VECTOR_BYTES // values.itemsize
    for i in range(np.uint64(tape.sections[section]), np.uint64(tape.sections[section + 1])):
        operation, result, a, b, c = _instruction(tape.code, i)
        if operation < Op.DOT:
            differentiate(operation, values, slopes, result, a, b, c)
        elif operation == Op.DOT:
            upstream = load(slopes, result)
            for k in range(a, b):
                add_to(slopes, table[np.uint32(k)], upstream)
            k = b
            while k < c:
                left = table[np.uint32(k)]
                right = table[np.uint32(k + 1)]
                add_to(slopes, left, upstream * load(values, right))
                add_to(slopes, right, upstream * load(values, left))
                k += 2
        elif operation >= Op.ROTATE_X:
            unrotate(values, slopes, operation - Op.ROTATE_X, result, a, b, c)
        else:  # CIRCUIT
            kept = states[c * width :]
            unsimulate(tape.programs[b], table[a:], table, tape.numbers, values, slopes, result, kept, scratch, factors)


@compiled(forceinline=True)
def load_weights(tape: Tape, weights: np.ndarray, values: np.ndarray) -> None:
    """Fill in the slots that all windows share: the weights, the constants, and what follows from them."""
    for k in range(tape.n_weights):
        store(values, k, splat(values, weights[k]))
    for k in range(tape.n_constants):
        store(values, tape.n_weights + k, splat(values, tape.numbers[k]))
    if tape.sections[PER_BLOCK]:
        run_section(tape, np.int64(SHARED), values, values, np.int64(1), np.bool_(False), None)


@compiled(allocates=True)
def shared_values(tape: Tape, weights: np.ndarray) -> np.ndarray:
    """Allocate a tape's slots, and fill in those that all windows share."""
    values = new_vectors(tape.n_slots, weights)
    load_weights(tape, weights, values)
    return values


@compiled()
def _gather(rows: np.ndarray, first: int, count: int, vectors: np.ndarray, place: int) -> None:
    """Copy a block of each row into a vector. Spare lanes repeat the last window, and so meet no new value."""
    width = VECTOR_BYTES // rows.itemsize
    for row in range(len(rows)):
        if count == width:
            store(vectors, place + row, load(rows[row, first:], 0))
        else:
            for lane in range(width):
                vectors[(place + row) * width + lane] = rows[row, first + min(lane, count - 1)]


@compiled(forceinline=True)
def _scatter(vectors: np.ndarray, index: int, row: np.ndarray, count: int) -> None:
    """Copy the first `count` lanes of a vector to the start of a row."""
    width = VECTOR_BYTES // row.itemsize
    if count == width:
        store(row, 0, load(vectors, index))
    else:
        for lane in range(count):
            row[lane] = vectors[index * width + lane]


@compiled(forceinline=True)
def _take_block(counter: np.ndarray, inputs: np.ndarray) -> tuple[int, int, int]:
    """Return the next block's number, its first window, and how many windows it has: none once all are taken."""
    width = VECTOR_BYTES // inputs.itemsize
    block = fetch_and_increment(counter)
    return block, block * width, max(0, min(width, inputs.shape[1] - block * width))


@compiled(allocates=True)
def forward(
    counter: np.ndarray,
    tape: Tape,
    factors: Factors | None,
    inputs: np.ndarray,
    weights: np.ndarray,
    kept: np.ndarray,
    out: np.ndarray,
) -> None:
    """Compute `out[output, window]` from `inputs[feature, window]`, a block at a time.

    Threads that share `counter` each take the next block from it. `kept` has a row for each block, to hold its states
    for `backward`, or has no rows.
    """
    values = shared_values(tape, weights)
    spare = new_vectors(0 if len(kept) else tape.n_states, weights)
    while True:
        block, first, count = _take_block(counter, inputs)
        if not count:
            return
        states = kept[block] if len(kept) else spare
        _gather(inputs, first, count, values, tape.first_input)
        run_section(tape, np.int64(PER_BLOCK), values, states, count, np.bool_(False), factors)
        for k in range(len(out)):
            _scatter(values, tape.outputs[k], out[k, first:], count)


@compiled(allocates=True)
def backward(
    counter: np.ndarray,
    tape: Tape,
    factors: Factors | None,
    inputs: np.ndarray,
    weights: np.ndarray,
    kept: np.ndarray,
    gradients: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Compute the gradients of the inputs and the weights from those of the outputs, a block at a time.

    `gradients` are the outputs' (given), the inputs', and the weights' with a row for each block, which keeps their sum
    the same however many threads there are. If `kept` has no rows, the circuits are simulated again.
    """
    width = VECTOR_BYTES // inputs.itemsize
    values = shared_values(tape, weights)
    replay = len(kept) > 0
    spare = new_vectors(0 if replay else tape.n_states, weights)
    slopes = new_vectors(tape.n_slots, weights)
    scratch = new_vectors(2 * tape.largest_state + 2 + work_vectors(factors), weights)
    of_outputs, of_inputs, of_weights = gradients
    # A factored circuit that is alone on its tape is undone from its kept state, with no need for the inputs.
    is_lone_circuit = factors is not None and tape.sections[PER_BLOCK + 1] - tape.sections[PER_BLOCK] == 1
    while True:
        block, first, count = _take_block(counter, inputs)
        if not count:
            return
        states = kept[block] if replay else spare
        if not (replay and is_lone_circuit):
            _gather(inputs, first, count, values, tape.first_input)
            run_section(tape, np.int64(PER_BLOCK), values, states, count, replay, factors)
        clear_vectors(slopes, 0, tape.n_slots)
        for k in range(len(of_outputs)):
            for lane in range(count):
                slopes[tape.outputs[k] * width + lane] += of_outputs[k, first + lane]
        for section in range(PER_BLOCK_BACK, SHARED_BACK + 1):
            undo_section(tape, section, values, slopes, states, scratch, factors)
        for k in range(len(of_inputs)):
            _scatter(slopes, tape.first_input + k, of_inputs[k, first:], count)
        for k in range(tape.n_weights):
            of_weights[block, k] = total(load(slopes, k))
