"""The columns and rows of a table that make the series."""

import re
from dataclasses import dataclass

from qbench.data.files.cells import Kind, kind_of
from qbench.data.files.report import Report, counted, listed, quoted
from qbench.data.files.table import Column, Table
from qbench.data.files.timeline import find_time_columns
from qbench.data.series import fold_name
from qbench.errors import UserError

MAX_FOOTER_ROWS = 30
FOOTER = re.compile(r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|average|mean|source|notes?)\b|# |```")


@dataclass(frozen=True)
class Selection:
    """Positions in the table. `channels` gives each the name it has in the series."""

    channels: dict[int, str]
    targets: list[int]
    time: list[int]


def select(table: Table, targets: tuple[str, ...], inputs: tuple[str, ...], time: tuple[str, ...]) -> Selection:
    channels: dict[int, str] = {}
    for option, names in (("inputs", inputs), ("target", targets)):
        for name in names:
            position = table.position(name, option)
            own = table.names[position]
            channel = channels.setdefault(position, own if fold_name(own) == fold_name(name) else name)
            if fold_name(channel) != fold_name(name):
                raise UserError(f"{quoted(channel)} and {quoted(name)} are the same column. Use one name for it.")
    if fold_name("".join(time)) == "none" and time[0] not in table.names:
        clock = []
    else:
        clock = [table.position(name, "time") for name in time] or find_time_columns(table, list(channels))
    if both := [table.names[position] for position in clock if position in channels]:
        raise UserError(f"{listed(both)} is the time (dataset.time=...), so it cannot be a target or an input.")
    if targets:
        return Selection(channels, [table.position(name, "target") for name in targets], clock)
    numeric = [i for i, kind in enumerate(table.kinds) if kind is Kind.NUMBER and i not in clock]
    if len(numeric) != 1:
        raise UserError(f"Name the column to forecast with dataset.target=... Columns present: {listed(table.names)}.")
    channels.setdefault(numeric[0], table.names[numeric[0]])
    return Selection(channels, numeric, clock)


def read_columns(table: Table, selection: Selection, report: Report) -> dict[int, Column]:
    """The selected columns, without the totals and footnotes below the data."""
    cells, rows = table.read(sorted({0, *selection.time, *selection.channels}))
    dated = selection.time[0] if selection.time and table.kinds[selection.time[0]] is not Kind.TEXT else None

    def is_footer(index: int) -> bool:
        row = {position: str(column[index].as_py() or "").strip() for position, column in cells.items()}
        if dated is None:
            label = row[0]
            return bool(FOOTER.match(label)) and not FOOTER.match(table.sample[0][0])
        # A mistyped date beside a number is a bad cell, not a footnote.
        has_number = any(kind_of(row[position]) is Kind.NUMBER for position in selection.channels)
        is_note = not has_number and any(kind_of(cell) is Kind.TEXT for cell in row.values())
        labelled = any(FOOTER.match(cell) for cell in row.values())
        return kind_of(row[dated]) in (Kind.TEXT, Kind.MISSING) and (labelled or is_note)

    end = len(rows)
    while table.form != "parquet" and end > max(len(rows) - MAX_FOOTER_ROWS, 0) and is_footer(end - 1):
        end -= 1
    if end < len(rows):
        skipped = counted(len(rows) - end, "row")
        report.notes.append(f"Skipped {skipped} below the data, from row {rows[end]}: {quoted(cells[0][end])}.")
    if not end:
        raise UserError("The file has 0 rows of data.")
    return {position: Column(table.names[position], column[:end], rows[:end]) for position, column in cells.items()}
