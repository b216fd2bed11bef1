"""Cheaper passes for circuits whose gates are the same for every sample.

Each gate is RZ(after) RY RZ(before). The RZs between two stages of gates merge into one phase an amplitude, the
last ones cannot change an expectation value, and RY is cos * [[1, -tan], [tan, 1]]: a quarter of the arithmetic.

A sweep is up to three passes of one stage. It finishes a tile of 64 amplitudes before it starts the next, so only its
first pass reads from beyond the first-level cache.

Going backwards, a pass adds up only its gates' torques about Y. Those about Z are found once between two stages, for
all wires together, and the torque about X follows from the torques about Z before and after the RY.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qbench._compiler.jit import compiled
from qbench._compiler.simd import VECTOR_BYTES, splat, splat_register, store, total
from qbench._compiler.statevector.gates import PARTS, Amplitude, Vector, load_four, quad_places, read, write

# A stage's cosines are divided out of its gates. Below this product, float32 could overflow.
SMALLEST_SCALE = 1e-8
# The torque about X is a difference divided by the sine of the RY's angle. Below this sine, it is added up instead.
SMALLEST_SINE = 0.125

PASSES_IN_SWEEP = 3
TILE = 4**PASSES_IN_SWEEP  # amplitudes

# The columns of `Factors.angles`. TAN and COS are of half the RY's angle.
TAN = 0
COS = 1
AFTER = 2
SINE = 3

# The sums that the backward pass keeps for each gate.
ABOUT_X = 0
ABOUT_Y = 1
Z_AFTER = 2
Z_BEFORE = 3


class Factors(NamedTuple):
    """Holds a circuit's gates in factored form. With no rows in `phases`, the general passes must be used."""

    addresses: np.ndarray  # [pass, amplitude], as `in_tiles` orders them
    stages: np.ndarray  # where each stage's passes start, and the last one's end
    slots: np.ndarray  # [gate]
    angles: np.ndarray  # [gate, column]
    phases: np.ndarray  # [stage, address, (real, imaginary)], with the stage's cosines multiplied in
    bits: np.ndarray  # [stage, address]; bit k is the value there of the wire of the stage's gate k


def in_tiles(addresses: np.ndarray, stages: Sequence[int]) -> np.ndarray:
    """Reorder each pass's groups of four amplitudes, so that the passes of a sweep list the same tiles in turn."""
    quads = addresses.reshape(len(addresses), -1, 4).copy()
    for in_stage in np.split(quads, np.flatnonzero(np.diff(stages)) + 1):
        for first in range(0, len(in_stage), PASSES_IN_SWEEP):
            sweep = in_stage[first : first + PASSES_IN_SWEEP]
            lowest = np.arange(addresses.shape[1])  # of the addresses that the sweep mixes with each
            for row in sweep:
                lowest[row] = lowest[row].min(axis=1, keepdims=True)
            for row in sweep:
                row[:] = row[np.argsort(lowest[row[:, 0]], kind="stable")]
    return quads.reshape(addresses.shape).astype(np.uint32)


@compiled(allocates=True)
def factor_gates(addresses: np.ndarray, stages: np.ndarray, slots: np.ndarray, gates: np.ndarray) -> Factors:
    """Factor the gates that lie at `slots` of the vectors `gates`. `Factors` describes the other arguments."""
    width = VECTOR_BYTES // gates.itemsize
    n_stages = len(stages) - 1
    size = addresses.shape[1]
    angles = np.zeros((len(slots), 4))
    before = np.zeros(len(slots))
    bits = np.zeros((n_stages, size), np.int32)
    phases = np.empty((n_stages, size, 2), gates.dtype)
    opening = np.empty(2 * size, np.complex128)  # by the bits of this stage
    closing = np.empty(2 * size, np.complex128)  # by the bits of the stage before
    closing[0] = 1
    for stage in range(n_stages):
        start, stop = 2 * stages[stage], 2 * stages[stage + 1]
        scale = 1.0
        for gate in range(start, stop):
            first = slots[gate] * width
            w, x, y, z = gates[first], gates[first + width], gates[first + 2 * width], gates[first + 3 * width]
            both, difference = math.atan2(np.float64(z), w), math.atan2(np.float64(-x), y)
            cosine, sine = math.hypot(np.float64(w), z), math.hypot(np.float64(x), y)
            angles[gate, TAN] = sine / cosine
            angles[gate, COS] = cosine
            angles[gate, AFTER] = both + difference
            angles[gate, SINE] = 2 * sine * cosine
            before[gate] = both - difference
            scale *= cosine
        if not scale > SMALLEST_SCALE:
            return Factors(addresses, stages, slots, angles, phases[:0], bits)

        for step in range(stages[stage], stages[stage + 1]):
            shift = 2 * step - start
            for place in range(size):
                bits[stage, addresses[step, place]] |= (place & 3) << shift
        opening[0] = scale
        for gate in range(start, stop):
            _add_wire(opening, gate - start, before[gate])
        for address in range(size):
            phase = opening[bits[stage, address]] * closing[bits[stage - 1, address] if stage else 0]
            phases[stage, address, 0] = phase.real
            phases[stage, address, 1] = phase.imag
        closing[0] = 1
        for gate in range(start, stop):
            _add_wire(closing, gate - start, angles[gate, AFTER])
    return Factors(addresses, stages, slots, angles, phases, bits)


@compiled()
def _add_wire(phases: np.ndarray, n_wires: int, angle: float) -> None:
    """Extend the diagonal of RZs on `n_wires` by one on another wire, which becomes the highest bit."""
    turn = cmath.exp(0.5j * angle)
    count = 1 << n_wires
    for index in range(count):
        phases[count + index] = phases[index] * turn
        phases[index] *= turn.conjugate()


@compiled(forceinline=True)
def _times(real: Vector, imaginary: Vector, a: Amplitude) -> Amplitude:
    return real * a[0] - imaginary * a[1], real * a[1] + imaginary * a[0]


@compiled(forceinline=True)
def _store_turned(state: np.ndarray, places: tuple[int, ...], part: int, quad: Any, one: Vector, two: Vector) -> None:
    """Store one register of each of four amplitudes after two RYs without their cosines, given their tangents.

    An RY is real, so it treats all the registers of an amplitude alike, whether they hold real or imaginary parts.
    """
    i, j, k, m = places
    a, b, c, d = quad
    a, b, c, d = a - one * b, b + one * a, c - one * d, d + one * c
    store(state, i + part, a - two * c)
    store(state, j + part, b - two * d)
    store(state, k + part, c + two * a)
    store(state, m + part, d + two * b)


@compiled()
def apply_factored(factors: Factors, state: np.ndarray) -> None:
    """Apply all of a circuit's passes to a state."""
    addresses, stages, _, angles, phases, _ = factors
    for stage in range(len(phases)):
        for first in range(stages[stage], stages[stage + 1], PASSES_IN_SWEEP):
            for start in range(0, addresses.shape[1], TILE):
                if first == stages[stage]:
                    for place in range(TILE):
                        address = addresses[first, np.uint64(start + place)]
                        real, imaginary = phases[stage, address, 0], phases[stage, address, 1]
                        write(state, address, _times(splat(state, real), splat(state, imaginary), read(state, address)))
                for step in range(first, min(first + PASSES_IN_SWEEP, stages[stage + 1])):
                    one = splat_register(state, angles[2 * step, TAN])
                    two = splat_register(state, angles[2 * step + 1, TAN])
                    tile = addresses[step, start:]
                    for quad in range(TILE // 4):
                        places = quad_places(tile, quad, 0)
                        for part in range(2 * PARTS):
                            _store_turned(state, places, part, load_four(state, places, part), one, two)


@compiled(forceinline=True)
def work_vectors(factors: Factors | None) -> int:
    """Count the vectors that are enough for the `work` of `undo_factored`, in either precision."""
    if factors is None:
        return 0
    return (factors.addresses.shape[1] + 4 * len(factors.slots)) * 8 // VECTOR_BYTES + 1


@compiled()
def undo_factored(
    factors: Factors, state: np.ndarray, adjoint: np.ndarray, torques: np.ndarray, work: np.ndarray
) -> None:
    """Run the state and its adjoint backwards through all passes, and add each gate's torque to `torques`.

    The gates are shared, so only the sum over the samples matters. It is added to the first lane.
    """
    addresses, stages, slots, angles, phases, bits = factors
    size = addresses.shape[1]
    by_phase = work[:size]  # the derivative by each amplitude's phase
    sums = work[size:]  # four for each gate
    for index in range(4 * len(slots)):
        sums[index] = 0
    for stage in range(len(phases) - 1, -1, -1):
        opening, closing = stages[stage], stages[stage + 1]
        for first in range(closing - 1 - (closing - 1 - opening) % PASSES_IN_SWEEP, opening - 1, -PASSES_IN_SWEEP):
            for start in range(0, size, TILE):
                for step in range(min(first + PASSES_IN_SWEEP, closing) - 1, first - 1, -1):
                    _undo_tile(addresses[step, start:], angles, 2 * step, state, adjoint, sums)
                if first == opening:
                    _undo_phases(addresses[first, start:], phases[stage], state, adjoint, by_phase)
        for gate in range(2 * opening, 2 * closing):
            sums[4 * gate + Z_BEFORE] = _signed_sum(by_phase, bits[stage], gate - 2 * opening)
        _add_torques(torques, slots, angles, sums, 2 * opening, 2 * closing)
        if stage:
            earlier = 2 * stages[stage - 1]
            for gate in range(earlier, 2 * opening):
                sums[4 * gate + Z_AFTER] = _signed_sum(by_phase, bits[stage - 1], gate - earlier)


@compiled(forceinline=True)
def _undo_tile(
    tile: np.ndarray, angles: np.ndarray, gate: int, state: np.ndarray, adjoint: np.ndarray, sums: np.ndarray
) -> None:
    """Undo the RYs of a gate and the next in one tile, and add to their `sums`."""
    for second in range(2):
        if angles[gate + second, SINE] < SMALLEST_SINE:
            sums[4 * (gate + second) + ABOUT_X] += _torque_about_x(tile, second, state, adjoint)
    one, two = splat_register(state, -angles[gate, TAN]), splat_register(state, -angles[gate + 1, TAN])
    # Two sums for each gate, so that an addition need not wait for the one before.
    one_low = one_high = two_low = two_high = splat_register(state, 0)
    for quad in range(TILE // 4):
        places = quad_places(tile, quad, 0)
        for part in range(2 * PARTS):
            a, b, c, d = load_four(state, places, part)
            p, q, r, s = load_four(adjoint, places, part)
            one_low, one_high = one_low + q * a - p * b, one_high + s * c - r * d
            two_low, two_high = two_low + r * a - p * c, two_high + s * b - q * d
            _store_turned(state, places, part, (a, b, c, d), one, two)
            _store_turned(adjoint, places, part, (p, q, r, s), one, two)
    sums[4 * gate + ABOUT_Y] += total(one_low + one_high)
    sums[4 * (gate + 1) + ABOUT_Y] += total(two_low + two_high)


@compiled()
def _torque_about_x(tile: np.ndarray, second: int, state: np.ndarray, adjoint: np.ndarray) -> float:
    """Add up one tile's part of the torque about X, at the first gate of a pass or at the `second`."""
    plus = minus = splat(state, 0)
    for place in range(TILE):
        p, b = read(adjoint, tile[place]), read(state, tile[np.uint64(place ^ (1 + second))])
        plus, minus = plus + p[0] * b[1], minus + p[1] * b[0]
    return total(plus - minus)


@compiled(forceinline=True)
def _undo_phases(
    tile: np.ndarray, phases: np.ndarray, state: np.ndarray, adjoint: np.ndarray, by_phase: np.ndarray
) -> None:
    """Undo a stage's phases in one tile, and store the derivative by each in `by_phase`."""
    for place in range(TILE):
        address = tile[place]
        real, imaginary = splat(state, phases[address, 0]), splat(state, -phases[address, 1])
        a, p = _times(real, imaginary, read(state, address)), _times(real, imaginary, read(adjoint, address))
        write(state, address, a)
        write(adjoint, address, p)
        by_phase[address] = total(p[0] * a[1] - p[1] * a[0])


@compiled(fastmath={"reassoc"})  # lets LLVM add in vectors
def _signed_sum(terms: np.ndarray, bits: np.ndarray, bit: int) -> float:
    """Add the terms in which a bit is 0, and subtract those in which it is 1."""
    mask = np.int32(1 << bit)
    found = 0.0
    for index in range(len(terms)):
        term = terms[index]
        found += -term if np.int32(bits[index] & mask) else term
    return found


@compiled(forceinline=True)
def _add_torques(
    torques: np.ndarray, slots: np.ndarray, angles: np.ndarray, sums: np.ndarray, start: int, stop: int
) -> None:
    """Work out the torques of a stage's gates from their `sums`, and add them to their slopes."""
    width = VECTOR_BYTES // torques.itemsize
    scale = 1.0  # the cosines that the state and the adjoint lacked when the sums of a pass were taken
    for gate in range(stop - 1, start - 1, -1):
        x, y = scale * sums[4 * gate + ABOUT_X], scale * sums[4 * gate + ABOUT_Y]
        z = sums[4 * gate + Z_AFTER]
        if not angles[gate, SINE] < SMALLEST_SINE:
            x = (sums[4 * gate + Z_BEFORE] - (2 * angles[gate, COS] ** 2 - 1) * z) / angles[gate, SINE]
        # The torque was taken before the last RZ, so it is turned through that angle.
        cosine, sine = math.cos(angles[gate, AFTER]), math.sin(angles[gate, AFTER])
        torques[slots[gate] * width] += cosine * x - sine * y
        torques[(slots[gate] + 1) * width] += sine * x + cosine * y
        torques[(slots[gate] + 2) * width] += z
        if gate % 2 == 0:
            scale *= (angles[gate, COS] * angles[gate + 1, COS]) ** 2
