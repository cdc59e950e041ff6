"""The one rule for writing over a file.

A command may replace what it wrote itself, unedited. It never replaces one of its inputs, and anything else only when
it is forced to. What it wrote is known by a hash, kept in the hidden folder `.estim` beside the file.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from ..errors import InputError
from .files import write_bytes, write_json

_LEDGER = ".estim"


@dataclass(frozen=True)
class Outputs:
    """`vouched` has more hashes of what this command wrote, from a record such as a data file's provenance."""

    command: str
    inputs: Sequence[Path] = ()
    force: bool = False
    vouched: frozenset[str] = field(default=frozenset(), kw_only=True)

    def check(self, *paths: Path) -> None:
        """Raises if one of these files may not be written. Call it before the work, so that none is lost."""
        for path in paths:
            if place := next((parent for parent in path.parents if parent.exists() and not parent.is_dir()), None):
                raise InputError(f"cannot write {path}, because {place} is not a folder: choose another name")
            if not path.exists():
                continue
            if not path.is_file():
                raise InputError(f"cannot write {path}, which is not an ordinary file: choose another name")
            if self._is_input(path):
                raise InputError(f"the output would overwrite {path}, which is also an input: choose another name")
            if not (self.force or self.owns(path)):
                how = (
                    "has been edited since it was written"
                    if self.has_written(path)
                    else f"`{self.command}` did not write"
                )
                raise InputError(
                    f"the output would overwrite {path}, which {how}: move it, choose another name, or add --force"
                )

    def owns(self, path: Path) -> bool:
        """Whether this command wrote the file as it is."""
        return path.is_file() and file_hash(path) in {*self._hashes(path), *self.vouched}

    def has_written(self, path: Path) -> bool:
        return bool(self._hashes(path))

    def write(self, contents: Mapping[Path, bytes | str]) -> None:
        """None of these files is written unless all may be."""
        files = {path: text.encode() if isinstance(text, str) else text for path, text in contents.items()}
        self.check(*files)
        for path, content in files.items():
            # The file that is there stays on record too, so that a write that is cut short can be repeated.
            hashes = [hashlib.sha256(content).hexdigest(), *([file_hash(path)] if self.owns(path) else [])]
            write_json(_entry(path), {"command": self.command, "sha256": hashes})
            write_bytes(path, content)

    def remove(self, path: Path) -> None:
        """Delete a file that this command no longer writes, if it is still the command's own and not an input."""
        if self.owns(path) and not self._is_input(path):
            path.unlink()
            _entry(path).unlink(missing_ok=True)

    def set_aside(self, path: Path) -> Path | None:
        """Make room without asking: a file that is not the command's own gets a new name, which is returned."""
        if not path.is_file() or self.owns(path):
            return None
        names = (path.with_stem(f"{path.stem}-earlier" + f"-{k}" * (k > 1)) for k in count(1))
        return path.rename(next(name for name in names if not os.path.lexists(name)))

    def _is_input(self, path: Path) -> bool:
        return any(source.exists() and path.samefile(source) for source in self.inputs)

    def _hashes(self, path: Path) -> list[str]:
        try:
            record = json.loads(_entry(path).read_bytes())
            return list(record["sha256"]) if record["command"] == self.command else []
        except (OSError, ValueError, KeyError, TypeError):
            return []


def file_hash(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _entry(path: Path) -> Path:
    target = path.resolve()
    return target.parent / _LEDGER / target.name
