"""Writing a file whole or not at all, and one process at a time."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import DataError

_LOCK_WAIT = 60  # seconds; a writer holds the lock only after its downloads, so a longer wait means a stale one
# What network file systems answer when they lack flock or fsync
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def atomic_file(path: Path, remedy: str = "choose another place") -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only if the block ends well."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    temporary = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if target.exists() and not target.is_file():
            raise DataError(f"{path} is not an ordinary file. Give the name of a file to write.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("w+b") as file:
            yield file
            file.flush()
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in _UNSUPPORTED:
                    raise
        temporary.replace(target)
    except OSError as error:
        raise write_error(path, error, remedy) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_atomically(path: Path, content: bytes, remedy: str = "choose another place") -> None:
    with atomic_file(path, remedy) as file:
        file.write(content)


def write_error(path: Path, error: OSError, remedy: str) -> DataError:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    advice = f"Free some space, or {remedy}" if is_full else remedy[0].upper() + remedy[1:]
    return DataError(f"Cannot write {path}: {error.strerror}. {advice}.")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other processes out of the block. Where the file system has no locks, a marker file serves."""
    from filelock import FileLock, SoftFileLock, Timeout

    try:
        with ExitStack() as held:
            try:
                held.enter_context(FileLock(path, timeout=_LOCK_WAIT))
            except (NotImplementedError, OSError) as error:
                if isinstance(error, OSError) and error.errno not in _UNSUPPORTED:
                    raise
                held.enter_context(SoftFileLock(path.with_suffix(".held"), timeout=_LOCK_WAIT))
            yield
    except Timeout as error:
        raise DataError(
            f"Another process is writing to {path.parent}. Try again; if none is running, delete {error.lock_file}."
        ) from None
