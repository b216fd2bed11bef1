"""A matrix product that rounds its factors to 16-bit integers, for CPUs that have AVX2 and no bfloat16.

Each row of the left matrix, and each column of the right one, is scaled to the length `LENGTH` and rounded. One
instruction then multiplies sixteen such numbers, where it would multiply eight floats. The sums are exact, so the only
error is that rounding, which is no larger than bfloat16's in sums of up to `MOST_TERMS` terms.

The kernel uses Winograd's inner product (1968), which trades every second multiplication for additions, since a CPU
has more units that add:

    a1 b1 + a2 b2 = (a1 + b2) (a2 + b1) - a1 a2 - b1 b2

The sum of all a1 a2 depends on one row alone, and that of all b1 b2 on one column, so these corrections cost little.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qbench._compiler.jit import compiled
from qbench._compiler.simd import VECTOR_BYTES, Lanes, load, splat, store

LENGTH = 16_383.0  # so that the sum of two values fits in 16 bits
MOST_TERMS = 8192
SHORTEST = 1e-30  # a shorter row is scaled like one of this length, so that its scale fits in a float32
PANEL = VECTOR_BYTES // 4  # the rows that are stored side by side, one in each lane of a vector
SQUARE = 8  # the side of the squares in which integers are transposed
TILE_ROWS = 4  # the vectors of sums that the kernel keeps in registers
CACHED_BYTES = 2**18  # the columns that every row is multiplied by in one pass, which stay in the second-level cache


def int16_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return `left @ right` for float32 matrices. A row or column with a NaN or an infinity gives NaNs."""
    result = _multiply(*_rounded(*_as_stored(left)), *_rounded(*_as_stored(right.T)))
    return np.ascontiguousarray(result[: left.shape[0], : right.shape[1]])


def _as_stored(matrix: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the matrix or its transpose, whichever is contiguous, and whether it is the transpose."""
    return (matrix.T, True) if matrix.flags.f_contiguous else (np.ascontiguousarray(matrix), False)


@compiled(allocates=True)
def _rounded(stored: np.ndarray, is_transposed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Round the rows of a matrix from `_as_stored`.

    Returns:
        The integers as `[panel, pair, row of the panel]`, where an int32 holds two neighbouring terms, and each row's
        unit, which is the value of the integer 1. Zeros fill the last panel, and the last square of pairs.
    """
    n_rows, n_terms = stored.shape[::-1] if is_transposed else stored.shape
    n_panels = -(-n_rows // PANEL)
    n_pairs = -(-n_terms // (2 * SQUARE)) * SQUARE
    panels = _aligned(n_panels * n_pairs * PANEL).reshape(n_panels, n_pairs, PANEL)
    units = np.zeros(n_panels * PANEL, np.float32)
    if is_transposed:
        _round_columns(stored, panels, units)
    else:
        _round_rows(stored, panels, units)
    return panels, units


@compiled(allocates=True)
def _aligned(size: int) -> np.ndarray:
    """Make an int32 array whose vectors do not straddle cache lines."""
    spare = np.empty(size + PANEL, np.int32)
    start = -np.int64(spare.ctypes.data) % VECTOR_BYTES // 4
    return spare[start : start + size]


@compiled(allocates=True, fastmath={"reassoc", "contract"})
def _round_rows(matrix: np.ndarray, panels: np.ndarray, units: np.ndarray) -> None:
    """Fill the panels and the units from `matrix[row, term]`."""
    n_terms = matrix.shape[1]
    pairs = np.zeros((PANEL, panels.shape[1]), np.int32)
    terms = pairs.view(np.int16)
    for panel in range(len(panels)):
        rows = matrix[panel * PANEL : (panel + 1) * PANEL]
        row_units = units[panel * PANEL :]
        for row in range(len(rows)):
            squares = 0.0
            for k in range(n_terms):
                squares += np.float64(rows[row, k]) ** 2
            row_units[row] = _unit(squares)
        for row in range(len(rows)):
            scale = np.float32(1) / row_units[row]
            for k in range(n_terms):
                terms[row, k] = _nearest(rows[row, k] * scale)
        pairs[len(rows) :] = 0
        for pair in range(0, pairs.shape[1], SQUARE):
            for row in range(0, PANEL, SQUARE):
                _transpose_square(pairs, panels[panel], row, pair)


@compiled(allocates=True, fastmath={"contract"})
def _round_columns(matrix: np.ndarray, panels: np.ndarray, units: np.ndarray) -> None:
    """Fill the panels and the units from `matrix[term, column]`."""
    n_terms, n_columns = matrix.shape
    squares = np.zeros(n_columns)
    for k in range(n_terms):
        for column in range(n_columns):
            squares[column] += np.float64(matrix[k, column]) ** 2
    scales = np.empty(n_columns, np.float32)
    for column in range(n_columns):
        units[column] = _unit(squares[column])
        scales[column] = np.float32(1) / units[column]
    zeros = np.zeros(n_columns, np.float32)
    line = np.zeros(len(units), np.int32)
    for pair in range(panels.shape[1]):
        even = matrix[2 * pair] if 2 * pair < n_terms else zeros
        odd = matrix[2 * pair + 1] if 2 * pair + 1 < n_terms else zeros
        for column in range(n_columns):
            low = _nearest(even[column] * scales[column])
            high = _nearest(odd[column] * scales[column])
            line[column] = (low & 0xFFFF) | (high << 16)
        for panel in range(len(panels)):
            store(panels[panel], pair, load(line, panel))


@compiled()
def _unit(sum_of_squares: float) -> float:
    """Return the value of the integer 1 in a row, or NaN if the row is not finite."""
    return max(np.sqrt(sum_of_squares), SHORTEST) / LENGTH if sum_of_squares < np.inf else np.nan


@compiled(allocates=True)
def _multiply(rows: np.ndarray, row_units: np.ndarray, columns: np.ndarray, column_units: np.ndarray) -> np.ndarray:
    """Return `[row, column]`, the inner products of two sets of rows from `_rounded`."""
    shape = (len(row_units), len(column_units))
    result = _aligned(shape[0] * shape[1]).view(np.float32).reshape(shape)
    row_corrections = _corrections(rows)
    column_corrections = _corrections(columns)
    n_together = max(1, CACHED_BYTES // columns[0].nbytes)
    for first in range(0, len(columns), n_together):
        for top in range(0, len(result), TILE_ROWS):
            tile = rows[top // PANEL].reshape(-1)[top % PANEL :]
            for panel in range(first, min(first + n_together, len(columns))):
                for offset, sums in enumerate(_tile_sums(tile, columns[panel])):
                    row = top + offset
                    integers = _corrected(sums, splat(tile, row_corrections[row]), load(column_corrections, panel))
                    in_column_units = integers * splat(result, row_units[row])
                    store(result[row], panel, in_column_units * load(column_units, panel))
    return result


@compiled(inline="always")
def _tile_sums(tile: np.ndarray, panel: np.ndarray) -> tuple[Any, ...]:
    """Return Winograd's sums for a panel of columns and the first `TILE_ROWS` lanes of a flattened panel of rows."""
    sums0 = sums1 = sums2 = sums3 = splat(tile, 0)
    for step in range(len(panel) // 2):
        b1, b2 = load(panel, 2 * step), load(panel, 2 * step + 1)
        first = 2 * step * PANEL
        second = first + PANEL
        sums0 = _add_product(sums0, splat(tile, tile[first]), b2, splat(tile, tile[second]), b1)
        sums1 = _add_product(sums1, splat(tile, tile[first + 1]), b2, splat(tile, tile[second + 1]), b1)
        sums2 = _add_product(sums2, splat(tile, tile[first + 2]), b2, splat(tile, tile[second + 2]), b1)
        sums3 = _add_product(sums3, splat(tile, tile[first + 3]), b2, splat(tile, tile[second + 3]), b1)
    return sums0, sums1, sums2, sums3


@compiled(allocates=True)
def _corrections(panels: np.ndarray) -> np.ndarray:
    """Return the sum of all a1 a2 for each row."""
    corrections = np.empty(len(panels) * PANEL, np.int32)
    for panel in range(len(panels)):
        sums = zero = splat(panels, 0)
        for pair in range(0, panels.shape[1], 2):
            sums = _add_product(sums, load(panels[panel], pair), zero, load(panels[panel], pair + 1), zero)
        store(corrections, panel, sums)
    return corrections


@intrinsic
def _nearest(_typing: Any, value: Any) -> Any:
    """Round a float32 to an int16. Adding 1.5 * 2^23 leaves that integer in the float's last bits."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        shifted = builder.fadd(args[0], ir.FloatType()(1.5 * 2**23))
        return builder.trunc(builder.bitcast(shifted, ir.IntType(32)), ir.IntType(16))

    return types.int16(types.float32), generate


@intrinsic
def _transpose_square(_typing: Any, source: Any, target: Any, row: Any, column: Any) -> Any:
    """Copy the square of an int32 matrix that starts at `[row, column]` to its place in the transposed matrix."""
    vector = ir.VectorType(ir.IntType(32), SQUARE)
    half = SQUARE // 2
    interleavings = [vector([start + k // 2 + SQUARE * (k % 2) for k in range(SQUARE)]) for start in (0, half)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def lines(argument: int, top: Any, left: Any) -> Iterator[Any]:
            array = context.make_array(signature.args[argument])(context, builder, args[argument])
            for offset in range(SQUARE):
                start = builder.mul(builder.add(top, top.type(offset)), builder.extract_value(array.shape, 1))
                yield builder.bitcast(builder.gep(array.data, [builder.add(start, left)]), vector.as_pointer())

        vectors = [builder.load(line, align=4, typ=vector) for line in lines(0, args[2], args[3])]
        for _ in range(SQUARE.bit_length() - 1):  # shuffling the two halves together this often transposes them
            vectors = [
                builder.shuffle_vector(vectors[k], vectors[half + k], order)
                for k in range(half)
                for order in interleavings
            ]
        for line, value in zip(lines(1, args[3], args[2]), vectors, strict=True):
            builder.store(value, line, align=4)
        return context.get_dummy_value()

    return types.none(source, target, types.intp, types.intp), generate


@intrinsic
def _add_product(_typing: Any, sums: Any, a1: Any, b2: Any, a2: Any, b1: Any) -> Any:
    """Add `(a1 + b2) * (a2 + b1)` to each int32 lane of `sums`, for both of the int16 terms in that lane."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        # LLVM turns this pattern into AVX2's vpmaddwd, and into slower but equal code on other CPUs.
        n_terms = 2 * sums.width
        a1, b2, a2, b1 = (builder.bitcast(lanes, ir.VectorType(ir.IntType(16), n_terms)) for lanes in args[1:])
        wide = ir.VectorType(ir.IntType(32), n_terms)
        products = builder.mul(builder.sext(builder.add(a1, b2), wide), builder.sext(builder.add(a2, b1), wide))
        even, odd = (builder.shuffle_vector(products, products, args[0].type([*range(k, n_terms, 2)])) for k in (0, 1))
        return builder.add(args[0], builder.add(even, odd))

    return sums(sums, a1, b2, a2, b1), generate


@intrinsic
def _corrected(_typing: Any, sums: Any, of_row: Any, of_columns: Any) -> Any:
    """Subtract both corrections from int32 lanes, and convert them to float32."""
    floats = Lanes(types.float32)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.sitofp(builder.sub(builder.sub(args[0], args[1]), args[2]), context.get_value_type(floats))

    return floats(sums, of_row, of_columns), generate
