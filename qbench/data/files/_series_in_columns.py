"""Parsing a table whose time runs down the rows: one series, or many with a column of ids."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qbench.data.files._clean.build_series import ParsedInput, read_values
from qbench.data.files._clean.column_selection import Selection, read_columns, select
from qbench.data.files._clean.numbers import read_numbers
from qbench.data.files._clean.repair import Observations
from qbench.data.files._clean.sentinels import handle_sentinels
from qbench.data.files._clean.series_ids import Members, leave_out_unnamed, read_members
from qbench.data.files._detect.id_columns import refuse_likely_ids
from qbench.data.files._detect.time_columns import read_time
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import BadCells, Column, RawTable, name_key
from qbench.system._wording import listed


def read_down_columns(table: RawTable, options: ReaderOptions, report: ReaderReport) -> ParsedInput:
    """Choose the table's channels, times and ids, and parse them."""
    selection = select(
        table, options.targets, options.inputs, options.time, options.id, options.known, options.reserved
    )
    columns = read_columns(table, selection, report)
    rows = columns[0].rows
    clock = [columns[position] for position in selection.time]
    members = _members([columns[position] for position in selection.ids], clock, len(rows), table, options, report)
    channels = [columns[position] for position in selection.channels]
    stamps = read_time(clock, table, options, report, members, channels) if clock else None
    if clock:
        report.facts["time_columns"] = [column.name for column in clock]
    if options.forecast_targets and not options.targets:
        selection = _without_incomplete_inputs(selection, columns, stamps, members, table, options, report)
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
    # Every column of a frame is read as if it were a target, and the dataset then forecasts those that were named.
    offered = [selection.channels[position] for position in selection.targets]
    targets = [name for name in offered if name_key(name) in map(name_key, options.forecast_targets)] or offered
    roles = [f"Target: {listed(targets)}."]
    if options.inputs:
        roles.append(f"Inputs: {listed(names[: len(options.inputs)])}.")
    elif targets != offered:
        roles.append(f"Inputs: {listed(offered)}.")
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


def _without_incomplete_inputs(
    selection: Selection,
    columns: dict[int, Column],
    time: pd.Index | None,
    members: Members,
    table: RawTable,
    options: ReaderOptions,
    report: ReaderReport,
) -> Selection:
    """Leave out those columns of a frame that nobody named and that would cost rows, which its file would not lose."""
    named_keys = set(map(name_key, (*options.reserved, *options.known)))
    named = [position for position, name in selection.channels.items() if name_key(name) in named_keys]
    if len(named) in (0, len(selection.channels)):
        return selection

    def lacks_number(position: int) -> np.ndarray:
        """Tell which rows have no number in a column, nor an earlier one that `dataset.missing=ffill` would copy."""
        try:
            values = read_numbers(columns[position], table, options, ReaderReport())
        except BadCells as error:
            return np.ones(len(error.bad), dtype=bool)
        is_missing = np.isnan(handle_sentinels(values, columns[position], policy, ReaderReport(), members.of_row))
        if options.missing != "ffill" or not is_missing.any():
            return is_missing
        times = pd.Series(np.arange(len(values)) if time is None else time)
        return ~(times >= times.mask(is_missing).groupby(members.of_row).transform("min")).to_numpy()

    policy = "keep" if options.sentinels == "keep" else "missing"
    is_used = ~np.any([lacks_number(position) for position in named], axis=0)
    left_out = [i for i in selection.channels if i not in named and (lacks_number(i) & is_used).any()]
    if not left_out:
        return selection
    report.facts["columns_left_out"] = [selection.channels[position] for position in left_out]
    report.notes.append(
        f"Left out {listed(report.facts['columns_left_out'], 8)}: some rows that have a target have no number there. "
        "To use such a column, name it in dataset.inputs."
    )
    channels = {position: name for position, name in selection.channels.items() if position not in left_out}
    return replace(selection, channels=channels, targets=[i for i in selection.targets if i in channels])


def _members(
    columns: list[Column], clock: list[Column], rows: int, table: RawTable, options: ReaderOptions, report: ReaderReport
) -> Members:
    """Tell which series each row is of, from the id `columns` if there are any."""
    members = read_members(columns, table.form, clock or None, report) if columns else Members.one(rows)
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
