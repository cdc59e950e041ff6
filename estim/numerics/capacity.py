"""How much memory this process may still take, so that a job that cannot fit is refused before it starts.

Waiting for a MemoryError is not enough: Linux grants memory that it does not have, and kills the process that uses it.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import MachineError

_PROC, _GROUPS = Path("/proc"), Path("/sys/fs/cgroup")
_SMALL = 50e6  # bytes, which are not worth a look at the limits in each of a run's many passes
_RESERVE = 200e6  # bytes, for the compiler, the threads and whatever an estimate leaves out


def require_memory(size: float, job: str, remedy: str, processes: int = 1) -> None:
    """Raise unless each of so many processes can have `size` more bytes."""
    if size * processes < _SMALL:
        return
    for needed, free in ((size, _free_to_a_process()), (size * processes, _free_to_all())):
        if needed + _RESERVE > free:
            raise MachineError(
                f"{job} would need about {_in_words(needed + _RESERVE)} of memory, and {_in_words(free)} is free: "
                f"{remedy}"
            )


def _in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size, 0) / 1e6:.0f} MB"


def _number(path: Path, label: str = "", default: float = math.inf) -> float:
    """The number after this label at the start of a line. A missing file, "max" and "unlimited" give the default."""
    with suppress(OSError):
        if found := re.search(rf"^{label}:?[ \t]*(\d+)( kB)?", path.read_text(errors="replace"), re.MULTILINE):
            return int(found[1]) * (1024 if found[2] else 1)
    return default


def _free_to_a_process() -> float:
    """Under `ulimit -v` and `ulimit -d`."""
    return min(
        _number(_PROC / "self/limits", limit) - _number(_PROC / "self/status", used, 0)
        for limit, used in (("Max address space", "VmSize"), ("Max data size", "VmData"))
    )


def _free_to_all() -> float:
    """On the machine, and in the control groups by which containers and SLURM set their limits."""
    free = _number(_PROC / "meminfo", "MemAvailable") + _number(_PROC / "meminfo", "SwapFree", 0)
    if free == math.inf:
        with suppress(AttributeError, OSError, ValueError):  # Windows raises MemoryError in good time
            free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([free, *_free_in_groups()])


def _free_in_groups() -> Iterator[float]:
    """A group's parents bind it too. Cached files are not counted as used, because they give way."""
    with suppress(OSError):
        for controllers, path in re.findall(r"^\d+:(memory|):/(.*)", (_PROC / "self/cgroup").read_text(), re.MULTILINE):
            limit, used = ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")
            for group in (Path(path), *Path(path).parents):
                folder = _GROUPS / controllers / group
                yield _number(folder / limit) - _number(folder / "memory.stat", used, 0)
