"""The cells of a file in any format, before they are parsed: the table, its columns and their names."""

import unicodedata
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files import limits
from qbench.data.files._detect.cell_kinds import MISSING_MARKS, Kind, column_kind
from qbench.data.files.report import ReaderReport
from qbench.data.series import fold_name
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted
from qbench.system.moves import moved_names

BATCH_ROWS = 50_000
RUN_PROBE = 64
PADDING = ' \t\n"\u00a0\u202f\u3000'

# The cells of some columns by position, and the row of the file that each cell is on.
Cells = tuple[dict[int, pa.ChunkedArray], np.ndarray]


class BadCells(UserError):
    """Cells that cannot be read. Among many series, only those that hold one are lost."""

    bad: np.ndarray


@dataclass(frozen=True)
class Column:
    """The unparsed cells of one column, and the row of the file that each is on."""

    name: str
    cells: pa.ChunkedArray
    rows: np.ndarray

    def refusal(self, bad: np.ndarray, problem: str) -> UserError:
        """Make an error that names the first cell where `bad` is true, and ends with the `problem`."""
        first = int(np.argmax(bad))
        others = int(bad.sum()) - 1
        more = f" (and {others:,} more)" if others else ""
        cell = quoted(self.cells[first].as_py())
        return UserError(f"Row {self.rows[first]}, column {quoted(self.name)}: {cell}{more} {problem}")

    def unreadable(self, bad: np.ndarray, problem: str) -> BadCells:
        """Make a refusal that concerns these cells alone, and not how the whole input is to be read."""
        error = BadCells(str(self.refusal(bad, problem)))
        error.bad = bad
        return error

    def sample(self) -> list[str]:
        """Return the first cells as text, to tell what the column holds."""
        return Column(self.name, self.cells[:200], self.rows).text().drop_null().to_pylist()

    def text(self, missing_values: Iterable[str] = ()) -> pa.ChunkedArray:
        """Return the cells as trimmed text, null where they mark a missing value."""
        text = pc.utf8_trim(self.cells.cast(pa.string()), PADDING)
        marks = pa.array(sorted(MISSING_MARKS | {mark.strip().lower() for mark in missing_values}))
        return pc.if_else(pc.is_in(pc.utf8_lower(text), marks), None, text)


@dataclass(frozen=True)
class RawTable:
    """An opened file or frame, whose columns are read in full only when they are asked for.

    `sample` holds the first cells of each column as text, and `aliases` its cells in other header rows. `read` gives
    the whole columns at some positions. `form` is the name of the separator, or "excel", "parquet" or "frame". A frame
    also tells how many first columns are levels of its index, which of those name series, and which columns are
    `numeric`.
    """

    names: list[str]
    aliases: list[list[str]]
    sample: list[list[str]]
    read: Callable[[list[int], ReaderReport], Cells]
    form: str
    header_row: int = 1
    index_levels: int = 0
    index_ids: list[int] = field(default_factory=list)
    numeric: list[int] | None = None

    @cached_property
    def kinds(self) -> list[Kind]:
        """Return what each column holds, as judged from the sample."""
        return [column_kind(cells) for cells in self.sample]

    @cached_property
    def headings(self) -> list[str]:
        """Return the names as the header has them. An unnamed first column is called 1, which renames a column 1."""
        return [
            own[0] if own and name.startswith(f"{own[0]}_") else name
            for name, own in zip(self.names, self.aliases, strict=True)
        ]

    def position(self, name: str, option: str) -> int:
        """Find the column that the user named in `dataset.<option>`.

        The exact name wins, then the name in another case or spacing, then one of a column's aliases.
        """
        if name in self.names:
            return self.names.index(name)
        own_names = [[own] for own in self.names]
        for candidates in (own_names, self.aliases):
            found = [i for i, names in enumerate(candidates) if name_key(name) in map(name_key, names)]
            if len(found) == 1:
                return found[0]
            if found:
                fitting = listed([self.names[i] for i in found])
                raise UserError(f"dataset.{option}={name} fits several columns: {fitting}. Name one of them.")
        raise UserError(f"No column {quoted(name)} (dataset.{option}=...). Columns present: {listed(self.names)}.")

    def positions(self, names: Iterable[str], option: str) -> list[int]:
        """Find each of several columns, as `position` does."""
        return [self.position(name, option) for name in names]

    def positions_except(self, taken: Container[int]) -> list[int]:
        """List the columns that are not among `taken`, from left to right."""
        return [position for position in range(len(self.names)) if position not in taken]


def name_key(name: str) -> str:
    """Reduce a name to what is compared: without its case, stray spaces and variant forms of characters."""
    return fold_name(unicodedata.normalize("NFKC", name))


def distinct_rows(columns: Sequence[Column]) -> tuple[np.ndarray, np.ndarray]:
    """Return for each row a code that it shares with equal rows, and for each code the first row that has it."""
    codes = _codes(columns[0].cells)[0]
    for column in columns[1:]:
        own, count = _codes(column.cells)
        codes = pd.factorize(codes.astype(np.int64) * count + own)[0]
    # Codes are given out in the order in which they are met, so the first rows end where the highest first occurs.
    highest = np.maximum.accumulate(codes[: codes.argmax() + 1])
    return codes, np.flatnonzero(np.append(True, highest[1:] > highest[:-1]))


def _codes(cells: pa.ChunkedArray) -> tuple[np.ndarray, int]:
    """Number the distinct cells in the order in which they are met. Return each cell's number, and their count."""
    starts = None
    if len(cells) > RUN_PROBE and len(pc.unique(cells[:RUN_PROBE])) < RUN_PROBE / 8:
        # Comparing neighbours is cheaper than hashing, and ids or dates come in runs.
        changes = np.asarray(pc.fill_null(pc.not_equal(cells[1:], cells[:-1]), True))
        starts = np.flatnonzero(np.append(True, changes))
    heads = cells if starts is None else cells.take(starts)
    encoded = pc.dictionary_encode(heads, null_encoding="encode").combine_chunks()
    codes = encoded.indices.to_numpy()
    if starts is not None:
        codes = codes.repeat(np.diff(starts, append=len(cells)))
    return codes, len(encoded.dictionary)


def holds(mask: pa.ChunkedArray) -> np.ndarray:
    """Convert an Arrow mask to NumPy, with false where it is null."""
    return np.asarray(pc.fill_null(mask, False))


def gather(
    records: Iterable[Sequence[str]], first_row: int, width: int, positions: list[int], report: ReaderReport
) -> Cells:
    """Collect the columns at `positions` from records that may be blank or uneven.

    Blank records are skipped, and short ones are padded to `width`. A longer one is noted in the `report`, to be
    refused unless it is below the data. The first record is on the file's row `first_row`.
    """
    chunks: dict[int, list[pa.Array]] = {position: [] for position in positions}
    batch: list[Sequence[str]] = []
    rows: list[int] = []
    short: list[int] = []

    def flush() -> None:
        limits.require_cells(len(rows), len(positions))
        for position in positions:
            chunks[position].append(pa.array([record[position] for record in batch], pa.string()))
        batch.clear()

    for row, record in enumerate(records, first_row):
        if not any(map(str.strip, record)):
            continue
        if len(record) > width and any(map(str.strip, record[width:])):
            if not any(map(str.strip, record[:width])):
                report.notes.append(f"Skipped row {row}, whose only cells lie beside the table.")
                continue
            report.first_overlong = report.first_overlong or (
                row,
                f"Row {row} has {len(record)} cells where the table has {width} columns: {listed(record, 8)}. "
                "Quote cells that hold the separator, or set dataset.separator=... or dataset.header_row=...",
            )
        if len(record) < width:
            short.append(row)
            record = [*record, *[""] * (width - len(record))]
        batch.append(record)
        rows.append(row)
        if len(batch) == BATCH_ROWS:
            flush()
    flush()
    blank = rows[-1] - first_row + 1 - len(rows) if rows else 0
    if blank:
        report.notes.append(f"Skipped {counted(blank, 'blank row')}.")
    if short:
        report.notes.append(f"Padded {counted(len(short), 'short row')} with empty cells, first row {short[0]}.")
    return {position: pa.chunked_array(parts) for position, parts in chunks.items()}, np.array(rows, dtype=np.int64)


__getattr__ = moved_names(__name__)
