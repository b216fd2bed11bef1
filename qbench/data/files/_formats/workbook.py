"""Opening a sheet of an Excel workbook as a table."""

import datetime
import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from qbench.data.files import limits
from qbench.data.files._detect.table_layout import HEAD_ROWS, find_layout, typical_rows
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Cells, RawTable, gather, name_key
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

DAMAGED = "Cannot read the workbook; it is damaged: {}"
MOST_STRAY_CELLS = 3  # in a column to the right of the table


def open_workbook(data: bytes, wanted: Sequence[str], options: ReaderOptions, report: ReaderReport) -> RawTable:
    """Choose a sheet of an .xlsx workbook, and find its header. The column names in `wanted` help with both."""
    import openpyxl  # Slow to import, and most files are not workbooks.

    unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
    limits.require_size("The unpacked workbook", unpacked, limits.MAX_WORKBOOK_BYTES)
    limits.require_unpacked_size(unpacked, len(data), "Save the sheet as CSV.")
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise.
        raise UserError(DAMAGED.format(error)) from error
    sheet = _choose(sheets, wanted, options.sheet)
    report.form.append(f"Excel sheet {quoted(sheet.title)}")
    if len(sheets) > 1 and options.sheet is None:
        others = listed([other.title for other in sheets if other is not sheet])
        report.notes.append(f"Sheets not read: {others} (dataset.sheet=... chooses one).")
    head = _head(sheet)
    layout = find_layout(head, wanted, options.header_row, report)
    width = len(layout.names)

    def read(positions: list[int], report: ReaderReport) -> Cells:
        records = islice(_within(_records(sheet, _as_data), width, report), layout.start, None)
        return gather(records, layout.start + 1, width, positions, report)

    return RawTable(layout.names, layout.aliases, layout.sample, read, "excel", max(layout.start, 1))


def _choose(sheets: list[Any], wanted: Sequence[str], choice: str | int | None) -> Any:
    """Pick the sheet that was asked for by name or number, or else the first with numbers and the wanted names."""
    if choice is not None:
        named = [sheet for sheet in sheets if name_key(sheet.title) == name_key(str(choice))]
        numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(choice)]
        fitting = named + numbered
        if not fitting:
            raise UserError(f"Unknown dataset.sheet {choice!r}. Known: {listed([sheet.title for sheet in sheets])}.")
        return fitting[0]
    if not sheets:
        raise UserError("The workbook has no sheet of cells.")

    def merit(sheet: Any) -> tuple[bool, bool]:
        head = _head(sheet)
        cells = set(map(name_key, chain.from_iterable(head)))
        return len(typical_rows(head)) > 1, cells >= set(map(name_key, wanted))

    return max(sheets, key=merit) if len(sheets) > 1 else sheets[0]


def _head(sheet: Any) -> list[list[str]]:
    """Return the sheet's first rows as text, all of the table's width."""
    head = list(islice(_records(sheet, _as_text), HEAD_ROWS))
    filled = Counter(position for row in head for position, cell in enumerate(row) if cell.strip())
    width = max((position + 1 for position, cells in filled.items() if cells > MOST_STRAY_CELLS), default=0)
    width = width or max(map(len, head), default=0)
    while filled[width]:  # only an empty column ends the table
        width += 1
    return [(row + [""] * width)[:width] for row in head]


def _records(sheet: Any, spell: Callable[[object], str]) -> Iterator[list[str]]:
    """Yield each row, with its cells made text by `spell`."""
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    try:
        for row in sheet.iter_rows(values_only=True):
            yield list(map(spell, row))
    except Exception as error:
        raise UserError(DAMAGED.format(error)) from error


def _within(records: Iterator[list[str]], width: int, report: ReaderReport) -> Iterator[list[str]]:
    """Yield each record cut or padded to `width`, and note the cells that lie beyond."""
    from openpyxl.utils import get_column_letter

    strays = []
    for row, record in enumerate(records, 1):
        for column, cell in enumerate(record[width:], width + 1):
            if cell.strip():
                strays.append(f"{get_column_letter(column)}{row}")
        yield (record + [""] * width)[:width] if record else record
    if strays:
        report.notes.append(f"Skipped {counted(len(strays), 'cell')} beside the table: {listed(strays, 5)}.")


def _as_text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def _as_data(value: object) -> str:
    """Write a cell as text, and a float with an exponent. That tells 1.234 from the text 1.234, which may mean 1234."""
    text = _as_text(value)
    return f"{text}e0" if isinstance(value, float) and "e" not in text else text
