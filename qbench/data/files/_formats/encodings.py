"""Converting text in any encoding to UTF-8 with plain line ends."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

import charset_normalizer

from qbench.data.files.report import ReaderReport
from qbench.data.series import fold_name
from qbench.errors import UserError

# UTF-32 goes first: its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "big5", "cp850", "mac_roman"]
HEAD_BYTES = 2**16


def to_utf8(data: bytes, encoding: str | None, wanted: Sequence[str], report: ReaderReport) -> bytes:
    """Convert a file's text to UTF-8, from the given `encoding` or a detected one.

    The column names in `wanted` help to tell a code page.
    """
    encoding = encoding or _wide_encoding(data)
    if encoding is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])) > len(data[:4096]) / 50:
        raise UserError("The file is not a table. Formats read: CSV and other delimited text, .xlsx and Parquet.")
    if encoding is None and not _is_utf8(data):
        encoding = _code_page(data, wanted)
        report.notes.append(f"The text is not UTF-8; read as {encoding}. If names look wrong, set dataset.encoding=...")
        data = data.decode(encoding, errors="replace").encode()
    elif encoding is not None:
        try:
            data = data.decode(str(encoding)).encode()
        except UnicodeError as error:
            raise UserError(f"The file is not {encoding} text: {error}. Set dataset.encoding=...") from error
    report.form.append(encoding or "utf-8")
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32, by a byte-order mark or by a zero in every second byte."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():  # far quicker than decoding
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, wanted: Sequence[str]) -> str:
    """Guess the code page. The names that the user typed tell it better than statistics on a few letters can."""
    lines = data[:HEAD_BYTES].splitlines()
    telling = b"\n".join(line for line in lines if not line.isascii())
    names = [_folded(name) for name in wanted if not name.isascii()]
    if names:
        for encoding in ["utf-8", *CODE_PAGES]:
            text = _folded(telling.decode(encoding, errors="replace"))
            if all(name in text for name in names):
                return encoding
    # Western text has its accents, units and no-break spaces singly; other scripts have them in runs.
    if not re.search(rb"[\x80-\xff]{3}", telling):
        return "cp1252"
    best = charset_normalizer.from_bytes(telling, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _folded(text: str) -> str:
    return fold_name(unicodedata.normalize("NFC", text))
