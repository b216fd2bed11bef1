"""One-qubit gates as unit quaternions, U = w - i(xX + yY + zZ), and their derivatives.

A state is a flat array of vectors: vector `2a` holds the real parts of amplitude `a`, and `2a + 1` the imaginary.
"""

import math
from typing import Any

import numpy as np

from qbench.quantum.fast.jit import compiled
from qbench.quantum.fast.lanes import VECTOR_BYTES, load, splat, store
from qbench.quantum.fast.program import INPUT, WEIGHT, Program

Vector = Any
Amplitude = tuple[Vector, Vector]


@compiled()
def build_gates(
    program: Program,
    per_sample: bool,
    inputs: np.ndarray,
    first: int,
    count: int,
    weights: np.ndarray,
    gates: np.ndarray,
    half_angles: np.ndarray,
) -> None:
    """Fill in the gates that read inputs (`per_sample`), or those that every sample shares."""
    width = VECTOR_BYTES // gates.itemsize
    kinds, terms, starts = program.rotation_kinds, program.rotation_terms, program.gate_start
    for gate in range(len(starts) - 1):
        if program.gate_reads_inputs[gate] != per_sample:
            continue
        for lane in range(count if per_sample else 1):
            w, x, y, z = 1.0, 0.0, 0.0, 0.0
            for rotation in range(starts[gate], starts[gate + 1]):
                angle = terms[rotation, 1]
                if kinds[rotation, 1] == WEIGHT:
                    angle += terms[rotation, 0] * weights[kinds[rotation, 2]]
                elif kinds[rotation, 1] == INPUT:
                    angle += terms[rotation, 0] * inputs[kinds[rotation, 2], first + lane]
                c, s = math.cos(angle / 2), math.sin(angle / 2)
                half_angles[rotation, lane, 0], half_angles[rotation, lane, 1] = c, s
                if kinds[rotation, 0] == 0:
                    w, x, y, z = c * w - s * x, c * x + s * w, c * y - s * z, c * z + s * y
                elif kinds[rotation, 0] == 1:
                    w, x, y, z = c * w - s * y, c * x + s * z, c * y + s * w, c * z - s * x
                else:
                    w, x, y, z = c * w - s * z, c * x - s * y, c * y + s * x, c * z + s * w
            for part, value in enumerate((w, x, y, z)):
                if per_sample:
                    gates[(4 * gate + part) * width + lane] = value
                else:
                    store(gates, 4 * gate + part, splat(gates, value))


@compiled()
def spread_torques(
    program: Program,
    torques: np.ndarray,
    half_angles: np.ndarray,
    first: int,
    count: int,
    input_gradient: np.ndarray,
    weight_gradient: np.ndarray,
) -> None:
    """Turn each gate's torque into the derivative of each rotation in it, last rotation first."""
    width = VECTOR_BYTES // torques.itemsize
    kinds, terms, starts = program.rotation_kinds, program.rotation_terms, program.gate_start
    for gate in range(len(starts) - 1):
        per_sample = program.gate_reads_inputs[gate]
        for lane in range(count if per_sample else 1):
            x, y, z = 0.0, 0.0, 0.0
            for summed in range(lane, lane + 1 if per_sample else count):
                x += torques[3 * gate * width + summed]
                y += torques[(3 * gate + 1) * width + summed]
                z += torques[(3 * gate + 2) * width + summed]
            for rotation in range(starts[gate + 1] - 1, starts[gate] - 1, -1):
                c, s = half_angles[rotation, lane, 0], half_angles[rotation, lane, 1]
                c, s = c * c - s * s, 2 * c * s
                if kinds[rotation, 0] == 0:
                    slope, y, z = x, c * y + s * z, c * z - s * y
                elif kinds[rotation, 0] == 1:
                    slope, z, x = y, c * z + s * x, c * x - s * z
                else:
                    slope, x, y = z, c * x + s * y, c * y - s * x
                if kinds[rotation, 1] == WEIGHT:
                    weight_gradient[kinds[rotation, 2]] += terms[rotation, 0] * slope
                elif kinds[rotation, 1] == INPUT:
                    input_gradient[kinds[rotation, 2], first + lane] += terms[rotation, 0] * slope


@compiled(forceinline=True)
def _quaternion(gates: np.ndarray, gate: int) -> tuple[Vector, ...]:
    return load(gates, 4 * gate), load(gates, 4 * gate + 1), load(gates, 4 * gate + 2), load(gates, 4 * gate + 3)


@compiled(forceinline=True)
def read(state: np.ndarray, address: int) -> Amplitude:
    return load(state, 2 * address), load(state, 2 * address + 1)


@compiled(forceinline=True)
def write(state: np.ndarray, address: int, amplitude: Amplitude) -> None:
    store(state, 2 * address, amplitude[0])
    store(state, 2 * address + 1, amplitude[1])


@compiled(forceinline=True)
def _apply(gate: tuple[Vector, ...], a: Amplitude, b: Amplitude) -> tuple[Amplitude, Amplitude]:
    w, x, y, z = gate
    return (
        (w * a[0] + z * a[1] - y * b[0] + x * b[1], w * a[1] - z * a[0] - y * b[1] - x * b[0]),
        (y * a[0] + x * a[1] + w * b[0] - z * b[1], y * a[1] - x * a[0] + w * b[1] + z * b[0]),
    )


@compiled(forceinline=True)
def _undo(gate: tuple[Vector, ...], a: Amplitude, b: Amplitude) -> tuple[Amplitude, Amplitude]:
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
def apply_passes(addresses: np.ndarray, gates: np.ndarray, state: np.ndarray) -> None:
    for step in range(len(addresses)):
        one, two = _quaternion(gates, 2 * step), _quaternion(gates, 2 * step + 1)
        row = addresses[step]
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
def undo_passes(
    addresses: np.ndarray, gates: np.ndarray, state: np.ndarray, adjoint: np.ndarray, torques: np.ndarray
) -> None:
    """The adjoint method: run the state and its adjoint backwards, and record the torque at each gate."""
    zero = splat(state, 0)
    for step in range(len(addresses) - 1, -1, -1):
        one, two = _quaternion(gates, 2 * step), _quaternion(gates, 2 * step + 1)
        on_one = on_two = (zero, zero, zero)
        row = addresses[step]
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
            store(torques, 6 * step + axis, on_one[axis])
            store(torques, 6 * step + 3 + axis, on_two[axis])
