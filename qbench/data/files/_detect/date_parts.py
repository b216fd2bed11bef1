"""Finding and reading a date that is spread over columns: a year, its quarter, month or week, and finer parts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from qbench.data.files._detect.cell_kinds import MONTH, WEEKDAY, Kind, column_kind
from qbench.data.files._detect.time_of_day import CLOCK_NAME, holds_clock, with_time_of_day
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable, holds
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

PARTS = {
    "year": "year|yyyy|yr|jahr|année|annee|año|ano|anno",
    "quarter": "quarter|qtr|qrtr|quartal|trimestre",
    "month": "month|mo|mm|mon|mth|mnth|monat|mois|mes",
    "week": "week|wk|ww|woy|woche|kw|kalenderwoche|semaine|semana",
    "yearday": "doy|dayofyear|yearday|yday|jday|julianday",
    "day": "day|dy|dd|tag|jour|día|dia",
    "weekday": "weekday|dow|dayofweek|wochentag",
    "hour": "hour|hh|hr|stunde|hourending|he",
    "minute": "minute",
    "second": "second",
}
NAMED = {
    part: re.compile(rf"(?:iso|calendar)?(?:{names})(?:no|nr|num|number|name|ofyear|ofmonth)?")
    for part, names in PARTS.items()
}
# Cells that say which part they are.
SPELLINGS = {
    "quarter": r"(?:q|qtr|quarter)\.? ?0?[1-4]|q05|[1-4](?:st|nd|rd|th|\.)? ?(?:q|qtr|quarter|quartal)",
    "month": rf"{MONTH}|m\d\d?",
    "week": r"(?:w|wk|week|kw|cw)\.? ?\d\d?",
}
WORDS = {
    "quarter": ["i", "ii", "iii", "iv"],
    "month": ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"],
    "weekday": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
}
POSITIONAL = ("month", "day", "hour", "minute", "second")
# What stands in place of a month or a quarter in a row that sums up its year.
WHOLE_YEAR = r"m13|q05|annual.*|year|total|average|avg|mean"


def part_named(name: str) -> str | None:
    """Return the key of `PARTS` that a column's name spells, such as "week" for `ISO week no.`, or None."""
    bare = re.sub(r"[\W_]", "", name.lower())
    return next((part for part, pattern in NAMED.items() if pattern.fullmatch(bare)), None)


def parts_by_name(table: RawTable, free: list[int]) -> dict[str, int]:
    """Map each part of a date to the first of the `free` columns that is named for it."""
    parts: dict[str, int] = {}
    for position in free:
        if part := part_named(table.names[position]):
            parts.setdefault(part, position)
    return parts


def find_date_parts(table: RawTable, free: list[int]) -> list[int]:
    """Find among the `free` columns a year and the columns that divide it most finely. Empty if there is no year."""
    parts = parts_by_name(table, free)
    if "year" not in parts:
        parts = _parts_with_one_prefix(table, free)
    if not parts:
        return []
    for position in free:
        if position in parts.values():
            continue
        part = _part_spelled(table.sample[position]) or _period_part(table, position)
        if re.fullmatch(CLOCK_NAME, table.names[position]) and holds_clock(table.sample[position]):
            part = "hour"
        if part:
            parts.setdefault(part, position)
    # "mm" beside a year may be rainfall, and "weeks" a count.
    parts = {part: i for part, i in parts.items() if part == "year" or _holds_parts(table.sample[i])}

    def distinct(*names: str) -> int:
        samples = [table.sample[parts[name]] for name in names if name in parts]
        return len(set(zip(*samples, strict=True)))

    def divides(part: str, *coarser: str) -> bool:
        return part in parts and (distinct(*coarser, part) > distinct(*coarser) or distinct(*coarser) == 1)

    if "month" in parts and "day" in parts:
        chosen = ["month", "day", "hour", "minute"]
    elif "yearday" in parts and divides("yearday", "year"):
        chosen = ["yearday", "hour", "minute"]
    elif divides("week", "year", "month"):
        days = [part for part in ("weekday", "day") if divides(part, "year", "week")]
        chosen = ["week", *days[:1], "hour"]
    elif "month" in parts and (part_named(table.names[parts["month"]]) or divides("month", "year")):
        chosen = ["month"]
    elif divides("quarter", "year"):
        chosen = ["quarter"]
    else:
        chosen = ["day", "hour", "minute"] if divides("day", "year") else []
    # A time of observation beside each day is no part of the date, unless it is named as the hour of a full date.
    if "hour" in chosen and "hour" in parts:
        is_named = chosen[0] in ("month", "week") and part_named(table.names[parts["hour"]])
        if not is_named and not divides("hour", "year", *chosen[: chosen.index("hour")]):
            del parts["hour"]
    present = takewhile(lambda part: part in parts, chosen)  # minutes are of no use without their hour
    return [parts[part] for part in ("year", *present)]


def year_among(columns: list[Column]) -> Column | None:
    """Find the column that is named as the year, or else the first whose cells all have four digits."""
    for column in columns:
        if part_named(column.name) == "year":
            return column
    for column in columns:
        cells = column.sample()
        if cells and all(re.fullmatch(r"\d{4}", cell) for cell in cells):
            return column
    return None


def read_date_parts(
    columns: list[Column], numbers: Callable[[Column], np.ndarray], report: ReaderReport, zone: str | None = None
) -> pd.Series:
    """Join the parts of a date into the first moment of each period. `numbers` parses a column.

    Weeks are those of ISO 8601, which start on Monday.
    """
    roles = _roles(columns, numbers, report)
    clock: dict[str, Column] = {part: roles.pop(part) for part in ("hour", "minute", "second") if part in roles}
    parts = pd.DataFrame({part: _part_numbers(column, part, numbers, report) for part, column in roles.items()})
    yearday = "yearday" if "yearday" in parts else "day"
    if "yearday" not in parts and "month" in parts and ("day" in parts or "week" not in parts):
        days = _dates(parts["year"], parts["month"], parts.get("day", 1))
    elif "week" in parts:
        days = iso_weeks(parts["year"], parts["week"], parts.get("weekday", parts.get("day", 1)))
        report.notes.append(f"Read {quoted(roles['week'].name)} as ISO weeks, which start on Monday.")
    elif "quarter" in parts and yearday not in parts:
        days = period_starts(parts["year"], "quarter", parts["quarter"])
    elif yearday in parts and "quarter" not in parts:
        days = period_starts(parts["year"], "day", parts[yearday])
        report.notes.append(f"Read {quoted(roles[yearday].name)} as the day of the year.")
    else:
        raise UserError(f"{listed([column.name for column in columns])} make no date. Add the month to dataset.time.")
    bad = (days.isna() & parts.notna().all(axis=1)).to_numpy()
    if bad.any():
        others = [column for part, column in roles.items() if part != "year"]
        cells = " and ".join(f"{column.name} {quoted(column.cells[int(bad.argmax())])}" for column in others)
        rule = " Weeks are ISO weeks: only some years have a 53rd, and none a week 0." if "week" in parts else ""
        advice = "Correct it, or delete the row if it is a total."
        raise roles["year"].unreadable(bad, f"makes no date with {cells}.{rule} {advice}")
    return with_time_of_day(days, clock, numbers, zone, report)


def period_starts(year: pd.Series, part: str, number: pd.Series) -> pd.Series:
    """Return the start of each year's "quarter", "month", "week" or "day" with this `number`, or NaT if it has none."""
    if part == "week":
        return iso_weeks(year, number)
    if part == "day":
        days = _dates(year, 1, 1) + pd.to_timedelta(number.where(number.between(1, 367)) - 1, "D")
        return days.where(days.dt.year == year)
    return _dates(year, (3 * number - 2).where(number % 1 == 0) if part == "quarter" else number, 1)


def iso_weeks(year: pd.Series, week: pd.Series, weekday: pd.Series | int = 1) -> pd.Series:
    """Return the date of a `weekday`, from 1 for Monday, in each ISO week. It is NaT where there is no such week."""
    fourth = _dates(year, 1, 4)  # of January, which is always in week 1
    weekday = pd.Series(weekday, index=year.index)
    ahead = 7 * (week.where(week.isin(range(1, 54))) - 1) - fourth.dt.day_of_week
    monday = fourth + pd.to_timedelta(ahead, unit="D")
    # A week belongs to the year of its Thursday.
    monday = monday.where((monday + pd.Timedelta(days=3)).dt.year == year)
    return monday + pd.to_timedelta(weekday.where(weekday.isin(range(1, 8))) - 1, unit="D")


def with_years_filled(columns: list[Column], report: ReaderReport) -> list[Column]:
    """Fill the year down into blank cells: statistical tables write it once, beside its first quarter or month."""
    year = year_among(columns)
    if year is None or len(columns) < 2:
        return columns
    blank = np.asarray(year.text().is_null())
    if blank.mean() < 0.5 or blank[0]:
        return columns
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    report.notes.append(f"Took the year from the row above in {counted(int(blank.sum()), 'row')}.")
    return [Column(year.name, year.cells.take(above), year.rows) if column is year else column for column in columns]


def _prefixed_part(name: str) -> tuple[str, str | None]:
    """Split a name such as order_month into its prefix and the part of a date that it ends with."""
    prefix, _, last = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower().rpartition(" ")
    return prefix, part_named(last)


def _parts_with_one_prefix(table: RawTable, free: list[int]) -> dict[str, int]:
    """Find parts such as order_year with order_month. A fiscal year with a calendar month would sort wrongly."""
    found: dict[str, dict[str, int]] = {}
    for position in free:
        prefix, part = _prefixed_part(table.names[position])
        if prefix and part:
            found.setdefault(prefix, {}).setdefault(part, position)
    for parts in found.values():
        if "year" in parts and len(parts) > 1 and re.fullmatch(r"\d{4}", table.sample[parts["year"]][0]):
            return parts
    return {}


def _dates(year: pd.Series, month: pd.Series | int, day: pd.Series | int) -> pd.Series:
    parts = pd.DataFrame({"year": year, "month": month, "day": day})
    # pandas joins the parts into one number, where a month 101 would carry into the year.
    valid = parts["year"].between(1000, 9999) & parts["month"].isin(range(1, 13)) & parts["day"].isin(range(1, 32))
    return pd.to_datetime(parts.where(valid, 1), errors="coerce").where(valid)


def _roles(columns: list[Column], numbers: Callable[[Column], np.ndarray], report: ReaderReport) -> dict[str, Column]:
    """Tell which part each column is: by its cells, then by its name, and then in the order month, day, hour."""
    year = year_among(columns)
    roles = {} if year is None else {"year": year}
    unknown = []
    for column in columns:
        if column is year:
            continue
        part = _part_spelled(column.sample()) or part_named(column.name) or _prefixed_part(column.name)[1]
        if re.fullmatch(CLOCK_NAME, column.name) and len(columns) > 2:
            part = "hour"
        if part == "day" and all(re.fullmatch(WEEKDAY, cell, re.I) for cell in column.sample()):
            part = "weekday"
        if part is None or part in roles:
            unknown.append(column)
        else:
            roles[part] = column
    if len(columns) == 2 and unknown:
        largest = np.nanmax(numbers(unknown[0]), initial=0)
        part = _part_running_to(largest)
        report.notes.append(f"Took {quoted(unknown[0].name)}, which runs to {largest:g}, as the {part}.")
        return roles | {part: unknown[0]}
    free = [part for part in POSITIONAL if part not in roles]
    if "month" in free and ("week" in roles or "quarter" in roles):
        free.remove("month")
    return roles | dict(zip(free, unknown, strict=False))


def _part_running_to(largest: float) -> str:
    """Guess which part of a year an unnamed column counts, from its largest value."""
    if largest == 4:
        return "quarter"
    if largest in (52, 53):
        return "week"
    if largest > 53:
        return "day"
    return "month"


def _part_numbers(
    column: Column, part: str, numbers: Callable[[Column], np.ndarray], report: ReaderReport
) -> np.ndarray:
    """Read one part of a date as numbers, also where it is spelled as Q3, Mar or Tue. A whole year's row gets NaN."""
    if part in ("month", "quarter"):
        is_year = holds(pc.match_substring_regex(column.text(), f"(?i)^(?:{WHOLE_YEAR})$"))
        if is_year.any():
            example = quoted(column.cells[int(is_year.argmax())].as_py())
            report.notes.append(f"Rows marked {example} in {quoted(column.name)} sum up a year, so they get no time.")
            column = replace(column, cells=pc.if_else(is_year, None, column.cells))
    if part == "year" or (column_kind(column.sample()) is not Kind.TEXT and not _part_spelled(column.sample())):
        return numbers(column)
    text = column.text().to_pandas().astype("str").str.lower()
    spelled = text.where(text.str.fullmatch(SPELLINGS.get(part, r"\d+") + r"|\d+"))
    found = pd.to_numeric(spelled.str.extract(r"(\d+)")[0])
    found = found.fillna(text.str[:3].map({word: number for number, word in enumerate(WORDS.get(part, []), 1)}))
    bad = (found.isna() & text.notna()).to_numpy()
    if bad.any():
        raise column.unreadable(bad, f"is not a {part}. Write it as a number, or set dataset.time=...")
    return found.to_numpy(float)


def _part_spelled(cells: Sequence[str]) -> str | None:
    """Name the part that most cells spell themselves, as Q3 or W12 do."""
    for part, pattern in SPELLINGS.items():
        if sum(re.fullmatch(pattern, cell, re.I) is not None for cell in cells) > 0.8 * len(cells):
            return part
    return None


def _period_part(table: RawTable, position: int) -> str | None:
    """Take a numbered "period" or "q" beside a year for a quarter, for now. Reading it settles which part it is."""
    is_period = table.names[position].lower() in ("period", "per", "q")
    return "quarter" if is_period and table.kinds[position] is Kind.NUMBER else None


def _holds_parts(cells: Sequence[str]) -> bool:
    """Tell whether the cells could be parts of dates: some are filled, and none has a fraction."""
    return column_kind(cells) is not Kind.MISSING and not any(re.fullmatch(r"\d+[.,]\d*[1-9]", cell) for cell in cells)
