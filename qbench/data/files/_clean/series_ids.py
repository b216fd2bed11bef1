"""Reading id columns, to tell which series each row belongs to when an input holds many."""

import contextlib
import difflib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qbench.data.files._detect.table_layout import distinct_names
from qbench.data.files.report import ReaderReport
from qbench.data.files.table import BadCells, Column, distinct_rows, name_key
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted

ID_JOINER = "/"
# Numbers within ids are padded to this length, to sort them.
ID_DIGITS = 12
Result = TypeVar("Result")


@dataclass
class Members:
    """The series of an input: their `ids`, which one each row is of, and which are left out.

    `of_row` holds positions in `ids`, and `chosen` is that of the series that `dataset.series` picks. One series by
    itself has no id `column`, and the one id "".
    """

    column: str | None
    ids: list[str]
    of_row: np.ndarray
    chosen: int | None = None
    left_out: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.left_out = np.zeros(len(self.ids), dtype=bool)

    @classmethod
    def one(cls, rows: int) -> "Members":
        """Describe an input whose `rows` are all of one series."""
        return cls(None, [""], np.zeros(rows, dtype=np.int32))

    def leave_out(self, which: np.ndarray, error: UserError, report: ReaderReport, most: float = 0.5) -> None:
        """Go on without some series. A fault in more than the share `most` of them is the input's, and is raised."""
        faulty = np.bincount(which, minlength=len(self.ids)).astype(bool) & ~self.left_out
        self.left_out |= faulty
        is_asked_for = self.chosen is not None and faulty[self.chosen]
        if is_asked_for or self.left_out.all() or faulty.sum() > most * len(self.ids):
            raise error
        if faulty.any() and self.chosen is None:
            names = listed([self.ids[index] for index in np.flatnonzero(faulty)], 10)
            report.left_out.append(f"Left out {faulty.sum():,} series, {names}. {' '.join(str(error).splitlines())}")

    def reading(
        self,
        read: Callable[[list[Column]], Result],
        columns: list[Column],
        report: ReaderReport,
        cell_of_row: np.ndarray | slice = slice(None),
    ) -> Result:
        """Return `read(columns)`, leaving out the series that have a cell which it cannot read.

        If the columns hold each distinct cell only once, `cell_of_row` says which cell each row has.
        """
        while True:
            noted = len(report.notes)
            try:
                return read(columns)
            except BadCells as error:
                blanked = [replace(column, cells=pc.if_else(error.bad, None, column.cells)) for column in columns]
                if all(new.cells.null_count == old.cells.null_count for new, old in zip(blanked, columns, strict=True)):
                    raise
                self.leave_out(self.of_row[error.bad[cell_of_row]], error, report)
                columns = blanked
                del report.notes[noted:]

    def choose(self, name: object) -> None:
        """Pick the one series to read, by its id as a number, then as exact text, then in any case or spacing."""
        if self.column is None:
            raise UserError(f"dataset.series={name} picks one of many series. Name their column with dataset.id=...")
        found = [index for index, own in enumerate(self.ids) if _is_same_number(own, name)]
        if not found:
            found = [index for index, own in enumerate(self.ids) if own == str(name)]
        if not found:
            found = [index for index, own in enumerate(self.ids) if name_key(own) == name_key(str(name))]
        if len(found) > 1:
            fitting = [self.ids[index] for index in found]
            raise UserError(
                f'dataset.series={name} fits {listed(fitting, 8)}. Quote it as text: "dataset.series={fitting[0]!r}"'
            )
        if not found:
            near = difflib.get_close_matches(str(name), self.ids, 3) if len(self.ids) > 10 else []
            nearest = f" Nearest: {listed(near)}." if near else ""
            raise UserError(f"No series {quoted(name)} (dataset.series=...). Present: {listed(self.ids, 10)}.{nearest}")
        self.chosen = found[0]


def read_members(
    columns: list[Column], form: str, clock: list[Column] | None = None, report: ReaderReport | None = None
) -> Members:
    """Read id columns as series, ordered by their ids with S2 before S10, so that the rows' order does not matter.

    Ids that differ only in what cannot be seen, such as the kind of a space, name one series unless they have rows at
    the same time. `clock` holds the columns of the time, and is empty if every row is a series.
    """
    codes, first = distinct_rows(columns)
    parts = [_id_text(column.cells.take(first), form) for column in columns]
    written = pc.binary_join_element_wise(*parts, "\0").combine_chunks()
    looks = pc.binary_join_element_wise(*map(_as_it_looks, parts), "\0").combine_chunks()
    if len(pc.unique(pc.utf8_lower(looks))) < len(looks):
        written = _with_one_spelling(written, looks, codes, clock, report or ReaderReport())
    keys = pc.dictionary_encode(written)
    padded = pc.replace_substring_regex(keys.dictionary, r"(\d+)", "0" * ID_DIGITS + r"\1")
    natural = pc.replace_substring_regex(padded, rf"0*(\d{{{ID_DIGITS},}})", r"\1")
    order = pc.sort_indices(
        pa.table([natural, keys.dictionary], ["natural", "own"]), [("natural", "ascending"), ("own", "ascending")]
    )
    of_row = np.argsort(order.to_numpy()).astype(np.int32)[keys.indices.to_numpy()].take(codes)
    ids = pc.replace_substring(pc.utf8_trim(keys.dictionary.take(order), "\0"), "\0", ID_JOINER).to_pylist()
    return Members(ID_JOINER.join(column.name for column in columns), distinct_names(ids), of_row)


def _with_one_spelling(
    written: pa.Array, looks: pa.Array, codes: np.ndarray, clock: list[Column] | None, report: ReaderReport
) -> pa.Array:
    """Give ids that look the same their commonest spelling, and warn of those that differ only in case.

    Ids that share a time are of different series, and stay as they are. `codes` holds each row's position in `written`.
    """
    ids = pd.DataFrame({"written": written.to_pandas(), "look": looks.to_pandas(), "rows": np.bincount(codes)})
    ids["letters"] = ids["look"].str.lower()
    if clock is None:
        times = np.arange(len(codes))
    elif clock:
        times = distinct_rows(clock)[0]
    else:
        times = np.zeros(len(codes), dtype=int)

    def are_one_series(likeness: str) -> pd.Series:
        """Tell for each id whether others are like it, of which no two have a row at one time."""
        has_others = ids.groupby(likeness)["written"].transform("nunique") > 1
        at = np.flatnonzero(has_others.to_numpy()[codes])
        rows = ids[[likeness, "written"]].iloc[codes[at]].assign(time=times[at]).drop_duplicates()
        return has_others & ~ids[likeness].isin(rows[likeness][rows.duplicated([likeness, "time"])])

    ranked = ids.assign(length=ids["written"].str.len()).sort_values(["rows", "length"], ascending=[False, True])
    commonest = ranked.groupby("look")["written"].transform("first").sort_index()
    is_respelled = are_one_series("look") & (ids["written"] != commonest)
    if is_respelled.any():
        first = is_respelled.idxmax()
        report.notes.append(
            f"Took {counted(is_respelled.sum(), 'id')} for another that looks the same, first "
            f"{_shown(ids['written'][first])!a} for {_shown(commonest[first])!a}."
        )
        ids["written"] = commonest.where(is_respelled, ids["written"])
    if clock and len(split := ids[are_one_series("letters")]):
        spellings = split["written"][split["letters"] == split["letters"].iloc[0]].unique()
        report.warn(
            f"The ids {listed(list(map(_shown, spellings)), 4)} differ only in case and never share a time. They are "
            "read as different series. If they are one, spell it in one way."
        )
    return pa.array(ids["written"].tolist(), pa.string())


def _shown(written: str) -> str:
    return written.replace("\0", ID_JOINER)


def leave_out_unnamed(members: Members, column: Column, report: ReaderReport) -> None:
    """Leave out a few rows that have an empty id, and refuse many.

    Many of them mean merged cells or the wrong column, which only the user can settle.
    """
    if members.ids[0]:
        return
    blank = members.of_row == 0
    if blank.sum() > max(1, len(blank) / 5) or len(members.ids) == 1:
        raise column.refusal(blank, "names no series. Give every row its id, or set another dataset.id=...")
    members.left_out[0] = True
    report.notes.append(f"Dropped {counted(int(blank.sum()), 'row')} with no id, first row {column.rows[blank][0]}.")


def _id_text(cells: pa.ChunkedArray, form: str) -> pa.ChunkedArray:
    """Return ids as they are written, less the padding that lines up the cells of a file."""
    text = pc.fill_null(cells.cast(pa.string()), "")
    if form in ("frame", "parquet"):
        return pc.if_else(pc.utf8_is_space(text), "", text)
    if form == "excel":
        text = pc.replace_substring_regex(text, r"^(-?\d+\.\d+)e0$", r"\1")
    elif pc.any(pc.starts_with(text, " ")).as_py():
        # Arrow takes a quote that follows a space for part of the cell.
        text = pc.replace_substring_regex(text, r'^ +"([^"]*)" *$', r"\1")
    return pc.utf8_trim_whitespace(text)


def _as_it_looks(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Remove the differences that cannot be seen: in spaces, invisible marks, and how an accent is encoded."""
    if not pc.any(pc.match_substring_regex(text, "[^!-~]")).as_py():
        return text
    text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFD"), r"\p{Cf}", "")
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(text, r"[\s\p{Z}]+", " "))


def _is_same_number(own: str, name: object) -> bool:
    """Tell whether an id spells the number `name`. The command line turns 007 and 1.10 into numbers."""
    if isinstance(name, int | float) and not isinstance(name, bool):
        with contextlib.suppress(ValueError):
            number = int(own) if own.isdecimal() else float(own)
            return number == name
    return False
