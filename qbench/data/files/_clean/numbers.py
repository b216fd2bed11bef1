"""Parsing a column of cells as numbers, with its decimal mark, thousands separators, signs and unit."""

import contextlib
import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files._detect.cell_kinds import CURRENCY, UNIT
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import Column, RawTable, holds
from qbench.system._wording import quoted

SPACERS = "[ '\u2019\u00a0\u202f\u2009]"
MARKS = {"point": (".", ","), "comma": (",", ".")}
# Groups of two digits are for Indian lakhs and crores: 12,34,567.
GRAMMARS = {
    name: rf"^[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}|\d{{1,3}}(?:{SPACERS}\d{{3}})+)"
    rf"(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"
    for name, (decimal, group) in MARKS.items()
}
# How the workbook reader writes a true number, as opposed to digits typed into a text cell.
STORED_NUMBER = r"^(-?\d+)\.(\d+e[-+]?\d+)$"
FIRST_LOOK = 1000
# Spreadsheets write FALSE and TRUE in their user's language.
FLAGS = (
    ("false", "true"),
    ("no", "yes"),
    ("n", "y"),
    ("f", "t"),
    ("off", "on"),
    ("falsch", "wahr"),
    ("faux", "vrai"),
    ("falso", "verdadero"),
)
# Where 1.234 is a decimal unless a cell with a comma says otherwise.
POINT_FORMS = ("comma", "frame")


def read_numbers(column: Column, table: RawTable, options: ReaderOptions, report: ReaderReport) -> np.ndarray:
    """Parse a column as float64 values, with NaN where one is missing. A cell that is no number is refused."""
    if pa.types.is_integer(column.cells.type) or pa.types.is_floating(column.cells.type):
        values = column.cells.cast(pa.float64(), safe=False).to_numpy()
    else:
        values = _parse(column, table, options, report)
    for mark in options.missing_values:
        with contextlib.suppress(ValueError):
            values = np.where(values == float(mark), np.nan, values)
    if np.isinf(values).any():
        raise column.unreadable(np.isinf(values), "is not finite. To treat it as missing: dataset.missing_values=[inf]")
    return values


def _parse(column: Column, table: RawTable, options: ReaderOptions, report: ReaderReport) -> np.ndarray:
    """Parse text as numbers: by a plain cast where that is safe and works, and else step by step."""
    if (flags := _as_flags(column, options, report)) is not None:
        return flags
    plainly_point = table.form in POINT_FORMS or _votes(column.cells[:FIRST_LOOK]) == "point"
    if options.decimal == "point" or (options.decimal == "auto" and plainly_point):
        with contextlib.suppress(pa.ArrowInvalid):
            return column.cells.cast(pa.float64()).to_numpy()
        with contextlib.suppress(pa.ArrowInvalid):
            return column.text(options.missing_values).cast(pa.float64()).to_numpy()
    text = _with_leading_minus(column.name, _ascii_digits(column.text(options.missing_values)), report)
    text = _without_unit(column.name, text, report)
    style = _decimal_style(column, text, table) if options.decimal == "auto" else options.decimal
    if style == "comma" and table.form == "excel":
        text = pc.replace_substring_regex(text, STORED_NUMBER, r"\1,\2")
    bad = holds(pc.invert(pc.match_substring_regex(text, GRAMMARS[style])))
    if bad.any():
        raise column.unreadable(
            bad,
            f"is not a number with a decimal {style}. Correct it, or list it in dataset.missing_values=[...] "
            "if it means missing.",
        )
    decimal, group = MARKS[style]
    if _any_match(text, f"[{group}]|{SPACERS}"):
        text = pc.replace_substring_regex(text, f"[{group}]|{SPACERS}", "")
        report.notes.append(f"Removed thousands separators in {quoted(column.name)} (dataset.decimal={style}).")
    if style == "comma":
        text = pc.replace_substring(text, decimal, ".")
        report.notes.append(f"Read {quoted(column.name)} with a decimal comma (dataset.decimal=comma).")
    return text.cast(pa.float64()).to_numpy()


def _as_flags(column: Column, options: ReaderOptions, report: ReaderReport) -> np.ndarray | None:
    """Read a column of True and False, or of one of the other `FLAGS`, as 1 and 0. Return None for any other column."""
    first = replace(column, cells=column.cells[:FIRST_LOOK]).text(options.missing_values).drop_null()
    word = first[0].as_py().lower() if len(first) else ""
    for no, yes in FLAGS:
        if word in (no, yes):
            text = pc.utf8_lower(column.text(options.missing_values))
            places = pc.index_in(text, pa.array([no, yes, "0", "1"]))
            bad = holds(pc.and_(pc.is_null(places), pc.is_valid(text)))
            if bad.any():
                raise column.unreadable(bad, f"is neither {yes} nor {no}, unlike the column's first cell.")
            report.notes.append(f"Read {yes} and {no} in {quoted(column.name)} as 1 and 0.")
            return places.cast(pa.float64()).to_numpy() % 2
    return None


def _ascii_digits(text: pa.ChunkedArray) -> pa.ChunkedArray:
    if pc.all(pc.string_is_ascii(text)).as_py() is not False:
        return text
    full_width = pc.match_substring_regex(text, "[\uff10-\uff19]")
    text = pc.if_else(full_width, pc.utf8_normalize(text, "NFKC"), text)
    return pc.replace_substring_regex(text, "[\u2212\u2013]", "-")


def _with_leading_minus(name: str, text: pa.ChunkedArray, report: ReaderReport) -> pa.ChunkedArray:
    """Rewrite the signs of accountants, who write -4.61 as (4.61) or 4.61-, and zero as a currency sign with a dash."""
    if not _any_match(text, rf"\(|[^eE]-(?:{SPACERS}*{CURRENCY})?$|^-{SPACERS}*{CURRENCY}$"):
        return text
    signed = text
    gap = f"{SPACERS}*"
    for pattern, plain in (
        (rf"^({CURRENCY}){gap}-$", r"\1 0"),
        (rf"^-{gap}({CURRENCY})$", r"0 \1"),
        (rf"^({CURRENCY}?){gap}\({gap}([^-+()][^()]*?){gap}\)({gap}{UNIT})?$", r"-\1\2\3"),
        (rf"^([^-+()]*\d[^-+()]*?){gap}-({gap}{CURRENCY})?$", r"-\1\2"),
    ):
        signed = pc.replace_substring_regex(signed, pattern, plain)
    changed = holds(pc.not_equal(signed, text))
    if changed.any():
        first = int(changed.argmax())
        report.notes.append(f"Read accounting signs in {quoted(name)}: {quoted(text[first])} is {signed[first]}.")
    return signed


def _without_unit(name: str, text: pa.ChunkedArray, report: ReaderReport) -> pa.ChunkedArray:
    """Remove a unit or currency sign, but only one that every cell has, so that 900K beside 1.2M stays an error."""
    present = text.filter(pc.match_substring_regex(text, r"\d"))
    first = present[0].as_py() if len(present) else ""
    if found := re.match(rf"[-+]?({CURRENCY})", first):
        pattern = rf"^([-+]?){re.escape(found[1])}{SPACERS}*"
    elif found := re.search(rf"\d{SPACERS}?({UNIT})$", first):
        pattern = rf"(\d){SPACERS}?{re.escape(found[1])}$"
    else:
        return text
    if not pc.all(pc.match_substring_regex(present, pattern)).as_py():
        return text
    report.notes.append(f"Removed the unit {quoted(found[1])} from {quoted(name)}; the values are not rescaled.")
    return pc.replace_substring_regex(text, pattern, r"\1")


def _decimal_style(column: Column, text: pa.ChunkedArray, table: RawTable) -> str:
    """Decide between a decimal point and a comma, from this column or else the others. Refuse if neither tells."""
    if table.form == "excel":
        text = pc.replace_substring_regex(text, STORED_NUMBER, "0")
    for evidence in (text[:FIRST_LOOK], text):
        if style := _votes(evidence):
            return style
    ambiguous = holds(pc.match_substring_regex(text, r"^[-+]?\d+[.,]\d{3}$"))
    if not ambiguous.any() or (table.form in POINT_FORMS and not _any_match(text, ",")):
        return "point"
    # Where numbers have a type of their own, only cells with a comma show how text was written.
    typed = table.form in ("excel", "parquet")
    witnesses = [cell for cell in chain.from_iterable(table.sample) if "," in cell or not typed]
    if style := _votes(pa.array(witnesses, pa.string())):
        return style
    raise column.refusal(
        ambiguous,
        "may hold a decimal mark or a thousands separator. Set dataset.decimal=point or dataset.decimal=comma.",
    )


def _votes(text: pa.ChunkedArray) -> str | None:
    """Name the decimal mark of most cells that can be read in one way only, or return None for a tie."""
    point = holds(pc.match_substring_regex(text, GRAMMARS["point"])).sum()
    comma = holds(pc.match_substring_regex(text, GRAMMARS["comma"])).sum()
    if point == comma:
        return None
    return "point" if point > comma else "comma"


def _any_match(text: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())
