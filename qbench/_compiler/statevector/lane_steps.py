"""The kernels that simulate one sample with its amplitudes in the vector lanes. `lane_plan.py` makes their steps.

A few wires number the lanes, and the others number the rows. A row is a vector of real parts and one of imaginary
parts, which is what the passes in `gates.py` take for one amplitude of a block of samples. So those passes serve here
too, for wires that number rows. A wire in the lanes is first exchanged for one of those.

A flip among the rows moves no amplitude. It changes `labels`, which holds the row wires' bits at each address.
"""

from typing import NamedTuple

import numpy as np

from qbench._compiler.jit import compiled
from qbench._compiler.kernels import new_vectors
from qbench._compiler.simd import exchange_lanes, load, splat, store, total
from qbench._compiler.statevector.gates import apply_channel, apply_pass, read, undo_pass, write
from qbench._compiler.statevector.run import copy_vectors
from qbench._compiler.vector_math import where

# The kinds of step. A step is (kind, first, second, operand, checkpoint), where `first` is the mask of a row wire.
GATES = 0  # on the wires `first` and `second`, from the vector `operand` of the gates on
CHANNEL = 1  # on `first` and `second`, by `constants[operand]`; the state before is kept at the vector `checkpoint`
EXCHANGE = 2  # of `first` and the wire that is bit `operand` of a lane's number
RELABEL = 3  # a NOT on `first` where the wires `second` are 1
FLIP = 4  # the same, but only in the lanes where `constants[operand]` is 1

GATE_VECTORS = 4


class Steps(NamedTuple):
    """Holds a circuit as the kernels read it."""

    code: np.ndarray  # [step, 5]
    constants: np.ndarray  # [constant, 16]
    last_labels: np.ndarray  # [address]


class _Lists(NamedTuple):
    """Holds the working arrays of one run. Each has an entry for every row."""

    labels: np.ndarray  # by address
    addresses: np.ndarray  # by label
    selected: np.ndarray  # labels
    quads: np.ndarray  # addresses, as a pass takes them


@compiled(allocates=True)
def _new_lists(labels: np.ndarray) -> _Lists:
    return _Lists(labels.copy(), labels.copy(), labels.copy(), labels.copy())


@compiled(allocates=True)
def _in_every_lane(numbers: np.ndarray) -> np.ndarray:
    vectors = new_vectors(len(numbers), numbers)
    for index in range(len(numbers)):
        store(vectors, index, splat(vectors, numbers[index]))
    return vectors


@compiled(allocates=True)
def apply_steps(steps: Steps, quaternions: np.ndarray, states: np.ndarray) -> None:
    """Run a circuit on the state at the start of `states`, and keep its checkpoints after that."""
    gates = _in_every_lane(quaternions)
    lists = _new_lists(steps.last_labels)
    for address in range(len(lists.labels)):
        lists.labels[address] = address
    for index in range(len(steps.code)):
        kind, first, second, operand, checkpoint = steps.code[index]
        if checkpoint:
            copy_vectors(states, 0, states, checkpoint, 2 * len(lists.labels))
        if kind == GATES:
            _list_quads(lists, first, second)
            apply_pass(lists.quads, gates, operand, operand + GATE_VECTORS, states)
        elif kind == CHANNEL:
            _list_quads(lists, first, second)
            apply_channel(lists.quads, steps.constants[operand], np.int64(4), np.int64(1), states)
        else:
            _permute(steps.code[index], steps.constants, lists, states, states[:0])


@compiled(allocates=True)
def undo_steps(
    steps: Steps, quaternions: np.ndarray, kept: np.ndarray, state: np.ndarray, adjoint: np.ndarray
) -> np.ndarray:
    """Run a final state and its adjoint backwards, and return the gates' slopes. `kept` holds the checkpoints."""
    gates = _in_every_lane(quaternions)
    slopes = np.zeros(len(quaternions), quaternions.dtype)
    torques = _in_every_lane(slopes)
    lists = _new_lists(steps.last_labels)
    for index in range(len(steps.code) - 1, -1, -1):
        kind, first, second, operand, checkpoint = steps.code[index]
        if kind == GATES:
            _list_quads(lists, first, second)
            undo_pass(lists.quads, gates, torques, operand, operand + GATE_VECTORS, state, adjoint)
        elif kind == CHANNEL:
            _list_quads(lists, first, second)
            apply_channel(lists.quads, steps.constants[operand], np.int64(1), np.int64(4), adjoint)
        else:
            _permute(steps.code[index], steps.constants, lists, state, adjoint)
        if checkpoint:
            copy_vectors(kept, checkpoint, state, 0, 2 * len(lists.labels))
    for index in range(len(slopes)):
        slopes[index] = total(load(torques, index))
    return slopes


@compiled()
def _select(lists: _Lists, mask: int, wanted: int) -> int:
    """Fill in `addresses`, and `selected` with the labels whose bits `mask` are as `wanted`. Returns their number.

    They are listed in the order of their addresses, so that a pass runs through memory from one end to the other.
    """
    count = 0
    for address in range(len(lists.labels)):
        label = lists.labels[address]
        lists.addresses[np.uint32(label)] = address
        lists.selected[np.uint32(count)] = label  # written in any case, since a branch here would be mispredicted
        count += label & mask == wanted
    return count


@compiled()
def _list_quads(lists: _Lists, first: int, second: int) -> None:
    """Fill in `quads` for a pass on two row wires."""
    _, addresses, selected, quads = lists
    for quad in range(_select(lists, first | second, np.int64(0))):
        label = selected[quad]
        quads[4 * quad] = addresses[np.uint32(label)]
        quads[4 * quad + 1] = addresses[np.uint32(label | first)]
        quads[4 * quad + 2] = addresses[np.uint32(label | second)]
        quads[4 * quad + 3] = addresses[np.uint32(label | first | second)]


@compiled()
def _permute(step: np.ndarray, constants: np.ndarray, lists: _Lists, state: np.ndarray, other: np.ndarray) -> None:
    """Run a step that only moves amplitudes, and is its own inverse, on a state and on an `other` that may be empty."""
    kind, wire, controls, operand = step[0], step[1], step[2], step[3]
    labels, addresses, selected, _ = lists
    if kind == RELABEL:
        for address in range(len(labels)):
            labels[address] ^= wire if labels[address] & controls == controls else 0
        return
    count = _select(lists, wire | controls, controls)
    for rows in (state, other):
        for pair in range(count if len(rows) else 0):
            i, j = addresses[np.uint32(selected[pair])], addresses[np.uint32(selected[pair] | wire)]
            a, b = read(rows, i), read(rows, j)
            if kind == EXCHANGE:
                real, imaginary = exchange_lanes(a[0], b[0], operand), exchange_lanes(a[1], b[1], operand)
            else:
                chosen = load(constants[operand], 0)
                real = where(chosen, b[0], a[0]), where(chosen, a[0], b[0])
                imaginary = where(chosen, b[1], a[1]), where(chosen, a[1], b[1])
            write(rows, i, (real[0], imaginary[0]))
            write(rows, j, (real[1], imaginary[1]))
