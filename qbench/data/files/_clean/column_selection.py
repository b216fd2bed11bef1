"""Choosing the columns of a table that make the series, and reading them without the rows below the data."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from qbench.data.files._detect.cell_kinds import Kind, is_id_name, kind_of
from qbench.data.files._detect.period_headers import find_periods
from qbench.data.files._detect.time_columns import find_time_columns
from qbench.data.files.options import is_none
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable
from qbench.data.series import fold_name
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

MAX_FOOTER_ROWS = 1000
FOOTER = re.compile(r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|average|mean|source|notes?)\b|# |```")
# The id, time and target columns of Nixtla's libraries, and of AutoGluon and GluonTS.
CONVENTIONS = {"unique_id": ("ds", "y"), "item_id": ("timestamp", "target")}

Texts = tuple[str, ...]


@dataclass(frozen=True)
class Selection:
    """The role of each column that is used, by its position in the table.

    `channels` gives each input and target the name that it has in the series. `unasked` are channels that nobody named.
    """

    channels: dict[int, str]
    targets: list[int]
    time: list[int]
    ids: list[int] = field(default_factory=list)
    unasked: list[int] = field(default_factory=list)


def select(
    table: RawTable, targets: Texts, inputs: Texts, time: Texts, id: Texts = (), known: Texts = (), reserved: Texts = ()
) -> Selection:
    """Find the columns that the user named, and work out the time, ids and targets where none were named.

    Those of a frame's columns of numbers that are `reserved` are channels, whatever they look like.
    """
    kept = [i for i in table.numeric or () if fold_name(table.names[i]) in map(fold_name, reserved)]
    channels = _named_channels(table, targets, inputs, known)
    usual_id, usual_time, usual_target = _conventional_columns(table, channels)
    if id:
        ids = [] if is_none(id) else table.positions(id, "id")
    elif table.index_ids or usual_id is None:
        ids = table.index_ids
    else:
        ids = [usual_id]
    clock = _time_columns(table, time, [*channels, *ids, *kept], ids, usual_time)
    if not id:
        ids = [position for position in ids if position not in clock]
    for role, positions in (("time", clock), ("id", ids)):
        if both := [table.names[position] for position in positions if position in channels]:
            raise UserError(f"{listed(both)} is the {role} (dataset.{role}=...), so it cannot be a target or an input.")
    if targets:
        return Selection(channels, table.positions(targets, "target"), clock, ids)

    if table.numeric is not None and not time and set(table.numeric) <= set(clock):
        clock = []  # A frame's only numbers are its values, whatever they are called.
    found = _likely_targets(table, [*clock, *ids, *table.positions(known, "known")], usual_target)
    found += [position for position in kept if position not in (*found, *clock, *ids, *channels)]
    added = {position: table.names[position] for position in found if position not in channels}
    unasked = list(added) if len(found) > 1 else []
    in_order = _named_channels(table, (), inputs, ()) | added | channels  # the known inputs come last
    return Selection(in_order, found, clock, ids, unasked)


def _named_channels(table: RawTable, targets: Texts, inputs: Texts, known: Texts) -> dict[int, str]:
    """Map the positions of the inputs, targets and known inputs to their names. An alias stays as the user wrote it."""
    channels: dict[int, str] = {}
    for option, names in (("inputs", inputs), ("target", targets), ("known", known)):
        for name in names:
            position = table.position(name, option)
            own = table.names[position]
            channel = channels.setdefault(position, own if fold_name(own) == fold_name(name) else name)
            if fold_name(channel) != fold_name(name):
                raise UserError(f"{quoted(channel)} and {quoted(name)} are the same column. Use one name for it.")
    return channels


def _conventional_columns(table: RawTable, channels: dict[int, str]) -> tuple[int | None, int | None, int | None]:
    """Find the id, time and target columns of a table that follows one of the `CONVENTIONS`."""
    free = {fold_name(table.names[i]).replace(" ", "_"): i for i in table.positions_except(channels)}
    for id_name, (time_name, target_name) in CONVENTIONS.items():
        if id_name in free:
            return free[id_name], free.get(time_name), free.get(target_name)
    return None, None, None


def _time_columns(table: RawTable, time: Texts, taken: list[int], ids: list[int], usual_time: int | None) -> list[int]:
    if is_none(time) and time[0] not in table.names:
        return []
    if time:
        return table.positions(time, "time")
    found = find_time_columns(table, taken, ids)
    if not found and usual_time is not None:
        return [usual_time]
    return found


def _likely_targets(table: RawTable, taken: list[int], usual_target: int | None) -> list[int]:
    """Choose the targets when none was named: a file's only column of numbers, or all those of a frame."""
    numeric = table.numeric
    if numeric is None:
        numeric = [position for position, kind in enumerate(table.kinds) if kind is Kind.NUMBER]
    found = [position for position in numeric if position not in taken]
    if usual_target in found:
        return [usual_target]
    if not found or (len(found) > 1 and table.numeric is None):
        likely = [table.names[position] for position in found if is_id_name(table.names[position])]
        hint = f" If {listed(likely)} names series, also set dataset.id=..." if likely else ""
        if not found:
            hint = " None but the time and the id holds numbers." if taken else " None holds numbers."
        present = f"Columns present: {listed(table.names)}."
        periods = find_periods(table.headings)
        if periods and periods.dates is None and len(periods.positions) > len(table.names) / 2:
            hint += " If the numbered columns are hours, days or months, say so as in 'dataset.time=[date,hour]'."
        raise UserError(f"Name the column to forecast with dataset.target=... {present}{hint}")
    return found


def read_columns(table: RawTable, selection: Selection, report: ReaderReport) -> dict[int, Column]:
    """Read the selected columns and the first one, without the totals, footnotes and legends below the data."""
    cells, rows = table.read(sorted({0, *selection.time, *selection.ids, *selection.channels}), report)
    end = len(rows) if table.form in ("parquet", "frame") else _end_of_data(table, selection, cells, rows)
    if report.first_overlong and (end == len(rows) or report.first_overlong[0] < rows[end]):
        raise UserError(report.first_overlong[1])
    if end < len(rows):
        skipped = counted(len(rows) - end, "row")
        texts = (str(column[end].as_py() or "").strip() for column in cells.values())
        example = next((f": {quoted(text)}" for text in texts if text), "")
        report.notes.append(f"Skipped {skipped} below the data, from row {rows[end]}{example}.")
    if not end:
        raise UserError("The file has 0 rows of data.")
    return {position: Column(table.names[position], column[:end], rows[:end]) for position, column in cells.items()}


def _end_of_data(table: RawTable, selection: Selection, cells: dict[int, pa.ChunkedArray], rows: np.ndarray) -> int:
    """Count the rows that are data, as opposed to the totals, footnotes and legends below them.

    Those have no time. Any such row below a blank line is one of them. Directly below the data it takes a label such
    as "Total", or words and no number, since a mistyped date beside a number is a bad cell.
    """
    dated = selection.time[0] if selection.time else None

    def row_at(index: int) -> dict[int, str]:
        texts = {position: column[index].as_py() for position, column in cells.items()}
        return {position: str(text or "").strip() for position, text in texts.items()}

    def has_number(row: dict[int, str]) -> bool:
        return any(kind_of(row[position]) is Kind.NUMBER for position in selection.channels)

    def may_be_data(row: dict[int, str]) -> bool:
        if dated is None:
            is_labelled = table.kinds[0] is not Kind.TEXT and kind_of(row[0]) is Kind.TEXT
            return has_number(row) and not is_labelled
        if table.kinds[dated] is Kind.TEXT:  # in a spelling that only dataset.time_format reads
            return _pattern(row[dated]) == _pattern(table.sample[dated][0])
        return kind_of(row[dated]) in (Kind.DATE, table.kinds[dated])

    def is_footnote(index: int) -> bool:
        row = row_at(index)
        # A row of totals adds up numbered steps too, and so seems to have a time.
        if dated is None or (table.kinds[dated] is Kind.NUMBER and may_be_data(row)):
            label = row[0]
            is_id = 0 in selection.ids and label in (str(cell).strip() for cell in cells[0][max(index - 1, 0) : index])
            is_note = bool(selection.ids) and " " in label and not any(list(row.values())[1:])
            return (is_note or bool(FOOTER.match(label))) and not is_id and not FOOTER.match(table.sample[0][0])
        is_note = not has_number(row) and any(kind_of(cell) is Kind.TEXT for cell in row.values())
        return not may_be_data(row) and (is_note or any(FOOTER.match(cell) for cell in row.values()))

    least = max(len(rows) - MAX_FOOTER_ROWS, 0)
    tail = len(rows)
    while tail > least and not may_be_data(row_at(tail - 1)):
        tail -= 1
    usual_spacing = np.median(np.diff(rows[:20])) if len(rows) > 1 else 1
    below_blanks = (i for i in range(max(tail, 1), len(rows)) if rows[i] - rows[i - 1] > usual_spacing)
    end = next(below_blanks, len(rows)) if tail else len(rows)
    while end > least and is_footnote(end - 1):
        end -= 1
    return end


def _pattern(cell: str) -> str:
    """Reduce a cell to its runs of digits and of letters, which the times of one column share."""
    return re.sub(r"[^\W\d]+\.?", "a", re.sub(r"\d+", "9", " ".join(cell.split())))
