"""Compiled functions that are kept on disk, under the sources that they were built from.

numba's own `cache=True` looks only at the function's file, although the machine code also holds the functions and
constants of other files. It also fails at import where no folder is writable, and in mid-run on a full disk. Here a
cache that cannot be read or written costs time and nothing else.
"""

import hashlib
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache

# An unindented import: those within functions bind nothing that a kernel can see. Parsing the files whole would add a
# tenth of a second to every command.
_IMPORT = re.compile(r"^(?:from (\.*)([\w.]*) )?import (\([^)]*\)|.*)", re.MULTILINE)


def cached_njit(**options: Any) -> Callable[[Any], Any]:
    """`numba.njit(cache=True, **options)`, renewed when the function's file or any that it imports has changed."""

    def decorate(function: Any) -> Any:
        compiled = njit(**options)(function)
        with suppress(RuntimeError, OSError):  # there is no writable folder, or no source
            compiled._cache = _Cache(function)
        return compiled

    return decorate


@cache
def _read(path: Path, package: str) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files that it imports from its own package and from the engine."""
    source = path.read_bytes()
    return hashlib.sha256(source).digest(), list(_imported(source.decode(errors="replace"), path, package))


def _imported(source: str, path: Path, package: str) -> Iterator[Path]:
    for dots, module, listed in _IMPORT.findall(source):
        names = re.findall(r"[\w.]+", listed)
        for name in [module, *(f"{module}.{name}" for name in names)] if dots or module else names:
            parts = [part for part in name.split(".") if part]
            if parts == ["estim"]:  # which imports lazily. Of its names, compiled code can call only `evaluate`
                parts += ["solver", "functions"]
            if dots:
                places = [path.parents[len(dots) - 1].joinpath(*parts)]
            elif parts and parts[0] in (package, "estim"):
                folders = getattr(sys.modules.get(parts[0]), "__path__", ())
                places = [Path(folder, *parts[1:]) for folder in folders]
            else:
                continue
            for place in places:
                yield from filter(os.path.isfile, (Path(f"{place}.py"), place / "__init__.py"))


@cache
def _digest_of_sources(path: Path, package: str) -> str:
    found, waiting = {}, [path]
    while waiting:
        if (file := waiting.pop()) not in found:
            found[file], imports = _read(file, package)
            waiting += imports
    return hashlib.sha256(b"".join(sorted(found.values()))).hexdigest()[:16]


class _TemporaryLocator:
    """numba's last resort, where neither the installation nor the home folder is writable."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno
        self._folder = Path(tempfile.gettempdir(), f"labor-estim-{os.getuid()}")

    @classmethod
    def from_function(cls, function: Any, file: str) -> Self | None:
        if not hasattr(os, "getuid"):
            return None
        locator = cls(function, file)
        locator.ensure_cache_path()
        return locator

    def ensure_cache_path(self) -> None:
        """What is found there is run as code, so nobody else may be able to write to it."""
        self._folder.mkdir(mode=0o700, exist_ok=True)
        found = self._folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
            raise PermissionError(f"{self._folder} is not private")
        Path(self.get_cache_path()).mkdir(exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder / hashlib.sha256(os.fsencode(self._py_file)).hexdigest()[:16])

    def get_source_stamp(self) -> None:
        """The files' names hold the digest."""

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Files(CompileResultCacheImpl):
    """The digest is in the files' names, because an older index may hold types that can no longer be unpickled."""

    _locator_classes = (*CompileResultCacheImpl._locator_classes, _TemporaryLocator)

    def __init__(self, function: Any) -> None:
        self._digest = _digest_of_sources(Path(function.__code__.co_filename), function.__module__.partition(".")[0])
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        self._name = fullname
        return super().get_filename_base(f"{fullname}-{self._digest}", abiflags)

    def remove_outdated(self) -> None:
        for file in Path(self.locator.get_cache_path()).glob(f"{self._name}-*.nb[ic]"):
            if self._digest not in file.name:
                file.unlink(missing_ok=True)


class _Cache(FunctionCache):
    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            self._impl.remove_outdated()
            super().save_overload(signature, result)
