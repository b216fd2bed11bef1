"""One-qubit gates as unit quaternions, U = w - i(xX + yY + zZ), and their derivatives.

A state is a flat array of vectors: vector `2a` holds the real parts of amplitude `a`, and `2a + 1` the imaginary.
"""

from typing import Any

import numpy as np

from qbench._compiler.jit import compiled
from qbench._compiler.simd import add_to, load, splat, store

Vector = Any
Amplitude = tuple[Vector, Vector]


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
def _quaternion(values: np.ndarray, gate: int) -> tuple[Vector, ...]:
    return load(values, gate), load(values, gate + 1), load(values, gate + 2), load(values, gate + 3)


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
    one, two = _quaternion(values, first), _quaternion(values, second)
    for quad in range(len(row) // 4):
        i, j, k, m = row[4 * quad], row[4 * quad + 1], row[4 * quad + 2], row[4 * quad + 3]
        a, b = _apply(one, read(state, i), read(state, j))
        c, d = _apply(one, read(state, k), read(state, m))
        a, c = _apply(two, a, c)
        b, d = _apply(two, b, d)
        write(state, i, a)
        write(state, j, b)
        write(state, k, c)
        write(state, m, d)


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
    zero = splat(state, 0)
    one, two = _quaternion(values, first), _quaternion(values, second)
    on_one = on_two = (zero, zero, zero)
    for quad in range(len(row) // 4):
        i, j, k, m = row[4 * quad], row[4 * quad + 1], row[4 * quad + 2], row[4 * quad + 3]
        a, b, p, q = read(state, i), read(state, j), read(adjoint, i), read(adjoint, j)
        on_one = _add_torque(on_one, p, q, a, b)
        a, b = _undo(one, a, b)
        p, q = _undo(one, p, q)
        c, d, r, s = read(state, k), read(state, m), read(adjoint, k), read(adjoint, m)
        on_one = _add_torque(on_one, r, s, c, d)
        c, d = _undo(one, c, d)
        r, s = _undo(one, r, s)
        on_two = _add_torque(on_two, p, r, a, c)
        a, c = _undo(two, a, c)
        p, r = _undo(two, p, r)
        write(state, i, a)
        write(state, k, c)
        write(adjoint, i, p)
        write(adjoint, k, r)
        on_two = _add_torque(on_two, q, s, b, d)
        b, d = _undo(two, b, d)
        q, s = _undo(two, q, s)
        write(state, j, b)
        write(state, m, d)
        write(adjoint, j, q)
        write(adjoint, m, s)
    for axis in range(3):
        add_to(slopes, first + axis, on_one[axis])
        add_to(slopes, second + axis, on_two[axis])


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
