"""Choosing the columns of a table that make the series, and reading them without the rows below the data."""

import re
from dataclasses import dataclass, field

from qbench.data.files._detect.cell_kinds import Kind, is_id_name, kind_of
from qbench.data.files._detect.time_columns import find_time_columns
from qbench.data.files.options import is_none
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable
from qbench.data.series import fold_name
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

MAX_FOOTER_ROWS = 30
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


def select(table: RawTable, targets: Texts, inputs: Texts, time: Texts, id: Texts = (), known: Texts = ()) -> Selection:
    """Find the columns that the user named, and work out the time, ids and targets where none were named."""
    channels = _named_channels(table, targets, inputs, known)
    usual_id, usual_time, usual_target = _conventional_columns(table, channels)
    if id:
        ids = [] if is_none(id) else table.positions(id, "id")
    elif table.index_ids or usual_id is None:
        ids = table.index_ids
    else:
        ids = [usual_id]
    clock = _time_columns(table, time, [*channels, *ids], usual_time)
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


def _time_columns(table: RawTable, time: Texts, taken: list[int], usual_time: int | None) -> list[int]:
    if is_none(time) and time[0] not in table.names:
        return []
    if time:
        return table.positions(time, "time")
    found = find_time_columns(table, taken)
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
        present = f"Columns present: {listed(table.names)}."
        raise UserError(f"Name the column to forecast with dataset.target=... {present}{hint}")
    return found


def read_columns(table: RawTable, selection: Selection, report: ReaderReport) -> dict[int, Column]:
    """Read the selected columns and the first one, without the totals and footnotes below the data."""
    cells, rows = table.read(sorted({0, *selection.time, *selection.ids, *selection.channels}), report)
    dated = selection.time[0] if selection.time and table.kinds[selection.time[0]] is not Kind.TEXT else None

    def is_footer(index: int) -> bool:
        row = {position: str(column[index].as_py() or "").strip() for position, column in cells.items()}
        if dated is None:
            label = row[0]
            is_id = 0 in selection.ids and label in (str(cell).strip() for cell in cells[0][max(index - 1, 0) : index])
            is_note = bool(selection.ids) and " " in label and not any(list(row.values())[1:])
            return (is_note or bool(FOOTER.match(label))) and not is_id and not FOOTER.match(table.sample[0][0])
        # A mistyped date beside a number is a bad cell, not a footnote.
        has_number = any(kind_of(row[position]) is Kind.NUMBER for position in selection.channels)
        is_note = not has_number and any(kind_of(cell) is Kind.TEXT for cell in row.values())
        labelled = any(FOOTER.match(cell) for cell in row.values())
        return kind_of(row[dated]) in (Kind.TEXT, Kind.MISSING) and (labelled or is_note)

    end = len(rows)
    if table.form not in ("parquet", "frame"):
        while end > max(len(rows) - MAX_FOOTER_ROWS, 0) and is_footer(end - 1):
            end -= 1
    if end < len(rows):
        skipped = counted(len(rows) - end, "row")
        report.notes.append(f"Skipped {skipped} below the data, from row {rows[end]}: {quoted(cells[0][end])}.")
    if not end:
        raise UserError("The file has 0 rows of data.")
    return {position: Column(table.names[position], column[:end], rows[:end]) for position, column in cells.items()}
