"""Bytes as sheets. The kind of file is told from its content, never from its name."""

import gzip
import io
import re
import warnings
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePath

from ..errors import DataError
from . import _datasets, _replies, _text, _workbooks
from ._cells import MAX_BYTES, Sheet, check_bytes, clean

ARCHIVE_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError)
# How each binary format starts, its reader, and what it means if the reader's library fails
_BINARY = (
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", _workbooks.sheets, "the workbook is damaged or has a password"),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", _datasets.stata, "the Stata file is damaged"),
    (rb"MATLAB \d\.\d MAT-file", _datasets.matlab, "the MATLAB file is damaged"),
)


def sheets(content: bytes) -> list[Sheet]:
    try:
        parts = _unpack(content)
    except DataError:
        raise
    except (*ARCHIVE_ERRORS, OSError, ValueError):
        raise DataError("the archive or workbook is damaged or has a password. Download or save it again.") from None
    return [replace(sheet, title=sheet.title or clean(title)) for title, part in parts for sheet in _plain(part)]


def _unpack(content: bytes) -> list[tuple[str, bytes]]:
    """The files in an archive, with their names, or else the content itself."""
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        check_bytes(len(content))
    if not content.startswith(b"PK\x03\x04"):
        return [("", content)]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            return [("", content)]
        # FRED zips a download of mixed frequencies: a CSV for each, and notes
        tables = [name for name in names if name.lower().endswith(".csv") and not name.startswith("__MACOSX")]
        if tables:
            return [(PurePath(name).stem, archive.read(name)) for name in tables]
    raise DataError("it is an archive with no CSV file in it. Unpack it, or save the series as CSV or xlsx.")


def _plain(content: bytes) -> list[Sheet]:
    for signature, read, problem in _BINARY:
        if re.match(signature, content):
            try:
                with warnings.catch_warnings(action="ignore"):  # about styles, labels and objects, which are not read
                    return read(content)
            except (DataError, ImportError):
                raise
            except Exception as error:  # the libraries raise a dozen kinds on a damaged file
                raise DataError(f"{problem} ({type(error).__name__}). Save it again, or as CSV.") from None
    text = _text.decode(content)
    start = text.lstrip()[:1]
    if not start:
        raise DataError("it is empty. Export or download it again.")
    if start == "{":
        return [_replies.from_json(text)]
    return [_replies.from_xml(text) if start == "<" else _text.sheet(text)]
