"""One-qubit gates as unit quaternions, U = w - i(xX + yY + zZ), and their derivatives.

A state is a flat array of vectors: vector `2a` holds the real parts of amplitude `a`, and `2a + 1` the imaginary.
"""

from typing import Any

import numpy as np

from qbench._compiler.jit import compiled
from qbench._compiler.simd import (
    REGISTER_BYTES,
    VECTOR_BYTES,
    add_to,
    load,
    load_register,
    splat,
    splat_register,
    store,
)

Vector = Any
Amplitude = tuple[Vector, Vector]

PARTS = VECTOR_BYTES // REGISTER_BYTES  # the registers that a vector fills
# A pass takes one part of so many amplitudes, and then their next part while they are still in the first-level cache.
AMPLITUDES_IN_RUN = 64


@compiled(forceinline=True)
def rotate(values: np.ndarray, axis: int, result: int, gate: int, half: int) -> None:
    """Store at `result` the gate at `gate` followed by a rotation, whose angle has its HALF at `half`."""
    w, p, q, r = load(values, gate), 1 + axis, 1 + (axis + 1) % 3, 1 + (axis + 2) % 3
    c, s = load(values, half), load(values, half + 1)
    x, y, z = load(values, gate + p), load(values, gate + q), load(values, gate + r)
    store(values, result, c * w - s * x)
    store(values, result + p, c * x + s * w)
    store(values, result + q, c * y - s * z)
    store(values, result + r, c * z + s * y)


@compiled(forceinline=True)
def unrotate(values: np.ndarray, slopes: np.ndarray, axis: int, result: int, gate: int, angle: int, half: int) -> None:
    """Pass the slopes of a rotation's result on to its angle and to the gate before it.

    A gate's slopes are its torque: the derivatives by a further turn about X, Y and Z.
    """
    q, r = (axis + 1) % 3, (axis + 2) % 3
    c, s = load(values, half), load(values, half + 1)
    c, s = c * c - s * s, (c + c) * s
    x, y, z = load(slopes, result + axis), load(slopes, result + q), load(slopes, result + r)
    add_to(slopes, angle, x)
    add_to(slopes, gate + axis, x)
    add_to(slopes, gate + q, c * y + s * z)
    add_to(slopes, gate + r, c * z - s * y)


@compiled(forceinline=True)
def load_four(array: np.ndarray, places: tuple[int, ...], offset: int) -> tuple[Vector, ...]:
    """Load the register that lies `offset` after each of four places."""
    i, j, k, m = places
    return (
        load_register(array, i + offset),
        load_register(array, j + offset),
        load_register(array, k + offset),
        load_register(array, m + offset),
    )


@compiled(forceinline=True)
def _quaternion(values: np.ndarray, gate: int, part: int) -> tuple[Vector, ...]:
    return load_four(values, (0, PARTS, 2 * PARTS, 3 * PARTS), PARTS * gate + part)


@compiled(forceinline=True)
def quad_places(row: np.ndarray, quad: int, part: int) -> tuple[int, int, int, int]:
    """Return where one part of each amplitude in a group of four starts, counted in registers."""
    i, j, k, m = row[4 * quad], row[4 * quad + 1], row[4 * quad + 2], row[4 * quad + 3]
    return 2 * PARTS * i + part, 2 * PARTS * j + part, 2 * PARTS * k + part, 2 * PARTS * m + part


@compiled(forceinline=True)
def _read_part(state: np.ndarray, place: int) -> Amplitude:
    return load_register(state, place), load_register(state, place + PARTS)


@compiled(forceinline=True)
def _write_part(state: np.ndarray, place: int, amplitude: Amplitude) -> None:
    store(state, place, amplitude[0])
    store(state, place + PARTS, amplitude[1])


@compiled(forceinline=True)
def read(state: np.ndarray, address: int) -> Amplitude:
    """Return the real and the imaginary part of one amplitude."""
    return load(state, 2 * address), load(state, 2 * address + 1)


@compiled(forceinline=True)
def write(state: np.ndarray, address: int, amplitude: Amplitude) -> None:
    """Store the real and the imaginary part of one amplitude."""
    store(state, 2 * address, amplitude[0])
    store(state, 2 * address + 1, amplitude[1])


@compiled(forceinline=True)
def _apply(gate: tuple[Vector, ...], a: Amplitude, b: Amplitude) -> tuple[Amplitude, Amplitude]:
    """Apply a gate to the two amplitudes in which its wire is 0 and 1."""
    w, x, y, z = gate
    return (
        (w * a[0] + z * a[1] - y * b[0] + x * b[1], w * a[1] - z * a[0] - y * b[1] - x * b[0]),
        (y * a[0] + x * a[1] + w * b[0] - z * b[1], y * a[1] - x * a[0] + w * b[1] + z * b[0]),
    )


@compiled(forceinline=True)
def _undo(gate: tuple[Vector, ...], a: Amplitude, b: Amplitude) -> tuple[Amplitude, Amplitude]:
    """Apply the inverse of a gate to the two amplitudes in which its wire is 0 and 1."""
    w, x, y, z = gate
    return (
        (w * a[0] - z * a[1] + y * b[0] - x * b[1], w * a[1] + z * a[0] + y * b[1] + x * b[0]),
        (w * b[0] + z * b[1] - y * a[0] - x * a[1], w * b[1] - z * b[0] - y * a[1] + x * a[0]),
    )


@compiled(forceinline=True)
def _add_torque(total: tuple[Vector, ...], p: Amplitude, q: Amplitude, a: Amplitude, b: Amplitude) -> Any:
    """Add Im <adjoint| (X, Y, Z) |state> for the adjoint pair (p, q) and the state pair (a, b)."""
    return (
        total[0] + p[0] * b[1] - p[1] * b[0] + q[0] * a[1] - q[1] * a[0],
        total[1] - p[0] * b[0] - p[1] * b[1] + q[0] * a[0] + q[1] * a[1],
        total[2] + p[0] * a[1] - p[1] * a[0] - q[0] * b[1] + q[1] * b[0],
    )


@compiled()
def apply_pass(row: np.ndarray, values: np.ndarray, first: int, second: int, state: np.ndarray) -> None:
    """Apply the gates at the slots `first` and `second` to the amplitudes that `row` lists, four at a time."""
    for start in range(0, len(row), AMPLITUDES_IN_RUN):
        run = row[start : start + AMPLITUDES_IN_RUN]
        for part in range(PARTS):
            one, two = _quaternion(values, first, part), _quaternion(values, second, part)
            for quad in range(len(run) // 4):
                i, j, k, m = quad_places(run, quad, part)
                a, b = _apply(one, _read_part(state, i), _read_part(state, j))
                c, d = _apply(one, _read_part(state, k), _read_part(state, m))
                a, c = _apply(two, a, c)
                b, d = _apply(two, b, d)
                _write_part(state, i, a)
                _write_part(state, j, b)
                _write_part(state, k, c)
                _write_part(state, m, d)


@compiled()
def undo_pass(
    row: np.ndarray,
    values: np.ndarray,
    slopes: np.ndarray,
    first: int,
    second: int,
    state: np.ndarray,
    adjoint: np.ndarray,
) -> None:
    """Run the state and its adjoint backwards through a pass, and add up the torque at each of its two gates."""
    zero = splat_register(state, 0)
    for start in range(0, len(row), AMPLITUDES_IN_RUN):
        run = row[start : start + AMPLITUDES_IN_RUN]
        for part in range(PARTS):
            one, two = _quaternion(values, first, part), _quaternion(values, second, part)
            on_one = on_two = (zero, zero, zero)
            for quad in range(len(run) // 4):
                i, j, k, m = quad_places(run, quad, part)
                a, b, p, q = _read_part(state, i), _read_part(state, j), _read_part(adjoint, i), _read_part(adjoint, j)
                on_one = _add_torque(on_one, p, q, a, b)
                a, b = _undo(one, a, b)
                p, q = _undo(one, p, q)
                c, d, r, s = _read_part(state, k), _read_part(state, m), _read_part(adjoint, k), _read_part(adjoint, m)
                on_one = _add_torque(on_one, r, s, c, d)
                c, d = _undo(one, c, d)
                r, s = _undo(one, r, s)
                on_two = _add_torque(on_two, p, r, a, c)
                a, c = _undo(two, a, c)
                p, r = _undo(two, p, r)
                _write_part(state, i, a)
                _write_part(state, k, c)
                _write_part(adjoint, i, p)
                _write_part(adjoint, k, r)
                on_two = _add_torque(on_two, q, s, b, d)
                b, d = _undo(two, b, d)
                q, s = _undo(two, q, s)
                _write_part(state, j, b)
                _write_part(state, m, d)
                _write_part(adjoint, j, q)
                _write_part(adjoint, m, s)
            for axis in range(3):
                add_to(slopes, PARTS * (first + axis) + part, on_one[axis])
                add_to(slopes, PARTS * (second + axis) + part, on_two[axis])


@compiled()
def apply_channel(row: np.ndarray, matrix: np.ndarray, down: int, across: int, state: np.ndarray) -> None:
    """Apply a 4 x 4 matrix to the entries of a density matrix that `row` lists, four at a time.

    The matrix is read with the strides `down` and `across`: (4, 1), or (1, 4) for its transpose.
    """
    for quad in range(len(row) // 4):
        for part in range(2):
            a, b = load(state, 2 * row[4 * quad] + part), load(state, 2 * row[4 * quad + 1] + part)
            c, d = load(state, 2 * row[4 * quad + 2] + part), load(state, 2 * row[4 * quad + 3] + part)
            for k in range(4):
                total = a * splat(state, matrix[k * down]) + b * splat(state, matrix[k * down + across])
                total = total + c * splat(state, matrix[k * down + 2 * across])
                store(state, 2 * row[4 * quad + k] + part, total + d * splat(state, matrix[k * down + 3 * across]))
