"""Parsing a table whose time runs down the rows: one series, or many with a column of ids."""

import numpy as np

from qbench.data.files._clean.build_series import ParsedInput, read_values
from qbench.data.files._clean.column_selection import read_columns, select
from qbench.data.files._clean.repair import Observations
from qbench.data.files._clean.series_ids import Members, leave_out_unnamed, read_members
from qbench.data.files._detect.id_columns import refuse_likely_ids
from qbench.data.files._detect.time_columns import read_time
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable
from qbench.system._wording import listed


def read_down_columns(table: RawTable, options: ReaderOptions, report: ReaderReport) -> ParsedInput:
    """Choose the table's channels, times and ids, and parse them."""
    selection = select(table, options.targets, options.inputs, options.time, options.id, options.known)
    columns = read_columns(table, selection, report)
    rows = columns[0].rows
    members = _members([columns[position] for position in selection.ids], len(rows), table, options, report)
    clock = [columns[position] for position in selection.time]
    stamps = read_time(clock, table, options, report, members) if clock else None
    if clock:
        report.facts["time_columns"] = [column.name for column in clock]
    values = np.empty((len(rows), len(selection.channels)))
    for channel, position in enumerate(selection.channels):
        values[:, channel] = read_values(columns[position], members, table, options, report)
    names = list(selection.channels.values())
    data = Observations(values, names, stamps, rows, members.of_row)

    ids = selection.ids if members.column else []
    id_names = [table.names[position] for position in ids]
    if len(id_names) > 1:
        report.facts["id_columns"] = id_names
    unused = table.positions_except({*selection.channels, *selection.time, *ids})
    if not options.id:
        refuse_likely_ids(table, unused, selection.unasked, data, id_names, options.duplicates, report)
    roles = [f"Target: {listed([selection.channels[position] for position in selection.targets])}."]
    if options.inputs:
        roles.append(f"Inputs: {listed(names[: len(options.inputs)])}.")
    if options.known:
        roles.append(f"Known ahead: {listed(options.known)}.")
    if clock:
        roles.append(f"Time: {listed([column.name for column in clock])}.")
    else:
        roles.append("No time column: rows are in file order.")
    if ids:
        roles.append(f"Id: {listed(id_names)}.")
    if unused:
        roles.append(f"Not used: {listed([table.names[position] for position in unused], 8)}.")
    return ParsedInput(data, members, " ".join(roles))


def _members(
    columns: list[Column], rows: int, table: RawTable, options: ReaderOptions, report: ReaderReport
) -> Members:
    """Tell which series each row is of, from the id `columns` if there are any."""
    members = read_members(columns, table.form) if columns else Members.one(rows)
    # A column that was only recognised by its name may be constant, or may number the rows.
    if columns and not options.id and options.series is None and len(members.ids) in (1, rows):
        if len(members.ids) == 1:
            report.facts["series"] = members.ids[0]
        members = Members.one(rows)
    if members.column:
        leave_out_unnamed(members, columns[0], report)
    if options.series is not None:
        members.choose(options.series)
    return members
