"""What every kind of file is reduced to: sheets of rows of cells."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from ..core.keys import redact
from ..errors import DataError

# Far above any table of series, and low enough that a wrong file cannot exhaust the memory
MAX_BYTES = 32 * 2**20
MAX_CELLS = 10_000_000
_LONGEST_QUOTE = 40  # characters of a cell in a message

Cell = str | float | datetime  # an empty cell is ""

# Full-width forms become ASCII. Unicode's own folding is not used: it would read 5¹ as 51.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-"), 0x2019: ord("'")}
_PLAIN |= dict.fromkeys([*range(32), *range(127, 160), 0x200B, 0x200E, 0x200F, 0xFEFF], ord(" "))


@dataclass(slots=True)
class Row:
    place: str  # for messages: "line 12"
    cells: list[Cell]
    gap: int = 0  # the blank rows just above it

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def count_filled(self) -> int:
        return sum(cell != "" for cell in self.cells)

    def first_text(self) -> str:
        return next((as_text(cell) for cell in self.cells if cell != ""), "")


@dataclass
class Sheet:
    rows: list[Row]  # none is empty
    separator: str | None = None  # of a text file
    usual_decimal: str | None = None  # the mark that this kind of file uses, where its numbers do not show it
    notes: list[str] = field(default_factory=list)
    title: str = ""  # of a workbook's sheet or an archive's member


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    kept = []
    gap = 0
    for row in rows:
        if any(cell != "" for cell in row.cells):
            row.gap = gap
            gap = 0
            kept.append(row)
        else:
            gap += 1
    return kept


def forward_fill(texts: Iterable[str]) -> list[str]:
    """Each blank filled from the text before it, as a merged cell is meant."""
    last = ""
    return [last := text or last for text in texts]


def as_cell(value: Any) -> Cell:
    """A value as a library gives it."""
    if value is None:
        return ""
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else clean(str(value))


def clean(text: str) -> str:
    """Text without padding, line breaks or invisible characters."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_PLAIN))
    return " ".join(text.split())


def slug(cell: Cell) -> str:
    """A heading reduced to its letters and digits, so that `Series ID:` and `series_id` are the same."""
    return re.sub(r"[\W_]+", "", cell.casefold()) if isinstance(cell, str) else ""


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell if isinstance(cell, str) else cell.isoformat(" ").removesuffix(" 00:00:00")


def quoted(cell: Cell) -> str:
    """A cell for a message: quoted, and cut if long. A key in it goes first, or the cut could leave half."""
    text = redact(as_text(cell))
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"it holds more than {MAX_BYTES // 2**20} MB, the limit for series files. "
            "Keep only the series you need; for CPS microdata use `estim data cps`."
        )


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise DataError(f"it makes a table of over {MAX_CELLS:,} cells. Keep only the series you need.")
