"""Files that are replaced atomically: a reader sees the old one or the new one, never a part."""

import errno
import json
import math
import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, MachineError

if TYPE_CHECKING:
    import pandas as pd

# What network file systems answer when they lack flock or fsync
UNSUPPORTED = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL


def plain(value: Any) -> Any:
    """As JSON data. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_bytes(path: Path, content: bytes) -> None:
    """To a draft, which takes the place of `path` if nothing goes wrong."""
    target = path.resolve()  # through a link, and not over it
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            _sync(draft)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise MachineError(f"cannot write {path}: {error.strerror}. Make room, or choose another place") from error


def _sync(path: Path) -> None:
    try:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=1, ensure_ascii=False) + "\n"


def write_json(path: Path, value: Any) -> None:
    write_text(path, json_text(value))


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON ({error}): mend or restore it") from error


def _as_text(name: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = str(name)
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else text


def table_text(frame: "pd.DataFrame") -> str:
    """CSV with each period's first day as `date`, and numbers that read back exactly."""
    dates: Any = frame.index
    days = [f"{day.year:04d}-{day.month:02d}-01" for day in dates.asfreq("M", how="S")]
    words = {str(name): frame[name].map(_as_text) for name in frame.select_dtypes(exclude="number")}
    return frame.assign(**words).set_axis(days).rename(columns=_as_text).to_csv(index_label="date", lineterminator="\n")


def read_table(path: Path, frequency: str) -> "pd.DataFrame":
    import pandas as pd

    try:
        frame = pd.read_csv(path, index_col="date", dtype=object).astype(float)  # by Python's exact parser
        frame.index = pd.PeriodIndex(frame.index, freq="D").asfreq(frequency)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} ({error}): restore it") from error
    return frame.rename(columns=lambda name: name.removeprefix("'"))
