"""Fixed-width records as a matrix of bytes, a block at a time, from a plain, gzipped or zipped file."""

import codecs
import gzip
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

import numpy as np

from ..errors import DataError
from ..files._containers import ARCHIVE_ERRORS

_BLOCK = 2**22  # bytes: thousands of records for each NumPy call, in little memory


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """The file's content. Any failure while it is open becomes a DataError that names the file."""
    try:
        with path.open("rb") as file:
            start = file.read(4)
            file.seek(0)
            if start.startswith(b"\x1f\x8b"):
                yield cast(IO[bytes], gzip.GzipFile(fileobj=file))
            elif start == b"PK\x03\x04":
                archive = zipfile.ZipFile(file)
                members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
                if len(members) != 1:
                    raise DataError(f"it holds {len(members)} files, not one month. Unpack it and name the files.")
                yield archive.open(members[0])
            else:
                yield file
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    except ARCHIVE_ERRORS as error:
        raise DataError(f"{path} cannot be unpacked ({error}). Download it again, or unpack it yourself.") from None
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def first_record(path: Path) -> bytes:
    with opened(path) as file:
        lines = file.read(4096).removeprefix(codecs.BOM_UTF8).splitlines()
    return next((line for line in lines if line.strip()), b"")


def blocks(file: IO[bytes], width: int) -> Iterator[np.ndarray]:
    """Matrices with a row for each record. A record must have at least `width` characters."""
    rest = file.read(3).removeprefix(codecs.BOM_UTF8)
    count = 0
    while True:
        chunk = file.read(_BLOCK)
        data = rest + (chunk or b"\n")
        if b"\n" not in data[:_BLOCK]:
            data = data.replace(b"\r", b"\n")
        end = data.rfind(b"\n") + 1
        if not end and len(data) > _BLOCK:
            raise DataError("it has no line ends, so it is not a file of records. Check the file.")
        matrix = _matrix(data, end, width, count)
        count += len(matrix)
        if len(matrix):
            yield matrix
        if not chunk:
            return
        rest = data[end:]


def _matrix(data: bytes, end: int, width: int, before: int) -> np.ndarray:
    length = data.find(b"\n") + 1
    if length > width + 1 and end % length == 0 and data.count(b"\n", 0, end) == end // length:
        matrix = np.frombuffer(data, np.uint8, end).reshape(-1, length)
        if (matrix[:, -1] == ord("\n")).all():
            return matrix
    lines = [line for line in data[:end].splitlines() if line.strip(b" \x1a")]  # old files end in Ctrl-Z
    for number, line in enumerate(lines, before + 1):
        if len(line) < width:
            raise DataError(
                f"record {number} has {len(line)} characters, and needs {width}. The file is cut short or "
                "has another layout. Download it again."
            )
    return np.frombuffer(b"".join(line[:width] for line in lines), np.uint8).reshape(-1, width)


def integers(matrix: np.ndarray, name: str, first: int, last: int) -> np.ndarray:
    """The numbers in columns `first` to `last`, counted from 1. A blank field is −1."""
    characters = np.ascontiguousarray(matrix[:, first - 1 : last].T)
    digits = characters - np.uint8(ord("0"))
    is_digit = digits < 10
    minus = characters == ord("-")
    wrong = ~(is_digit | minus | (characters == ord(" "))).all(axis=0)
    if wrong.any():
        text = characters[:, wrong.argmax()].tobytes().decode("latin-1")
        raise DataError(
            f"columns {first}-{last} should hold the number {name}, and hold {text!r}. "
            "The file has another layout, or is damaged. Check that it is a basic monthly file."
        )
    values = np.zeros(len(matrix), np.int64)
    for digit, present in zip(digits, is_digit, strict=True):
        values = np.where(present, 10 * values + digit, values)
    return np.where(is_digit.any(axis=0), np.where(minus.any(axis=0), -values, values), -1)
