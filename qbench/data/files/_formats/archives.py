"""Reading the bytes of a file, unpacked if it is compressed or in an archive."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa

from qbench.data.files import limits
from qbench.data.files.report import ReaderReport
from qbench.errors import UserError
from qbench.system._wording import listed, quoted

CHUNK_BYTES = 2**24
COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", lambda packed: pa.CompressedInputStream(packed, "zstd")),
}
# zipfile raises RuntimeError for a password or an unknown compression method.
DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".parquet", ".tsf")


def read_bytes(path: Path, member: str | None, report: ReaderReport) -> bytes:
    """Read a file, or one `member` of an archive, and unpack it.

    The format is told from the content, so a wrong or missing extension does no harm.
    """
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise UserError(f"{path.absolute()} {problem}. Check dataset.path=...")
        limits.require_size(path.name, path.stat().st_size, limits.MAX_BYTES)
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        return _out_of_archive(_decompressed(data, report), member, report)
    except DAMAGE as error:
        raise UserError(f"Cannot unpack {path.name}; it is damaged, cut short or encrypted: {error}") from error


def is_workbook(data: bytes) -> bool:
    """Tell whether the bytes are an .xlsx workbook, which is itself a zip archive."""
    return data.startswith(b"PK\x03\x04") and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _decompressed(data: bytes, report: ReaderReport) -> bytes:
    for name, (signature, opener) in COMPRESSIONS.items():
        if re.match(signature, data):
            report.form.append(name)
            packed = io.BytesIO(data)
            return _drain(opener(packed), packed.tell)
    return data


def _out_of_archive(data: bytes, member: str | None, report: ReaderReport) -> bytes:
    """Take the table out of a tar or zip archive. Any other bytes are returned as they are."""
    packed_size = len(data)
    if data[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=io.BytesIO(data)) as tar:
            name = _choose([entry.name for entry in tar if entry.isfile()], member)
            report.form.append(f"tar member {quoted(name)}")
            return _drain(tar.extractfile(name), lambda: packed_size)
    if data.startswith(b"PK\x03\x04") and not is_workbook(data):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
                raise UserError("This kind of workbook (.ods, .xlsb) is not read. Save it as .xlsx or CSV.")
            name = _choose([entry.filename for entry in archive.infolist() if not entry.is_dir()], member)
            limits.require_unpacked_size(archive.getinfo(name).file_size, packed_size)
            report.form.append(f"zip member {quoted(name)}")
            data = _drain(archive.open(name), lambda: packed_size)
        is_workbook(data)  # Meets a damaged inner archive here, where it is reported as damage.
    return data


def _choose(names: list[str], member: str | None) -> str:
    """Pick the `member` that was asked for, or else the archive's only table, or else its only file."""
    names = [name for name in names if not name.startswith("__MACOSX/") and not Path(name).name.startswith(".")]
    if member is not None:
        found = [name for name in names if str(member) in (name, Path(name).name)]
    else:
        found = [name for name in names if name.lower().endswith(TABLE_SUFFIXES)] or names
    if len(found) != 1:
        raise UserError(f"Choose a file in the archive with dataset.member=... It holds: {listed(names) or 'none'}.")
    return found[0]


def _drain(stream: Any, packed_size: Callable[[], int]) -> bytes:
    """Read an unpacking stream to its end, within the limits. `packed_size` gives the bytes that it has used so far."""
    unpacked = io.BytesIO()
    with stream:
        while chunk := stream.read(CHUNK_BYTES):
            limits.require_unpacked_size(unpacked.tell() + len(chunk), packed_size())
            unpacked.write(chunk)
    return unpacked.getvalue()
