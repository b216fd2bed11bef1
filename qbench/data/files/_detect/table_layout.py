"""Finding where the table starts among the first rows of a file, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from qbench.data.files import limits
from qbench.data.files._detect.cell_kinds import VALUES, Kind, column_kind, has_value, is_id_name, is_time_name, kind_of
from qbench.data.files._detect.period_headers import MANY_PERIODS, find_periods
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import name_key
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

HEAD_ROWS = 1000
TYPICAL_ROWS = 40
MAX_HEADER_ROWS = 4
MAX_TITLE_ROWS = 12
DATED_WITHIN = 4  # the first columns of a row

Rows = list[list[str]]


@dataclass(frozen=True)
class TableLayout:
    """The index of the row on which a table's data `start`s, and its columns' names, aliases and first cells."""

    start: int
    names: list[str]
    aliases: list[list[str]]
    sample: list[list[str]]


def typical_rows(head: Rows) -> Rows:
    """Return the last rows that hold values and have the usual width. Being last, they are below any preamble.

    Where most rows have a date, those without one are left aside, since they are a legend or a second table.
    """
    valued = list(islice(filter(has_value, reversed(head)), 4 * TYPICAL_ROWS))
    valued = [row for row in valued if not row[0].startswith("# ")] or valued
    dated = [row for row in valued if Kind.DATE in map(kind_of, row[:DATED_WITHIN])]
    found = (dated if len(dated) > len(valued) / 2 else valued)[:TYPICAL_ROWS]
    widths = Counter(map(len, found))
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    return [row for row in found if len(row) == usual]


def is_comment(row: Sequence[str], has_labels: bool) -> bool:
    """Tell whether a row is a comment, which starts with #. If rows start with labels, "#1,5.2" is one of those."""
    if not row or not row[0].startswith("#"):
        return False
    # A spreadsheet writes #N/A for an error, and #### for a date that is too wide for its column.
    may_be_cell = has_labels or not row[0].strip("#") or kind_of(row[0]) is Kind.MISSING
    return not (may_be_cell and has_value(row[1:]))


def find_layout(head: Rows, wanted: Sequence[str], header_row: int | None, report: ReaderReport) -> TableLayout:
    """Find the header and the first row of data in `head`, the first rows of a file.

    The column names in `wanted` help to find the header. `header_row` settles it: it counts from 1, and 0 is no header.
    """
    limits.require_width(max(map(len, head), default=0))
    head = [[cell.strip() for cell in row] for row in head]
    typical = typical_rows(head)
    if not typical:
        first = next((row for row in head if any(row)), None)
        begins = f"It begins: {listed(first, 8)}." if first else "It is empty."
        raise UserError(f"The file has 0 rows of numbers. {begins}")
    kinds = [column_kind(cells) for cells in zip(*typical, strict=True)]
    if header_row is None:
        header_row = _header_of_periods(head)
        if header_row == 0:  # the rows are series of different lengths, and the longest sets the width
            kinds += [Kind.MISSING] * (max(map(len, head)) - len(kinds))
    if header_row is None:
        start = _first_data_row(head, kinds, wanted)
        headers = _header_rows(head, start, kinds)
    elif header_row >= len(head):
        raise UserError(f"dataset.header_row={header_row} is not among rows 1 to {len(head) - 1}.")
    else:
        start = header_row
        while not header_row and (is_comment(head[start], kinds[0] is Kind.TEXT) or not has_value(head[start])):
            start += 1
        headers = [header_row - 1] if header_row else []

    # The row with the names goes first; the others hold units, groups or tickers.
    ranked = sorted(headers, key=lambda index: _header_merit(head[index], wanted), reverse=True)
    for index in headers:  # spaces cannot show that a grid's years have no name
        if len(head[index]) == len(kinds) - 1 and head[index][0].lower() in ("jan", "january"):
            head[index] = ["", *head[index]]
    width = max([len(kinds), *(len(head[index]) for index in headers)])
    names, aliases = _names([_padded(head[index], width) for index in ranked], width)
    rows = [[] if is_comment(row, kinds[0] is Kind.TEXT) else row for row in head[start:]]
    if headers:
        _require_named(rows, max(len(head[index]) for index in headers), len(kinds), start)
    _report(head, start, ranked, report)
    body = [_padded(row, width) for row in rows[:200] + typical if any(row)]
    return TableLayout(start, names, aliases, [list(cells) for cells in zip(*body, strict=True)])


def _header_of_periods(head: Rows) -> int | None:
    """Return the header row of a table with a series in each row, 0 if it has none, or None for any other table.

    The usual search would take a header of dates for data, and a short first series for a title.
    """
    filled = [index for index, row in enumerate(head) if any(row)]
    for order, index in enumerate(filled[:MAX_TITLE_ROWS]):
        below = [head[later] for later in filled[order + 1 : order + 4]]
        if _names_periods(head[index], below, is_first_row=order == 0):
            return index + 1
    rows = [head[index] for index in filled[:TYPICAL_ROWS]]
    is_ragged = len(set(map(len, rows))) > 2 and max(map(len, rows)) > MANY_PERIODS
    return 0 if is_ragged and all(map(_is_id_then_numbers, rows)) else None


def _names_periods(row: list[str], below: Rows, is_first_row: bool) -> bool:
    """Tell whether `row` is a header of time steps, over rows that each hold a series."""
    periods = find_periods(row)
    if periods is None:
        return False
    first = periods.positions[0]
    last = periods.positions[-1]
    other_names = [*row[:first], *row[last + 1 :]]
    under_periods: Counter[Kind] = Counter()
    at_the_sides: set[Kind] = set()
    for cells in below:
        under_periods.update(map(kind_of, cells[first : last + 1 : periods.positions.step][1 : TYPICAL_ROWS + 1]))
        at_the_sides.update(map(kind_of, [*cells[: max(first, 1)], *cells[last:][-1:]]))
    if under_periods[Kind.NUMBER] <= under_periods[Kind.TEXT] + under_periods[Kind.DATE]:
        return False
    if Kind.DATE in at_the_sides or Kind.DATE in map(kind_of, other_names):
        return False
    if kind_of(row[last]) is not Kind.NUMBER:
        return periods.dates is not None or (Kind.TEXT in at_the_sides and has_value(below[0]))

    # Plain numbers may be the values of a first series, so it takes a further sign that they are names.
    if not other_names or Kind.NUMBER in map(kind_of, other_names):
        return False
    has_empty_corner = first > 0 and not other_names[0]
    counts_from_start = is_first_row and row[first] in ("0", "1") and last > MANY_PERIODS
    is_only_row_of_dates = periods.dates is not None and not _has_dated_periods(below[0])
    return has_empty_corner or is_id_name(other_names[0]) or counts_from_start or is_only_row_of_dates


def _has_dated_periods(row: list[str]) -> bool:
    periods = find_periods(row)
    return periods is not None and periods.dates is not None


def _is_id_then_numbers(row: list[str]) -> bool:
    if len(row) < 2 or kind_of(row[0]) is not Kind.TEXT:
        return False
    return all(kind_of(cell) in (Kind.NUMBER, Kind.MISSING) for cell in row[1:9])


def _telling_row(head: Rows, kinds: list[Kind]) -> int:
    """Find, in a table without dates, a row of names with an id or a year among them. Return -1 if there is none."""
    if len(kinds) <= 2 or Kind.DATE in kinds:
        return -1
    for index, row in enumerate(head[:MAX_TITLE_ROWS]):
        is_names = len(row) >= len(kinds) and all(row[1 : len(kinds)]) and not has_value(row)
        if is_names and any(is_id_name(cell) or is_time_name(cell) for cell in row):
            return index
    return -1


def _first_data_row(head: Rows, kinds: list[Kind], wanted: Sequence[str]) -> int:
    """Find the first row below the header whose cells are of the `kinds` that the columns usually hold."""
    valued = [position for position, kind in enumerate(kinds) if kind in VALUES]
    header = _named_row(head, kinds, wanted, max(valued, default=0))
    if header < 0:
        header = _telling_row(head, kinds)
    for index in range(header + 1, len(head)):
        if not any(head[index]) or _is_bracketed_header(head[index]) or is_comment(head[index], kinds[0] is Kind.TEXT):
            continue
        found = [kind_of(cell) for cell in _padded(head[index], len(kinds))]
        in_values = [found[position] for position in valued]
        whole = len(head[index]) > max(valued, default=0)
        if Kind.DATE in kinds:
            dated = found[kinds.index(Kind.DATE)] is Kind.DATE
            is_data = (dated and (whole or header >= 0)) or (header >= 0 and Kind.NUMBER in in_values)
        elif header >= 0:
            marked_missing = Kind.TEXT not in in_values and any(_padded(head[index], len(kinds))[i] for i in valued)
            is_data = Kind.NUMBER in in_values or marked_missing
        else:
            is_data = whole and Kind.TEXT not in in_values and not _is_numbered_header(head, index)
        if is_data:
            return index
    raise UserError("Cannot tell where the table starts. Give the row of column names with dataset.header_row=...")


def _named_row(head: Rows, kinds: list[Kind], wanted: Sequence[str], last_valued: int) -> int:
    """Find the row that holds a name which the user gave. Return -1 if there is none."""
    # A small number may be a position in a file with no header, so finding it in a row says nothing.
    names = [name for name in wanted if not (name.isdecimal() and int(name) <= len(kinds))]
    whole = [index for index, row in enumerate(head) if len(row) > last_valued]
    dates = kinds.index(Kind.DATE) if Kind.DATE in kinds else None
    dated = [index for index in whole if dates is not None and kind_of(head[index][dates]) is Kind.DATE]
    named = [index for index in sorted(set(whole) - set(dated)) if _count_held(head[index], names)]
    # Export details may mention the name too; the header is the last mention above the dates.
    above_dates = [index for index in named if dated and index < dated[0]]
    if above_dates:
        return above_dates[-1]
    return named[0] if named else -1


def _is_numbered_header(head: Rows, index: int) -> bool:
    """Tell whether a row is the 0, 1, 2, ... that pandas writes for unnamed columns."""
    row = head[index][1:] if head[index][0] == "" else head[index]
    counts_up = index == 0 and bool(row) and row == [str(number) for number in range(len(row))]
    return counts_up and len(head) > 1 and not all(cell.lstrip("-").isdecimal() for cell in head[1])


def _is_bracketed_header(row: list[str]) -> bool:
    """Tell whether a row numbers the columns (1), (2), ... or gives the unit (000). These are not negative amounts."""
    cells = [cell for cell in row if cell]
    if len(cells) > 2 and all(re.fullmatch(r"\d+[sdn]", cell) for cell in cells):
        return True  # the widths and types of the columns, in the US Geological Survey's files
    return set(cells) == {"(000)"} or (len(cells) > 1 and cells == [f"({i + 1})" for i in range(len(cells))])


def _header_rows(head: Rows, start: int, kinds: list[Kind]) -> list[int]:
    """List the rows just above the data, which starts at `start`, that belong to the header."""
    above = [index for index in range(start) if any(head[index]) and not _is_prose(head[index], kinds)]
    if len(kinds) == 1:
        if len(above) > 1 and above[-2] == start - 2:
            return [above[-1], above[-2]]
        return above[-1:]
    nearest_kinds = {kind_of(cell) for index in above[-MAX_HEADER_ROWS:] for cell in head[index]}
    if len(above) > MAX_HEADER_ROWS and nearest_kinds == {Kind.NUMBER}:
        return []  # they end another table, such as the years that a statistical office puts above the quarters
    found: list[int] = []
    for index in reversed(above[-MAX_HEADER_ROWS:]):
        is_title = not any(head[index][1:])
        if len(head[index]) < 2 or (found and (is_title or index != found[0] - 1)):
            break
        found.insert(0, index)
    return found


def _is_prose(row: list[str], kinds: list[Kind]) -> bool:
    """Tell whether a row is a comment, other than a header that is marked as one and has a name for each column."""
    if not row[0].startswith("#"):
        return False
    words = sum(map(bool, row))
    return words < len(kinds) - kinds.count(Kind.MISSING) or (words > len(kinds) and row[0].startswith("# "))


def _header_merit(row: list[str], wanted: Sequence[str]) -> tuple[int, int, bool]:
    """Rank a header row as the one with the names: by the wanted names, distinct cells and time names that it has."""
    return _count_held(row, wanted), len(set(row) - {""}), any(map(is_time_name, row))


def _count_held(row: list[str], names: Sequence[str]) -> int:
    """Count the `names` that are among the row's cells."""
    return len({name_key(cell.lstrip("#")) for cell in row} & set(map(name_key, names))) if names else 0


def _names(headers: Rows, width: int) -> tuple[list[str], list[list[str]]]:
    """Return each column's name and aliases, from header rows of which the first has the names."""
    if not headers:
        return [str(position + 1) for position in range(width)], [[] for _ in range(width)]
    if headers[0][0].startswith("# "):
        headers[0][0] = headers[0][0][2:].strip()
    aliases = [[cell for cell in cells if cell] for cells in zip(*headers, strict=True)]
    uses = Counter(headers[0])
    names = []
    for position, (own, parts) in enumerate(zip(headers[0], aliases, strict=True)):
        if position == 0 and not is_time_name(own):
            own = next(filter(is_time_name, parts), own)
        if own and uses[own] <= 1:
            names.append(own)
        elif parts:
            names.append(" ".join(parts))
        else:
            names.append(str(position + 1))
    joined = [[*parts, " ".join(parts), " ".join(reversed(parts))] for parts in aliases]
    return distinct_names(names), joined


def distinct_names(names: list[str]) -> list[str]:
    """Tell equal names apart by adding each one's position, counted from 1."""
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name}_{position + 1}" for position, name in enumerate(names)]


def _require_named(body: Rows, named: int, width: int, start: int) -> None:
    """Refuse cells beyond the header. They come from a separator inside a value, which shifts all that follows."""
    if width <= named:
        return
    for row, cells in enumerate(body, start + 1):
        if any(cells[named:]):
            raise UserError(
                f"Row {row} has {len(cells)} cells but the header has {named}: {listed(cells, 8)}. "
                "Quote cells that hold the separator, or set dataset.separator=... or dataset.header_row=..."
            )


def _report(head: Rows, start: int, headers: list[int], report: ReaderReport) -> None:
    """Note which row is the header, and which rows above the data were skipped."""
    report.form.append(f"header on row {headers[0] + 1}" if headers else "no header, so columns are numbered from 1")
    skipped = [index for index in range(start) if any(head[index]) and index not in headers[:1]]
    if skipped:
        last = quoted(", ".join(filter(None, head[skipped[-1]])))
        report.notes.append(
            f"Skipped {counted(len(skipped), 'row')} above the data, ending with row {skipped[-1] + 1}: {last} "
            "(dataset.header_row=... sets the header)."
        )


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]
