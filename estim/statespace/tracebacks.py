"""Say where in a user's code something went wrong."""

import linecache
import re
import sysconfig
import traceback
from pathlib import Path

_NOT_THEIRS = (str(Path(__file__).parents[1]), *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))


def is_users(path: str) -> bool:
    """Whether this file is neither the engine's, nor Python's, nor an installed library's."""
    installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return not (installed or path.startswith((*(f"{folder}/" for folder in _NOT_THEIRS), "<frozen", "<string")))


def _place(path: str, line: int) -> str:
    linecache.checkcache(path)  # the user may have edited the file since the last message
    return f"{path}, line {line}: {linecache.getline(path, line).strip()}".removesuffix(": ")


def explain(error: BaseException) -> str:
    """The error, and the innermost line of the user's that it passed through."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users(frame.filename)]
    where = f"\n  {_place(frames[-1].filename, frames[-1].lineno or 0)}" if frames else ""
    return f"{type(error).__name__}: {error}{where}"


def explain_compilation(error: BaseException) -> str:
    """The gist of numba's message, which runs to pages: its first complaint, and the user's line."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    noise = (
        "Failed in nopython", "No implementation of function Function(<function", ">>>", "There are", "- Of which",
        "Overload", "With argument", "Rejected as", "TypingError: Failed in", "During:", "File ", "No match",
    )  # fmt: skip
    complaint = next((line for line in lines if line and not line.startswith(noise)), lines[0])
    places = [(path, int(line)) for path, line in re.findall(r'File "([^"]+)", line (\d+)', text)]
    found = next(((path, line) for path, line in places if is_users(str(Path(path).resolve()))), None)
    return complaint.removeprefix("TypingError: ") + (f"\n  {_place(*found)}" if found else "")
