"""Running a program on blocks of samples, forwards and backwards.

Inputs, outputs and their gradients are `[feature, sample]`, so that a block's lanes lie side by side.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from qbench.quantum.fast.factored import Factors, apply_factored, factor_gates, undo_factored
from qbench.quantum.fast.gates import apply_passes, build_gates, read, spread_torques, undo_passes, write
from qbench.quantum.fast.jit import compiled
from qbench.quantum.fast.lanes import VECTOR_BYTES, load, splat, store
from qbench.quantum.fast.program import Program


class Workspace(NamedTuple):
    gates: np.ndarray
    half_angles: np.ndarray
    torques: np.ndarray
    observables: np.ndarray
    inverse_norms: np.ndarray


@compiled(allocates=True)
def new_vectors(count: int, like: np.ndarray) -> np.ndarray:
    """Zeroed vectors that each fill one cache line."""
    width = VECTOR_BYTES // like.itemsize
    buffer = np.zeros((count + 1) * width, like.dtype)
    skip = (-np.int64(buffer.ctypes.data) % VECTOR_BYTES) // like.itemsize
    return buffer[skip : skip + count * width]


@compiled(allocates=True)
def new_workspace(program: Program, like: np.ndarray) -> Workspace:
    n_gates = len(program.gate_reads_inputs)
    return Workspace(
        new_vectors(4 * n_gates, like),
        np.zeros((len(program.rotation_kinds), VECTOR_BYTES // like.itemsize, 2)),
        new_vectors(3 * n_gates, like),
        new_vectors(program.eigenvalues.shape[1], like),
        new_vectors(1, like),
    )


@compiled(forceinline=True)
def _gather(rows: np.ndarray, row: int, first: int, count: int, vectors: np.ndarray, index: int) -> None:
    width = VECTOR_BYTES // rows.itemsize
    if count == width:
        store(vectors, index, load(rows[row, first:], 0))
    else:
        store(vectors, index, splat(vectors, 0))
        for lane in range(count):
            vectors[index * width + lane] = rows[row, first + lane]


@compiled(forceinline=True)
def _scatter(vectors: np.ndarray, index: int, rows: np.ndarray, row: int, first: int, count: int) -> None:
    width = VECTOR_BYTES // rows.itemsize
    if count == width:
        store(rows[row, first:], 0, load(vectors, index))
    else:
        for lane in range(count):
            rows[row, first + lane] = vectors[index * width + lane]


@compiled()
def _prepare(
    program: Program, inputs: np.ndarray, first: int, count: int, state: np.ndarray, inverse_norms: np.ndarray
) -> None:
    zero = splat(state, 0)
    squares = zero
    for address in range(len(program.eigenvalues)):
        store(state, 2 * address + 1, zero)
        if address < program.n_amplitudes:
            _gather(inputs, address, first, count, state, 2 * address)
            squares = squares + load(state, 2 * address) * load(state, 2 * address)
        else:
            store(state, 2 * address, zero)
    if program.n_amplitudes == 0:
        store(state, 0, splat(state, 1))
    elif program.normalise:
        store(inverse_norms, 0, squares)
        for lane in range(len(inverse_norms)):
            inverse_norms[lane] = 0 if inverse_norms[lane] == 0 else 1 / np.sqrt(inverse_norms[lane])
        for address in range(program.n_amplitudes):
            store(state, 2 * address, load(state, 2 * address) * load(inverse_norms, 0))
        for lane in range(count):
            if inverse_norms[lane] == 0:
                state[lane] = 1  # an all-zero row stands for |0...0>


@compiled()
def forward_block(
    program: Program,
    work: Workspace,
    factors: Factors,
    inputs: np.ndarray,
    first: int,
    count: int,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Simulate samples `first` to `first + count`. The gates in `work` must be built."""
    eigenvalues, totals = program.eigenvalues, work.observables
    _prepare(program, inputs, first, count, state, work.inverse_norms)
    if len(factors.phases):
        apply_factored(program, factors, state)
    else:
        apply_passes(program.addresses, work.gates, state)
    totals[:] = 0
    for address in range(len(eigenvalues)):
        real, imaginary = load(state, 2 * address), load(state, 2 * address + 1)
        probability = real * real + imaginary * imaginary
        for output in range(eigenvalues.shape[1]):
            store(totals, output, load(totals, output) + probability * splat(state, eigenvalues[address, output]))
    for output in range(eigenvalues.shape[1]):
        _scatter(totals, output, out, output, first, count)


@compiled()
def backward_block(
    program: Program,
    work: Workspace,
    factors: Factors,
    first: int,
    count: int,
    final: np.ndarray,
    state: np.ndarray,
    adjoint: np.ndarray,
    output_gradient: np.ndarray,
    input_gradient: np.ndarray,
    weight_gradient: np.ndarray,
) -> None:
    """Differentiate the block that ended in the state `final`. `state` and `adjoint` are scratch space."""
    eigenvalues, upstream = program.eigenvalues, work.observables
    for output in range(eigenvalues.shape[1]):
        _gather(output_gradient, output, first, count, upstream, output)
    for address in range(len(eigenvalues)):
        factor = splat(state, 0)
        for output in range(eigenvalues.shape[1]):
            factor = factor + load(upstream, output) * splat(state, eigenvalues[address, output])
        real, imaginary = read(final, address)
        write(state, address, (real, imaginary))
        write(adjoint, address, (factor * real, factor * imaginary))
    if len(factors.phases):
        undo_factored(program, factors, state, adjoint, work.torques)
    else:
        undo_passes(program.addresses, work.gates, state, adjoint, work.torques)

    factor, radial = splat(state, 2), splat(state, 0)
    if program.normalise:
        factor = factor * load(work.inverse_norms, 0)
        for address in range(program.n_amplitudes):
            radial = radial + load(state, 2 * address) * load(adjoint, 2 * address)
    for address in range(program.n_amplitudes):
        store(adjoint, 2 * address, factor * (load(adjoint, 2 * address) - radial * load(state, 2 * address)))
        _scatter(adjoint, 2 * address, input_gradient, address, first, count)
    for feature in range(program.n_amplitudes, len(input_gradient)):
        input_gradient[feature, first : first + count] = 0
    spread_torques(program, work.torques, work.half_angles, first, count, input_gradient, weight_gradient)


@compiled(allocates=True)
def forward(
    share: int,
    shares: int,
    program: Program,
    inputs: np.ndarray,
    weights: np.ndarray,
    kept: np.ndarray,
    out: np.ndarray,
) -> None:
    """One thread's share of the blocks. Row `b` of `kept`, if there is one, gets block b's state and inverse norms."""
    width, n_samples = VECTOR_BYTES // inputs.itemsize, inputs.shape[1]
    n_blocks = -(-n_samples // width)
    work = new_workspace(program, inputs)
    build_gates(program, False, inputs, 0, 1, weights, work.gates, work.half_angles)
    factors = factor_gates(program, work.gates)
    scratch = new_vectors(0 if len(kept) else 2 * len(program.eigenvalues), inputs)
    for block in range(n_blocks * share // shares, n_blocks * (share + 1) // shares):
        first, count = block * width, min(width, n_samples - block * width)
        build_gates(program, True, inputs, first, count, weights, work.gates, work.half_angles)
        forward_block(program, work, factors, inputs, first, count, kept[block] if len(kept) else scratch, out)
        if len(kept):
            store(kept[block], 2 * len(program.eigenvalues), load(work.inverse_norms, 0))


@compiled(allocates=True)
def backward(
    share: int,
    shares: int,
    program: Program,
    inputs: np.ndarray,
    weights: np.ndarray,
    kept: np.ndarray,
    gradients: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """`gradients` are the outputs' (given), the inputs', and the weights' with a row for each block.

    Rows for each block keep their sum the same however many threads there are.
    """
    width, n_samples, n_vectors = VECTOR_BYTES // inputs.itemsize, inputs.shape[1], 2 * len(program.eigenvalues)
    work = new_workspace(program, inputs)
    build_gates(program, False, inputs, 0, 1, weights, work.gates, work.half_angles)
    factors = factor_gates(program, work.gates)
    of_outputs, of_inputs, of_weights = gradients
    state, adjoint = new_vectors(n_vectors, inputs), new_vectors(n_vectors, inputs)
    for block in range(len(kept) * share // shares, len(kept) * (share + 1) // shares):
        first, count = block * width, min(width, n_samples - block * width)
        build_gates(program, True, inputs, first, count, weights, work.gates, work.half_angles)
        final = kept[block]
        store(work.inverse_norms, 0, load(final, n_vectors))
        backward_block(
            program, work, factors, first, count, final, state, adjoint, of_outputs, of_inputs, of_weights[block]
        )


@compiled(allocates=True, parallel=True)
def forward_threaded(
    shares: int, program: Program, inputs: np.ndarray, weights: np.ndarray, kept: np.ndarray, out: np.ndarray
) -> None:
    for share in prange(shares):
        forward(np.int64(share), shares, program, inputs, weights, kept, out)


@compiled(allocates=True, parallel=True)
def backward_threaded(
    shares: int,
    program: Program,
    inputs: np.ndarray,
    weights: np.ndarray,
    kept: np.ndarray,
    gradients: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    for share in prange(shares):
        backward(np.int64(share), shares, program, inputs, weights, kept, gradients)
