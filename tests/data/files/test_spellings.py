"""One series, written in many ways, reads back the same."""

import bz2
import csv
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbench.data.files.load import load_file

DAYS = pd.date_range("2023-12-27", periods=12)
NAME = "Température"
DATE_FORMATS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d-%b-%Y", "%d-%b-%y", "%B %d, %Y"]
DATE_FORMATS += ["%Y%m%d", "%Y-%m-%dT%H:%M:%S", "%a, %d %b %Y", "%m/%d/%Y %I:%M %p"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\u00a0")]

# Odd hundredths can be neither a sentinel nor a whole number.
series = st.lists(st.integers(-(10**8), 10**8).map(lambda n: (4 * n + 2) / 200), min_size=12, max_size=12).filter(
    lambda values: not any(set(f"{abs(value):.2f}") <= set("9.") for value in values)
)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("export/data.csv", data)
        archive.writestr("__MACOSX/export/._data.csv", "resource fork")
    return buffer.getvalue()


def tarred(data):
    buffer, entry = io.BytesIO(), tarfile.TarInfo("data.csv")
    entry.size = len(data)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


@st.composite
def dressed(draw, body):
    """Rows with the titles, blanks and order that exports give them."""
    name = draw(st.sampled_from([NAME, NAME.upper(), f" {NAME} "]))
    rows = [[*row, "a; b, c"] for row in body]
    if draw(st.booleans()):
        rows.insert(3, ["", draw(st.sampled_from(["", "null", "N/A", "."])), ""])
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    above = draw(st.sampled_from([[], [["Made-up readings"], []], [["Station", "12"], ["Exported", "2024-02-01"]]]))
    units = draw(st.sampled_from([[], [["", "deg C", ""]]]))
    below = draw(st.sampled_from([[], [[], []], [["Total", "12", ""]], [[], ["Made up in 2024"]]]))
    return [*above, ["Date", name, "Remark"], *units, *rows, *below]


def assert_reads_back(path, values):
    found = load_file(path, NAME)
    assert found.values[:, found.position(NAME)].tolist() == values
    assert found.time.equals(DAYS)


@pytest.mark.slow
@settings(max_examples=150)
@given(series, st.data())
def test_every_spelling_of_a_text_file_gives_the_same_series(tmp_path_factory, values, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    (decimal, group), separator = pick(*MARKS), pick(",", ";", "\t", "|")
    numbers = [f"{value:,.2f}".translate({ord(","): group, ord("."): decimal}) for value in values]
    rows = data.draw(dressed(list(zip(DAYS.strftime(pick(*DATE_FORMATS)), numbers, strict=True))))
    text, ending = io.StringIO(), pick("\n", "\r\n", "\r")
    text.write(pick("", f"sep={separator}{ending}"))
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    encoded = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"))
    path = tmp_path_factory.mktemp("text") / "data.csv"
    path.write_bytes(pick(bytes, gzip.compress, bz2.compress, lzma.compress, zstd, zipped, tarred)(encoded))
    assert_reads_back(path, values)


@given(series, st.data())
def test_every_layout_of_a_workbook_gives_the_same_series(tmp_path_factory, values, data):
    days = data.draw(st.sampled_from([list(DAYS.to_pydatetime()), list(DAYS.strftime("%d/%m/%Y"))]))
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("Data")
    for row in data.draw(dressed(list(zip(days, values, strict=True)))):
        sheet.append(row)
    path = tmp_path_factory.mktemp("excel") / "data.xlsx"
    book.save(path)
    assert_reads_back(path, values)


@given(
    series,
    st.sampled_from([DAYS, DAYS.date, DAYS.astype(str), DAYS.tz_localize("Asia/Tokyo"), DAYS.to_period().astype(str)]),
    st.sampled_from([float, str]),
    st.booleans(),
)
def test_every_typing_of_a_parquet_file_gives_the_same_series(tmp_path_factory, values, days, kind, as_index):
    frame = pd.DataFrame({"when": days, NAME: map(kind, values), "tags": [["a"]] * len(values)})
    path = tmp_path_factory.mktemp("parquet") / "data.parquet"
    (frame.set_index("when") if as_index else frame).to_parquet(path)
    assert_reads_back(path, values)


@given(st.lists(st.floats(-50, 50), min_size=3, max_size=20), st.sampled_from([",", "\t", " "]))
def test_a_bare_array_reads_back_to_the_last_bit(tmp_path_factory, values, separator):
    path = tmp_path_factory.mktemp("array") / "data.txt"
    np.savetxt(path, np.column_stack([np.ones(len(values)), values]), delimiter=separator)
    assert load_file(path, 2).values[:, 0].tolist() == values


@pytest.mark.parametrize(
    ("name", "encoding"), [("Цена", "cp1251"), ("价格", "gbk"), ("気温", "cp932"), ("Ilość", "cp1250")]
)
def test_the_name_asked_for_settles_the_code_page(tmp_path, name, encoding):
    path = tmp_path / "data.csv"
    path.write_bytes(f"{name},b\n1,2\n3,4\n".encode(encoding))
    found = load_file(path, name)
    assert (found.channels, found.values.tolist()) == ((name,), [[1], [3]])
