"""Simulating one circuit of a tape on a block of windows, forwards and backwards.

`program` is the circuit's row of `Tape.programs`, `call` its entries in `Tape.table`, and `kept` its part of the
states. `Tape` describes all three.
"""

import numpy as np

from qbench._compiler import tape as column
from qbench._compiler.jit import compiled
from qbench._compiler.simd import VECTOR_BYTES, add_to, load, splat, store
from qbench._compiler.statevector.factored import Factors, apply_factored, undo_factored
from qbench._compiler.statevector.gates import Vector, apply_channel, apply_pass, read, undo_pass, write
from qbench._compiler.vector_math import equal, sqrt, where

_initial_address = compiled(forceinline=True)(column.initial_address)


@compiled(forceinline=True)
def copy_vectors(source: np.ndarray, first: int, target: np.ndarray, place: int, count: int) -> None:
    """Copy `count` vectors from `first` on in `source` to `place` on in `target`."""
    for k in range(count):
        store(target, place + k, load(source, first + k))


@compiled(forceinline=True)
def clear_vectors(vectors: np.ndarray, start: int, stop: int) -> None:
    """Set the vectors from `start` up to `stop` to zero."""
    for k in range(start, stop):
        store(vectors, k, splat(vectors, 0))


@compiled()
def simulate(
    program: np.ndarray,
    call: np.ndarray,
    table: np.ndarray,
    numbers: np.ndarray,
    values: np.ndarray,
    kept: np.ndarray,
    factors: Factors | None,
) -> None:
    """Prepare the state, apply the passes and measure, leaving the results and the final state in `kept`."""
    size = program[column.SIZE]
    n_passes = program[column.N_PASSES]
    n_outputs = program[column.N_OUTPUTS]
    state = kept[(n_outputs + 1) * (VECTOR_BYTES // kept.itemsize) :]
    amplitudes = call[2 * n_passes :]
    zero = splat(state, 0)
    one = splat(state, 1)
    n_amplitudes = program[column.N_AMPLITUDES]

    factor = one
    empty = one if n_amplitudes == 0 else zero
    if program[column.NORMALISE]:
        squares = zero
        for k in range(n_amplitudes):
            squares = squares + load(values, amplitudes[k]) * load(values, amplitudes[k])
        factor = where(squares, one / sqrt(squares), zero)
        empty = equal(squares, zero)
    store(kept, n_outputs, factor)
    for k in range(n_amplitudes):  # all of the state's, or so few that they stay in order
        write(state, _initial_address(k, size), (factor * load(values, amplitudes[k]), zero))
    clear_vectors(state, 2 * n_amplitudes, 2 * size)
    add_to(state, 0, empty)  # an all-zero row stands for |0...0>

    if factors is not None:
        apply_factored(factors, state)
    else:
        for step in range(n_passes):
            start = program[column.ADDRESSES] + step * size
            first = call[2 * step]
            second = call[2 * step + 1]
            if first >= 0:
                apply_pass(table[start : start + size], values, first, second, state)
                continue
            if second >= 0:
                copy_vectors(state, 0, state, second, 2 * size)
            apply_channel(table[start : start + size], numbers[~first:], np.int64(4), np.int64(1), state)

    clear_vectors(kept, 0, n_outputs)
    eigenvalues = numbers[program[column.EIGENVALUES] :]
    mixed = program[column.MIXED]
    for quad in range(size // 4):
        a, b, c, d = (
            read(state, 4 * quad),
            read(state, 4 * quad + 1),
            read(state, 4 * quad + 2),
            read(state, 4 * quad + 3),
        )
        p, q, r, s = a[0], b[0], c[0], d[0]
        if not mixed:
            p, q, r, s = p * p + a[1] * a[1], q * q + b[1] * b[1], r * r + c[1] * c[1], s * s + d[1] * d[1]
        for output in range(n_outputs):
            at = np.uint64(4 * quad * n_outputs + output)
            down = np.uint64(n_outputs)
            low = p * splat(state, eigenvalues[at]) + q * splat(state, eigenvalues[at + down])
            low = low + r * splat(state, eigenvalues[at + down + down])
            add_to(kept, output, low + s * splat(state, eigenvalues[at + down + down + down]))


@compiled(forceinline=True)
def _seed_adjoint(
    final: np.ndarray, state: np.ndarray, adjoint: np.ndarray, address: int, factor: Vector, mixed: int
) -> None:
    """Start the backward pass at one amplitude. A result is linear in a density matrix, quadratic in a state."""
    real, imaginary = read(final, address)
    write(state, address, (real, imaginary))
    if mixed:
        real, imaginary = splat(state, 0.5), splat(state, 0)
    write(adjoint, address, (factor * real, factor * imaginary))


@compiled()
def unsimulate(
    program: np.ndarray,
    call: np.ndarray,
    table: np.ndarray,
    numbers: np.ndarray,
    values: np.ndarray,
    slopes: np.ndarray,
    result: int,
    kept: np.ndarray,
    scratch: np.ndarray,
    factors: Factors | None,
) -> None:
    """Pass the slopes of a circuit's results on to its gates and its given amplitudes, by the adjoint method."""
    size = program[column.SIZE]
    n_passes = program[column.N_PASSES]
    n_outputs = program[column.N_OUTPUTS]
    width = VECTOR_BYTES // kept.itemsize
    zero = splat(kept, 0)
    # The gap keeps an amplitude and its adjoint out of one cache set.
    final = kept[(n_outputs + 1) * width :]
    state = scratch
    adjoint = scratch[(2 * size + 2) * width :]
    eigenvalues = numbers[program[column.EIGENVALUES] :]
    mixed = program[column.MIXED]
    for quad in range(size // 4):
        p = q = r = s = zero
        for output in range(n_outputs):
            upstream = load(slopes, result + output)
            at = np.uint64(4 * quad * n_outputs + output)
            down = np.uint64(n_outputs)
            p, q = p + upstream * splat(state, eigenvalues[at]), q + upstream * splat(state, eigenvalues[at + down])
            r = r + upstream * splat(state, eigenvalues[at + down + down])
            s = s + upstream * splat(state, eigenvalues[at + down + down + down])
        _seed_adjoint(final, state, adjoint, 4 * quad, p, mixed)
        _seed_adjoint(final, state, adjoint, 4 * quad + 1, q, mixed)
        _seed_adjoint(final, state, adjoint, 4 * quad + 2, r, mixed)
        _seed_adjoint(final, state, adjoint, 4 * quad + 3, s, mixed)

    if factors is not None:
        undo_factored(factors, state, adjoint, slopes, scratch[(4 * size + 2) * width :])
    else:
        for step in range(n_passes - 1, -1, -1):
            start = program[column.ADDRESSES] + step * size
            first = call[2 * step]
            second = call[2 * step + 1]
            if first >= 0:
                undo_pass(table[start : start + size], values, slopes, first, second, state, adjoint)
                continue
            if second >= 0:
                copy_vectors(final, second, state, 0, 2 * size)
            apply_channel(table[start : start + size], numbers[~first:], np.int64(1), np.int64(4), adjoint)

    factor = splat(state, 2) * load(kept, n_outputs)
    radial = zero
    amplitudes = call[2 * n_passes :]
    if program[column.NORMALISE]:  # the amplitudes' length has no effect, so the slope along them is taken out
        for output in range(n_outputs):  # this is <state|adjoint>, which no gate changes
            radial = radial + load(slopes, result + output) * load(kept, output)
    for k in range(program[column.N_AMPLITUDES]):
        real = 2 * _initial_address(k, size)
        add_to(slopes, amplitudes[k], factor * (load(adjoint, real) - radial * load(state, real)))
