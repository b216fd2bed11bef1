"""Opening CSV, TSV and other delimited text as a table."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from qbench.data.files import limits
from qbench.data.files._detect.cell_kinds import Kind, column_kind, has_value, kind_of
from qbench.data.files._detect.table_layout import HEAD_ROWS, Rows, find_layout, is_comment, typical_rows
from qbench.data.files._formats.encodings import to_utf8
from qbench.data.files.options import SEPARATORS, ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Cells, RawTable, gather
from qbench.errors import UserError
from qbench.system._wording import counted, quoted

HEAD_BYTES = 2**21
# For every 50 columns. Small blocks stay in the processor's cache, but each must hold whole lines.
BLOCK_BYTES = 2**20


def open_delimited(data: bytes, wanted: Sequence[str], options: ReaderOptions, report: ReaderReport) -> RawTable:
    """Find the encoding, separator and header of delimited text. The column names in `wanted` help to find them."""
    data = to_utf8(data, options.encoding, wanted, report)
    if re.match(rb'\s*(?:<[!?a-zA-Z][^>\n]*>|\[?\s*\{\s*")', data[:200]) and not re.match(rb"<\w+>[,;\t]", data):
        raise UserError("The file holds HTML, XML or JSON, not a table. Export it as CSV, .xlsx or Parquet.")
    separator = _detect_separator(data) if options.separator == "auto" else options.separator
    if separator == "space":
        data = re.sub(rb"(?m)^ +| +$", b"", data.replace(b"\t", b" "))
    delimiter = SEPARATORS[separator]
    report.form.append("one column of text" if separator == "none" else f"{separator}-separated text")
    head, offsets = _head(data, delimiter)
    layout = find_layout(head, wanted, options.header_row, report)
    offset = offsets[layout.start]
    first_row = layout.start + 1
    width = len(layout.names)
    has_labels = column_kind(layout.sample[0]) is Kind.TEXT

    def read(positions: list[int], report: ReaderReport) -> Cells:
        even = None
        if separator != "space" and not _may_have_comments(data, offset, has_labels):
            even = _read_even(data, offset, delimiter, width, positions)
        if even is None:
            records = _without_comments(_records(data, offset, delimiter, first_row, report), has_labels, report)
            return gather(records, first_row, width, positions, report)
        return dict(zip(positions, even.columns, strict=True)), np.arange(first_row, first_row + len(even))

    return RawTable(layout.names, layout.aliases, layout.sample, read, separator, max(layout.start, 1))


def _head(data: bytes, delimiter: str) -> tuple[Rows, list[int]]:
    """Return the first records, and the byte at which each starts."""
    stream = io.BytesIO(data)
    lines = iter(lambda: stream.readline(HEAD_BYTES).decode(errors="replace"), "")
    head: Rows = []
    offsets = [0]
    try:
        for record in islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), HEAD_ROWS):
            head.append(_with_whole_mark(record, delimiter))
            offsets.append(stream.tell())
            if stream.tell() >= HEAD_BYTES:
                break
    except csv.Error:
        pass  # The full read meets the same record and names its row.
    if head and _declared_separator(data):
        head[0] = []
    return head, offsets


def _with_whole_mark(record: list[str], delimiter: str) -> list[str]:
    """Join the # that starts a comment to its first word, where a space between them is taken for a separator."""
    if delimiter == " " and len(record) > 1 and not record[0].strip("#"):
        return [f"# {record[1]}", *record[2:]]
    return record


def _may_have_comments(data: bytes, offset: int, has_labels: bool) -> bool:
    """Tell whether a line from `offset` on starts with #. Among labels, such as #1, only "# " is looked for."""
    first = data.find(b"#", offset)  # a search for one byte is many times as fast
    return first >= 0 and data.find(b"\n# " if has_labels else b"\n#", first - 1) >= 0


def _without_comments(records: Iterator[list[str]], has_labels: bool, report: ReaderReport) -> Iterator[list[str]]:
    """Yield the records, with an empty one in place of each comment so that the rows keep their numbers."""
    comments = []
    for record in records:
        if record and record[0].startswith("#") and is_comment(record, has_labels):
            comments.append(record[0])
            record = []
        yield record
    if comments:
        report.notes.append(f"Took {counted(len(comments), 'comment')} as blank, first {quoted(comments[0])}.")


def _declared_separator(data: bytes) -> str | None:
    """Name the separator that a first line such as `sep=;` declares, as Excel allows."""
    declared = re.match(rb'(?i)"?sep=(.)"?[,;\t]*\n', data)
    if declared is None:
        return None
    return next((name for name, mark in SEPARATORS.items() if declared[1] == mark.encode()), None)


def _detect_separator(data: bytes) -> str:
    """Name the separator that leaves the largest share of cells as numbers and dates."""
    if declared := _declared_separator(data):
        return declared
    scores: dict[str, float] = {}
    present = [name for name, mark in SEPARATORS.items() if mark.encode() in data[:HEAD_BYTES]]
    for name in present:
        if name == "space" and scores:
            break
        head = _head(data, SEPARATORS[name])[0]
        if name != "space":
            limits.require_width(max(map(len, head), default=0))
        typical = typical_rows(head)
        if not typical or len(typical[0]) < 2:
            continue
        if name in ("comma", "space") and _is_one_column(head, name):
            continue
        cells = list(chain.from_iterable(typical))
        scores[name] = sum(kind_of(cell) is not Kind.TEXT for cell in cells) / len(cells)
    if scores:
        return max(scores, key=lambda name: scores[name])
    return "none"


def _is_one_column(head: Rows, separator: str) -> bool:
    """Tell whether the split cut single numbers such as 1,5 or 1 234 in two."""
    lines = [SEPARATORS[separator].join(row).strip() for row in typical_rows(head)]
    if separator == "space":
        return all(re.fullmatch(r"-?\d{1,3}( \d{3})*([.,]\d+)?( [^\d\s]+)?", line) for line in lines)
    first_data_row = next((index for index, row in enumerate(head) if has_value(row)), 0)
    above = [row for row in head[:first_data_row] if row]
    has_one_name = bool(above) and len(above[-1]) == 1
    return has_one_name and all(re.fullmatch(r"-?[\d. ]+,\d+|-?\d{1,3}(,\d{3})+(\.\d+)?", line) for line in lines)


def _read_even(data: bytes, offset: int, delimiter: str, width: int, positions: list[int]) -> pa.Table | None:
    """Read columns the fast way, with Arrow, which needs one full record on every line. None if the file is not so."""
    end = len(data)
    while end > offset and data[end - 1] == ord("\n"):
        end -= 1
    if (end - offset + 1) * len(positions) > limits.MAX_CELLS:
        limits.require_cells(data.count(b"\n", offset, end) + 1, len(positions))
    chosen = [str(position) for position in positions]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[offset:end]),
            pyarrow.csv.ReadOptions(
                column_names=[str(i) for i in range(width)], block_size=BLOCK_BYTES * (1 + width // 50)
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                include_columns=chosen, column_types=dict.fromkeys(chosen, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Only a quote can carry a record over a line end.
    if data.find(b'"', offset) >= 0 and len(table) != data.count(b"\n", offset, end) + 1:
        return None
    maybe_blank = table
    for name in table.column_names:
        if not len(maybe_blank):
            break
        cells = maybe_blank[name]
        maybe_blank = maybe_blank.filter(pc.or_(pc.equal(pc.binary_length(cells), 0), pc.utf8_is_space(cells)))
    return None if len(maybe_blank) else table


def _records(data: bytes, offset: int, delimiter: str, first_row: int, report: ReaderReport) -> Iterator[list[str]]:
    """Yield the records the slow way, with the csv module, which takes uneven rows and line breaks in quotes."""
    stream = io.BytesIO(data)
    stream.seek(offset)
    reader = csv.reader(io.TextIOWrapper(stream, "utf-8", newline="\n"), delimiter=delimiter, skipinitialspace=True)
    unclosed = "Row {} opens a quote that is never closed, or holds an overlong cell."
    count = 0
    record = [""]
    try:
        for record in reader:
            count += 1
            yield _with_whole_mark(record, delimiter)
    except csv.Error as error:
        raise UserError(unclosed.format(first_row + count)) from error
    if record and "\n" in record[-1] and not data[-1000:].rstrip().endswith(b'"'):
        raise UserError(unclosed.format(first_row + count - 1))
    if reader.line_num > count:
        report.notes.append(f"Read {counted(reader.line_num - count, 'line break')} in quotes as part of a cell.")
