"""Parsing the .tsf files of the Monash forecasting archive: a header, then a series on each line."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files._clean.build_series import ParsedInput, read_values
from qbench.data.files._clean.repair import Observations
from qbench.data.files._clean.series_ids import Members, read_members
from qbench.data.files._formats.encodings import HEAD_BYTES, to_utf8
from qbench.data.files._series_in_rows import channel_name
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable, holds
from qbench.errors import UserError
from qbench.system._wording import listed, quoted

MONTHS = {"yearly": 12, "quarterly": 3, "monthly": 1}
SECONDS = {"weekly": 604_800, "daily": 86_400, "hourly": 3600, "half_hourly": 1800, "minutely": 60}
UNIT_SECONDS = {"second": 1, "minute": 60, "hour": 3600}
SEASONS = {"yearly": 1, "quarterly": 4, "monthly": 12, "weekly": 52, "daily": 7}


def is_tsf(data: bytes) -> bool:
    """Tell whether the bytes start with the header of a .tsf file."""
    # Without its byte-order mark and zero bytes, the header is the same in any encoding.
    head = data[:HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    return re.match(rb"(?i)(?:\s|#[^\r\n]*)*+@(?:relation|attribute|frequency)\s", head) is not None


def read_tsf(data: bytes, options: ReaderOptions, report: ReaderReport) -> ParsedInput:
    """Parse a .tsf file. Its frequency gives the times and the season, and its horizon becomes a fact."""
    text = to_utf8(data, options.encoding, (), report)
    marker = re.search(rb"(?im)^[ \t]*@data[ \t]*$", text)
    if marker is None:
        raise UserError("The .tsf file has no @data line; it may be cut short.")
    header = text[: marker.start()].decode()
    attributes = re.findall(r"(?im)^[ \t]*@attribute[ \t]+(\S+)[ \t]+(\S+)", header)
    settings = {key.lower(): value.lower() for key, value in re.findall(r"(?m)^[ \t]*@(\w+)[ \t]+(\S+)", header)}
    report.form.append("Monash .tsf")
    lines = pc.split_pattern(pa.array([text[marker.end() :]], pa.large_string()), "\n").flatten()
    lines = pc.utf8_trim_whitespace(lines)
    filled = np.flatnonzero(holds(pc.match_substring_regex(lines, "^[^#]")))
    if not len(filled):
        raise UserError("The .tsf file has 0 series below @data.")
    rows = filled + header.count("\n") + 1
    # A line that is cut short gets empty fields, and is left out as a series with no values.
    colons = pa.scalar(":" * len(attributes), pa.large_string())
    nothing = pa.scalar("", pa.large_string())
    padded = pc.binary_join_element_wise(lines.take(filled), colons, nothing)
    fields = pc.split_pattern(padded, ":", max_splits=len(attributes))
    columns = {
        name: Column(name, pa.chunked_array([pc.list_element(fields, position)]), rows)
        for position, (name, _) in enumerate(attributes)
    }
    starts = [columns[name] for name, kind in attributes if kind.lower() == "date"]
    members = _members(columns, [name for name, kind in attributes if kind.lower() != "date"], rows, options)
    name = channel_name(options, members, [])

    lists = pc.split_pattern(pc.utf8_rtrim(pc.list_element(fields, len(attributes)), ":,"), ",")
    sizes = pc.list_value_length(lists).to_numpy()
    line = np.repeat(np.arange(len(rows)), sizes)
    step = np.arange(len(line)) - (sizes.cumsum() - sizes)[line]
    frequency = settings.get("frequency", "")
    time = None
    if starts and not options.has_no_time and (frequency in MONTHS or _seconds(frequency)):
        time = _times(members.reading(_start_times, starts[:1], report), line, step, frequency)
    elif starts and not options.has_no_time:
        report.notes.append(f"The start times are not used, since @frequency {quoted(frequency)} gives no step.")
    members.of_row = members.of_row[line]
    column = Column(name, pa.chunked_array([lists.flatten()]), rows[line])
    # Numbers are parsed by the form of their table, and these are written as in comma-separated text.
    as_csv = RawTable(names=[], aliases=[], sample=[], read=lambda *_: ({}, rows), form="comma")
    values = read_values(column, members, as_csv, options, report)

    if frequency in SEASONS:
        report.facts["season"] = SEASONS[frequency]
    elif _seconds(frequency):
        report.facts["season"] = max(SECONDS["daily"] // _seconds(frequency), 1)
    if settings.get("horizon", "").isdecimal():
        report.facts["horizon"] = int(settings["horizon"])
    stated = [f"{key} {settings[key]}" for key in ("frequency", "horizon") if key in settings]
    used = f"A series on each line, read as {quoted(name)}. Id: {quoted(members.column)}."
    if stated:
        used += f" The header gives {' and '.join(stated)}."
    return ParsedInput(Observations(values[:, None], [name], time, column.rows, members.of_row), members, used)


def _members(columns: dict[str, Column], labels: list[str], rows: np.ndarray, options: ReaderOptions) -> Members:
    """Name the series of each line: by the user's attributes, or else by the first of `labels`, or else by all."""
    if options.has_no_id and len(rows) > 1:
        raise UserError(f"The .tsf file holds {len(rows):,} series, so dataset.id=none does not fit. Leave it out.")
    asked = [] if options.has_no_id else list(options.id)
    if absent := [name for name in asked if name not in columns]:
        raise UserError(f"No attribute {listed(absent)} (dataset.id=...). Present: {listed(list(columns))}.")
    attempts = [asked] if asked else [labels[:1], labels]
    for names in attempts:
        chosen = [columns[name] for name in names] or [Column("row", pa.chunked_array([rows]), rows)]
        members = read_members(chosen, "comma", clock=[])
        if len(members.ids) == len(rows):
            break
    else:
        raise chosen[0].refusal(pd.Index(members.of_row).duplicated(), "is the id of an earlier series too. Rename it.")
    if options.series is not None:
        members.choose(options.series)
    return members


def _seconds(frequency: str) -> int:
    """Return the seconds in a step of this frequency, or 0 if it is unknown or counts months."""
    counted = re.fullmatch(r"(\d+)_(second|minute|hour)s?", frequency)
    return int(counted[1]) * UNIT_SECONDS[counted[2]] if counted else SECONDS.get(frequency, 0)


def _start_times(columns: list[Column]) -> np.ndarray:
    text = columns[0].text().to_pandas().astype("str")
    iso = text.str.replace(r"[ T](\d\d)-(\d\d)-(\d\d)$", r" \1:\2:\3", regex=True)
    starts = pd.to_datetime(iso, format="ISO8601", errors="coerce")
    bad = (starts.isna() & text.notna()).to_numpy()
    if bad.any():
        raise columns[0].unreadable(bad, "is not a start time such as 2020-01-31 00-00-00.")
    return starts.to_numpy("M8[us]")


def _times(starts: np.ndarray, line: np.ndarray, step: np.ndarray, frequency: str) -> pd.DatetimeIndex:
    """Return the time of each value, which lies `step` steps after the start of its `line`."""
    if frequency not in MONTHS:
        return pd.DatetimeIndex(starts[line] + step * np.timedelta64(_seconds(frequency), "s"))
    day = np.timedelta64(1, "D")
    first_days = starts.astype("M8[D]")
    first_months = starts.astype("M8[M]")
    # A series that starts on the last day of a month stays on last days.
    into_month = np.where((first_days + day).astype("M8[M]") > first_months, 30 * day, first_days - first_months)
    months = first_months[line] + (step * MONTHS[frequency]).astype("m8[M]")
    days = np.minimum(months.astype("M8[D]") + into_month[line], (months + np.timedelta64(1, "M")) - day)
    return pd.DatetimeIndex(days + (starts - first_days)[line])
