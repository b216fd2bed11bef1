"""Limits on the size of a file, which are checked before it can fill the memory."""

from qbench.errors import UserError

MAX_BYTES = 4 * 10**9
MAX_WORKBOOK_BYTES = 10**9
MAX_COLUMNS = 20_000
MAX_CELLS = 250_000_000
# Tables pack about 3 to 30 times. The ratio stops a runaway archive long before it has filled the memory.
MAX_PACKING_RATIO = 500
RATIO_APPLIES_FROM_BYTES = 200 * 10**6


def require_size(what: str, size: int, limit: int) -> None:
    """Refuse a `size` in bytes that is over `limit`. The message starts with `what`."""
    if size > limit:
        raise UserError(f"{what} is over the limit of {limit / 1e9:g} GB. Save only the rows and columns you need.")


def require_unpacked_size(size: int, packed_size: int, remedy: str = "Unpack it first.") -> None:
    """Refuse an archive that unpacks to too many bytes, or to far more than a table would."""
    require_size("The unpacked file", size, MAX_BYTES)
    if size > max(RATIO_APPLIES_FROM_BYTES, MAX_PACKING_RATIO * packed_size):
        raise UserError(f"The file unpacks to over {MAX_PACKING_RATIO} times its size, the limit. {remedy}")


def require_width(columns: int) -> None:
    """Refuse a table with too many columns."""
    if columns > MAX_COLUMNS:
        raise UserError(f"The file has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Time must run down the rows.")


def require_cells(rows: int, columns: int) -> None:
    """Refuse to read or make more cells than `MAX_CELLS`."""
    if rows * columns > MAX_CELLS:
        raise UserError(f"{rows:,} rows of {columns:,} columns are over the limit of {MAX_CELLS:,} cells.")
