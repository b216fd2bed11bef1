"""Unfolding a grid, whose header holds one part of the date and whose rows hold the rest, into one row for each value.

Statistical offices print a year in each row and a month in each column, or the other way round. Power companies print a
day in each row and an hour in each column.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files._clean.column_selection import Selection, read_columns
from qbench.data.files._detect.cell_kinds import Kind, is_id_name, kind_of
from qbench.data.files._detect.date_parts import SPELLINGS, WORDS, part_named
from qbench.data.files._detect.period_headers import YEAR, find_periods
from qbench.data.files._detect.time_columns import find_time_columns
from qbench.data.files._series_in_rows import CHANNEL
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Cells, RawTable, holds, name_key
from qbench.errors import UserError
from qbench.system._wording import listed, quoted

# January, February and November begin alike in most European languages, and so mark a run of twelve months.
MONTH_STARTS = {0: ("jan", "ene", "gen", "jän"), 1: ("f",), 10: ("nov",)}
PER_YEAR = {"month": 12, "quarter": 4}
HOUR = r"(?:h|he|hr|hour)[ _]?(\d\d?)"
FEWEST_HOURS = 8

# The positions of some names, and the part of a date that each stands for.
Run = tuple[range, list[str]]


@dataclass(frozen=True)
class Grid:
    """The columns of a grid.

    Those at `positions` hold the values, and their `labels` are one `part` of the date, such as the month. The columns
    in `time` hold the rest. If the months or quarters are in the rows, `row_labels` gives the number of each name.
    """

    positions: range
    part: str
    labels: list[str]
    time: list[int]
    row_labels: dict[str, str] | None = None


def find_grid(table: RawTable, options: ReaderOptions) -> Grid | None:
    """Find the grid that a table is. It is none if the user asks for a column, such as every year's `Jun`."""
    own_names = set(map(name_key, table.names))
    asked = (*options.targets, *options.inputs, *options.known, *options.reserved)
    if own_names & set(map(name_key, asked)):
        return None
    if options.has_no_time:
        return _grid_of_fiscal_years(table, options)
    if grid := _grid_of_named_part(table, options):
        return grid
    if hours := _run_of_hours(table.names):
        time = table.positions(options.time, "time") or find_time_columns(table, list(hours[0]))
        return Grid(hours[0], "hour", hours[1], time) if time else None
    for part in PER_YEAR:
        if found := _run_of_one_year(table.names, part):
            positions, labels = found
            time = table.positions(options.time, "time") or find_time_columns(table, list(positions))
            time = time or list(range(positions[0]))[-1:]  # the years often have no name
            if len(time) == 1 and sum(map(bool, map(YEAR.fullmatch, table.sample[time[0]]))) > len(table.sample[0]) / 2:
                return Grid(positions, part, labels, time)
    grid = None if options.time else _grid_with_years_across(table, options, _run_of_one_year)
    if grid is None and (fiscal := _grid_of_fiscal_years(table, options)):
        raise UserError(
            "The grid's months do not start with January, so it is unclear which calendar year each is in. If the "
            f"years run {'down' if fiscal.row_labels is None else 'across'} from the oldest, set dataset.time=none to "
            "read the cells in order."
        )
    return grid


def unfolded(
    table: RawTable, grid: Grid, options: ReaderOptions, report: ReaderReport
) -> tuple[RawTable, ReaderOptions]:
    """Make a table with a row for each of the grid's cells, and the options that read it."""
    others = table.positions_except({*grid.positions, *grid.time})
    ids = [] if options.has_no_id else table.positions(options.id, "id")
    kept = grid.time + [i for i in others if i in ids or table.kinds[i] is Kind.TEXT or is_id_name(table.names[i])]
    columns = read_columns(table, Selection(dict.fromkeys(grid.positions, CHANNEL), [], grid.time, kept), report)
    n_rows = len(columns[0].rows)
    values = [columns[position].cells for position in grid.positions]
    if len({cells.type for cells in values}) > 1:
        values = [cells.cast(pa.string()) for cells in values]
    stacked = pa.chunked_array(list(chain.from_iterable(cells.chunks for cells in values)))

    own_cells = {position: columns[position].cells for position in kept}
    records = np.arange(n_rows)
    unused = [table.names[position] for position in others if position not in kept]
    if grid.row_labels is not None:
        names = columns[grid.time[0]].text()
        places = pc.index_in(names, pa.array(list(grid.row_labels)))
        own_cells[grid.time[0]] = pc.take(pa.chunked_array([list(grid.row_labels.values())]), places)
        records = np.flatnonzero(holds(pc.is_valid(places)))
        unused += pc.unique(names.filter(pc.is_null(places))).drop_null().to_pylist()
    record = records.repeat(len(values))
    label = np.tile(np.arange(len(values)), len(records))
    if grid.row_labels is not None:
        order = np.argsort(label, kind="stable")
        record, label = record[order], label[order]
    elif grid.part == "day":  # short months leave their last days empty
        is_empty = holds(pc.is_null(replace(columns[0], cells=stacked).text(options.missing_values)))
        is_day = (label < 28) | ~is_empty[label * n_rows + record]
        record, label = record[is_day], label[is_day]
    cells = [own.take(record) for own in own_cells.values()]
    cells += [pa.chunked_array([grid.labels]).take(label), stacked.take(label * n_rows + record)]

    def read(positions: list[int], report: ReaderReport) -> Cells:
        return {position: cells[position] for position in positions}, columns[0].rows[record]

    asked = (*options.targets, *options.inputs, *options.forecast_targets)
    channel = asked[0] if asked else options.unnamed_channel or CHANNEL
    headings = [*(table.names[position] for position in kept), grid.part, channel]
    if grid.row_labels is not None:
        headings[0] = "month" if len(grid.row_labels) == PER_YEAR["month"] else "quarter"
    elif grid.part in PER_YEAR and len(grid.time) == 1:
        headings[0] = "year"
    span = f"{quoted(table.names[grid.positions[0]])} to {quoted(table.names[grid.positions[-1]])}"
    without = f", without {listed(unused, 8)}" if unused else ""
    report.notes.append(f"Read the columns {span} as the {grid.part}s of one series{without}.")
    sample = [["" if cell is None else str(cell).strip() for cell in own[:200].to_pylist()] for own in cells]
    long = RawTable(headings, [[name] for name in headings], sample, read, table.form, table.header_row)
    time = options.time if options.has_no_time else (*headings[: len(grid.time)], grid.part)
    return long, replace(options, time=time, targets=options.targets or (channel,))


def _grid_of_named_part(table: RawTable, options: ReaderOptions) -> Grid | None:
    """Find a grid whose header holds plain numbers. They are the part in `dataset.time` that is not a column."""
    own_names = set(map(name_key, table.names))
    absent = [name for name in options.time if name_key(name) not in own_names]
    part = part_named(absent[0]) if len(absent) == 1 and len(options.time) > 1 else None
    periods = find_periods(table.headings) if part else None
    if part is None or periods is None or periods.dates is not None:
        return None
    time = table.positions([name for name in options.time if name not in absent], "time")
    if max(time) in periods.positions:  # with no header, all the columns are numbered
        positions = range(max(time) + 1, periods.positions.stop)
        return Grid(positions, part, [str(number + 1) for number in range(len(positions))], time) if positions else None
    labels = [re.sub(r"\D", "", table.headings[position]) for position in periods.positions]
    return Grid(periods.positions, part, labels, time)


def _grid_of_fiscal_years(table: RawTable, options: ReaderOptions) -> Grid | None:
    """Find a grid whose months run from April to March, or the like."""
    if found := _run_of_fiscal_year(table.names, "month"):
        return Grid(found[0], "month", found[1], [])
    return _grid_with_years_across(table, options, _run_of_fiscal_year)


def _grid_with_years_across(
    table: RawTable, options: ReaderOptions, find_run: Callable[[list[str], str], Run | None]
) -> Grid | None:
    """Find a grid with a year in each column, and the months or quarters in the rows."""
    periods = find_periods(table.headings)
    if periods is None or periods.dates is None or not all(map(YEAR.fullmatch, periods.dates)):
        return None
    for position in table.positions_except(periods.positions):
        cells = table.sample[position]
        if name_key(table.names[position]) in map(name_key, options.id):
            continue
        for part in PER_YEAR:
            found = find_run(cells, part)
            if found and (table.kinds[position] is Kind.TEXT or part_named(table.names[position]) == part):
                row_labels = {cells[row]: number for row, number in zip(*found, strict=True)}
                return Grid(periods.positions, "year", periods.dates, [position], row_labels)
    return None


def _run_of_one_year(names: list[str], part: str) -> Run | None:
    """Find the names of all of a year's months or quarters: forwards, backwards, or sorted by the alphabet."""
    count = PER_YEAR[part]
    numbers = [str(number) for number in range(1, count + 1)]
    names = [name.strip().lower() for name in names[:200]]
    # Plain numbers are months only if there are no others, and never quarters.
    are_months = part == "month" and {name.lstrip("0") for name in names if name.isdecimal()} == set(numbers)
    for start in range(len(names) - count + 1):
        run = names[start : start + count]
        own = [_number(name, part, are_months) for name in run]
        if part == "month" and all(run[place].startswith(starts) for place, starts in MONTH_STARTS.items()):
            own = numbers
        if own in (numbers, numbers[::-1]) or (set(own) == set(numbers) and run == sorted(run)):
            return range(start, start + count), own
    return None


def _run_of_fiscal_year(names: list[str], part: str) -> Run | None:
    """Find the names of twelve months in turn that start with another than January."""
    own = [_number(name.strip().lower(), part, False) for name in names[:200]]
    for start in range(len(own) - 11 if part == "month" else 0):
        run = own[start : start + 12]
        if run[0] not in ("", "1") and run == [str((int(run[0]) + ahead - 1) % 12 + 1) for ahead in range(12)]:
            return range(start, start + 12), run
    return None


def _number(name: str, part: str, may_be_plain: bool) -> str:
    """Return the number of the month or quarter that a name in lower case spells, or "" if it spells none."""
    is_spelled = re.fullmatch(SPELLINGS[part], name) or (may_be_plain and name.isdecimal())
    word = name[:3] if is_spelled else name
    if word in WORDS[part]:
        return str(WORDS[part].index(word) + 1)
    return re.sub(r"\D", "", name).lstrip("0") if is_spelled else ""


def _run_of_hours(names: list[str]) -> Run | None:
    """Find names such as 00:30 or H1, which are times of day. Return their positions, and them as cells."""
    labels = {}
    for position, name in enumerate(names):
        if hour := re.fullmatch(HOUR, name, re.I):
            labels[position] = hour[1]
        elif kind_of(name) is Kind.CLOCK:
            labels[position] = name
    positions = range(min(labels, default=0), max(labels, default=0) + 1)
    # H1 to H10 are as likely to be ten sensors.
    is_day = len(labels) == 24 or not any(label.isdecimal() for label in labels.values())
    if len(labels) < FEWEST_HOURS or len(labels) != len(positions) or not is_day:
        return None
    return positions, list(labels.values())
