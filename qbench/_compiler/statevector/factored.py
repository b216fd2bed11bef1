"""Cheaper passes for circuits whose gates are the same for every sample.

Each gate is RZ(after) RY RZ(before). The RZs between two stages of gates merge into one phase an amplitude, the
last ones cannot change an expectation value, and RY is cos * [[1, -tan], [tan, 1]]: a quarter of the arithmetic.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from qbench._compiler.jit import compiled
from qbench._compiler.simd import VECTOR_BYTES, add_to, splat
from qbench._compiler.statevector.gates import Amplitude, Vector, read, write

# A stage's cosines are divided out of its gates. Below this product, float32 could overflow.
SMALLEST_SCALE = 1e-8


class Factors(NamedTuple):
    """Holds a circuit's gates in factored form. With no rows in `phases`, the general passes must be used."""

    addresses: np.ndarray
    stages: np.ndarray
    slots: np.ndarray  # [gate]
    angles: np.ndarray  # [gate, (tan, cos, after)]
    phases: np.ndarray  # [stage, address, (real, imaginary)], with the stage's cosines multiplied in


@compiled(allocates=True)
def factor_gates(addresses: np.ndarray, stages: np.ndarray, slots: np.ndarray, gates: np.ndarray) -> Factors:
    """Factor the gates that lie at `slots` of the vectors `gates`."""
    width = VECTOR_BYTES // gates.itemsize
    angles, before = np.zeros((2 * len(stages), 3)), np.zeros(2 * len(stages))
    scales = np.ones(stages[-1] + 1)
    for gate in range(len(angles)):
        first = slots[gate] * width
        w, x, y, z = gates[first], gates[first + width], gates[first + 2 * width], gates[first + 3 * width]
        total, difference = math.atan2(np.float64(z), w), math.atan2(np.float64(-x), y)
        cosine = math.hypot(np.float64(w), z)
        angles[gate, 0] = math.hypot(np.float64(x), y) / cosine
        angles[gate, 1] = cosine
        angles[gate, 2] = total + difference
        before[gate] = total - difference
        scales[stages[gate // 2]] *= cosine
    for scale in scales:
        if not scale > SMALLEST_SCALE:
            return Factors(addresses, stages, slots, angles, np.zeros((0, 0, 2), gates.dtype))

    merged = np.ones((len(scales) + 1, addresses.shape[1]), np.complex128)
    for step in range(len(stages)):
        _turn(merged[stages[step]], addresses[step], before[2 * step], before[2 * step + 1])
        _turn(merged[stages[step] + 1], addresses[step], angles[2 * step, 2], angles[2 * step + 1, 2])
    phases = np.empty((len(scales), addresses.shape[1], 2), gates.dtype)
    for stage in range(len(scales)):
        for address in range(addresses.shape[1]):
            phase = scales[stage] * merged[stage, address]
            phases[stage, address, 0] = phase.real
            phases[stage, address, 1] = phase.imag
    return Factors(addresses, stages, slots, angles, phases)


@compiled()
def _turn(phases: np.ndarray, row: np.ndarray, one: float, two: float) -> None:
    """Multiply into `phases` the RZs by the angles `one` and `two` on the two wires of a pass."""
    both, either = cmath.exp(0.5j * (one + two)), cmath.exp(0.5j * (one - two))
    for quad in range(len(row) // 4):
        phases[row[4 * quad]] *= both.conjugate()
        phases[row[4 * quad + 1]] *= either
        phases[row[4 * quad + 2]] *= either.conjugate()
        phases[row[4 * quad + 3]] *= both


@compiled(forceinline=True)
def _shift(phases: np.ndarray, address: int, a: Amplitude) -> Amplitude:
    """Multiply an amplitude by its phase."""
    real, imaginary = splat(phases, phases[address, 0]), splat(phases, phases[address, 1])
    return real * a[0] - imaginary * a[1], real * a[1] + imaginary * a[0]


@compiled(forceinline=True)
def _unshift(phases: np.ndarray, address: int, a: Amplitude) -> Amplitude:
    """Multiply an amplitude by the conjugate of its phase."""
    real, imaginary = splat(phases, phases[address, 0]), splat(phases, phases[address, 1])
    return real * a[0] + imaginary * a[1], real * a[1] - imaginary * a[0]


@compiled(forceinline=True)
def _shear(tan: Vector, a: Amplitude, b: Amplitude) -> tuple[Amplitude, Amplitude]:
    """Apply an RY, without its cosine, to a pair of amplitudes."""
    return (a[0] - tan * b[0], a[1] - tan * b[1]), (b[0] + tan * a[0], b[1] + tan * a[1])


@compiled(forceinline=True)
def _shear_quad(one: Vector, two: Vector, a: Amplitude, b: Amplitude, c: Amplitude, d: Amplitude) -> Any:
    a, b = _shear(one, a, b)
    c, d = _shear(one, c, d)
    a, c = _shear(two, a, c)
    b, d = _shear(two, b, d)
    return a, b, c, d


@compiled(forceinline=True)
def _add_xy(total: tuple[Vector, ...], p: Amplitude, q: Amplitude, a: Amplitude, b: Amplitude) -> Any:
    """Add the torque about X and Y, for the adjoint pair (p, q) and the state pair (a, b)."""
    return (
        total[0] + p[0] * b[1] - p[1] * b[0] + q[0] * a[1] - q[1] * a[0],
        total[1] - p[0] * b[0] - p[1] * b[1] + q[0] * a[0] + q[1] * a[1],
    )


@compiled(forceinline=True)
def _add_z(total: Vector, p: Amplitude, q: Amplitude, a: Amplitude, b: Amplitude) -> Vector:
    """Add the torque about Z, for the adjoint pair (p, q) and the state pair (a, b)."""
    return total + p[0] * a[1] - p[1] * a[0] - q[0] * b[1] + q[1] * b[0]


@compiled(forceinline=True)
def _write_quad(state: np.ndarray, places: tuple[int, ...], quad: Any, phases: np.ndarray, unshift: bool) -> None:
    i, j, k, m = places
    a, b, c, d = quad
    if unshift:
        a, b, c, d = _unshift(phases, i, a), _unshift(phases, j, b), _unshift(phases, k, c), _unshift(phases, m, d)
    write(state, i, a)
    write(state, j, b)
    write(state, k, c)
    write(state, m, d)


@compiled()
def apply_factored(factors: Factors, state: np.ndarray) -> None:
    """Apply all of a circuit's passes to a state."""
    stages = factors.stages
    for step in range(len(stages)):
        one, two = splat(state, factors.angles[2 * step, 0]), splat(state, factors.angles[2 * step + 1, 0])
        row = factors.addresses[step]
        phases = factors.phases[stages[step]]
        opens_stage = step == 0 or stages[step] != stages[step - 1]
        for quad in range(len(row) // 4):
            i, j, k, m = row[4 * quad], row[4 * quad + 1], row[4 * quad + 2], row[4 * quad + 3]
            a, b, c, d = read(state, i), read(state, j), read(state, k), read(state, m)
            if opens_stage:
                a, b, c, d = _shift(phases, i, a), _shift(phases, j, b), _shift(phases, k, c), _shift(phases, m, d)
            _write_quad(state, (i, j, k, m), _shear_quad(one, two, a, b, c, d), phases, False)


@compiled()
def undo_factored(factors: Factors, state: np.ndarray, adjoint: np.ndarray, torques: np.ndarray) -> None:
    """Run the state and its adjoint backwards through all passes, and add each gate's torque to `torques`."""
    stages = factors.stages
    angles = factors.angles
    zero = splat(state, 0)
    shrink = 1.0  # the cosines that the state and the adjoint each still lack
    for step in range(len(stages) - 1, -1, -1):
        one, two = splat(state, -angles[2 * step, 0]), splat(state, -angles[2 * step + 1, 0])
        row = factors.addresses[step]
        phases = factors.phases[stages[step]]
        opens_stage = step == 0 or stages[step] != stages[step - 1]
        one_low = one_high = two_low = two_high = (zero, zero)
        z_equal = z_unequal = zero  # over the amplitudes whose two bits agree, and those where they differ
        for quad in range(len(row) // 4):
            i, j, k, m = row[4 * quad], row[4 * quad + 1], row[4 * quad + 2], row[4 * quad + 3]
            a, b, c, d = read(state, i), read(state, j), read(state, k), read(state, m)
            p, q, r, s = read(adjoint, i), read(adjoint, j), read(adjoint, k), read(adjoint, m)
            one_low, one_high = _add_xy(one_low, p, q, a, b), _add_xy(one_high, r, s, c, d)
            two_low, two_high = _add_xy(two_low, p, r, a, c), _add_xy(two_high, q, s, b, d)
            z_equal, z_unequal = _add_z(z_equal, p, s, a, d), _add_z(z_unequal, r, q, c, b)
            _write_quad(state, (i, j, k, m), _shear_quad(one, two, a, b, c, d), phases, opens_stage)
            _write_quad(adjoint, (i, j, k, m), _shear_quad(one, two, p, q, r, s), phases, opens_stage)
        _add_torque(torques, 2 * step, factors, shrink, one_low, one_high, z_equal + z_unequal)
        _add_torque(torques, 2 * step + 1, factors, shrink, two_low, two_high, z_equal - z_unequal)
        shrink = 1.0 if opens_stage else shrink * angles[2 * step, 1] * angles[2 * step + 1, 1]


@compiled(forceinline=True)
def _add_torque(torques: np.ndarray, gate: int, factors: Factors, shrink: float, low: Any, high: Any, z: Any) -> None:
    """Add a gate's torque to its slopes. It was taken before the last RZ, so it is turned through that angle."""
    angles = factors.angles
    slot = factors.slots[gate]
    x = low[0] + high[0]
    y = low[1] + high[1]
    scale = shrink * shrink
    cosine, sine = splat(torques, scale * math.cos(angles[gate, 2])), splat(torques, scale * math.sin(angles[gate, 2]))
    add_to(torques, slot, cosine * x - sine * y)
    add_to(torques, slot + 1, sine * x + cosine * y)
    add_to(torques, slot + 2, splat(torques, scale) * z)
