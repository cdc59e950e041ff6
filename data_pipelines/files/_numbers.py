"""Cells as numbers. A sheet has one decimal mark, which its own numbers must show or the user must name."""

import math
import re
from collections.abc import Sequence

from ..errors import DataError
from ._cells import Cell, Row, as_text, quoted

_FOOTNOTES = r"(?: ?\([A-Za-z0-9]{1,2}(?:, ?[A-Za-z0-9]{1,2})*\))*"  # BLS writes 136559(1) and 4.4(P)
# Eurostat and others write 4.2 b, 4.2p, 4.2 [r] or 4.2*. Letters that may scale a value (k, M, bn) are not flags.
_FLAG = (
    r"(?P<flag>(?: (?!bn|dec|feb|sep)[bcdefinprsuz]{1,3}| [aloxvA-FILNOPRSUVXZ]|(?<=\d)[bdepruEPR])?(?: ?@[A-Z])?"
    r"(?: ?\[[A-Za-z0-9, ]{1,12}\])?(?: ?[*†‡ᵖʳᵉᴱ]{1,3})?)"
)
_MISSING = re.compile(
    rf"(?i:\.{{0,3}}|--?|[–—…:]|#?n/?a|n\.a\.|<na>|nan|nd|null|none|: m|\[[a-z]\]){_FOOTNOTES}(?:(?<=.){_FLAG})?"
)
MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, and the one between thousands


def _grammar(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?:[ ']\d{{3}})+)"
    return re.compile(rf"([+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+))([eE][+-]?\d+)?( ?%)?{_FOOTNOTES}{_FLAG}")


_GRAMMARS = {name: _grammar(*marks) for name, marks in MARKS.items()}
_TO_PLAIN = {name: str.maketrans(mark, ".", other + " '") for name, (mark, other) in MARKS.items()}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (
        isinstance(cell, str) and any(grammar.fullmatch(cell) for grammar in _GRAMMARS.values())
    )


def resembles_number(cell: Cell) -> bool:
    """Also true of a number with an unknown flag or unit, which must be reported and not passed over as text."""
    return is_number(cell) or re.fullmatch(r"[+-]?\d[\d,.]*[.,]\d+ ?[^\d\s.,]{1,4}", as_text(cell)) is not None


def _is_flagged(cell: Cell, decimal: str) -> bool:
    match = isinstance(cell, str) and not cell[-1:].isdigit() and _GRAMMARS[decimal].fullmatch(cell)
    return bool(match and match["flag"])


def decimal_mark(columns: Sequence[tuple[Sequence[Cell], Sequence[Row]]], usual: str | None) -> str:
    """The mark that the numbers show. 1,234 and 1.234 show nothing: either mark can group thousands."""
    proof: dict[str, tuple[str, Row]] = {}
    doubts: list[tuple[str, Row]] = []
    for cells, rows in columns:
        doubtful: dict[str, tuple[str, Row]] = {}
        proven = set()
        grouped = False
        for cell, row in zip(cells, rows, strict=True):
            if not isinstance(cell, str) or ("." not in cell and "," not in cell):
                continue
            fits = [name for name, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
            if len(fits) == 2:
                doubtful.setdefault("point" if "." in cell else "comma", (cell, row))
            elif fits:
                proof.setdefault(fits[0], (cell, row))
                proven.add(fits[0])
                grouped = grouped or MARKS[fits[0]][1] in cell
        for name, example in doubtful.items():
            if proven - {name} and not grouped:  # one typo, 22,5 among 22.256, must not scale the rest
                raise _ambiguous(*example)
            doubts.append(example)
    if len(proof) == 2:
        (one, one_row), (other, other_row) = proof.values()
        raise DataError(
            f"{quoted(one)} ({one_row.place}) and {quoted(other)} ({other_row.place}) use different decimal "
            "marks. Use one mark throughout."
        )
    if proof:
        return next(iter(proof))
    for cell, row in doubts:
        if usual is None or MARKS[usual][0] not in cell:
            raise _ambiguous(cell, row)
    return usual or "point"


def _ambiguous(cell: str, row: Row) -> DataError:
    return DataError(
        f"{row.place}: the mark in {quoted(cell)} could set off decimals or thousands. "
        "Say which the decimal mark is, with --decimal point or --decimal comma."
    )


def value(cell: Cell, row: Row, name: str, decimal: str) -> float:
    number = cell if isinstance(cell, float) else None
    if isinstance(cell, str):
        if match := _GRAMMARS[decimal].fullmatch(cell):
            digits = match[1].translate(_TO_PLAIN[decimal])
            exponent, percent = match.group(2, 3)
            if exponent:
                number = float(digits + exponent) / (100 if percent else 1)
            else:
                number = float(digits + "e-2" if percent else digits)
        elif is_missing(cell):
            return math.nan
    if number is not None and math.isfinite(number):
        return number
    if number is None and is_number(cell):
        raise DataError(f"{row.place}: {quoted(cell)} is no number with a decimal {decimal}. Check --decimal.")
    raise DataError(
        f"{row.place}: {quoted(cell)} in {quoted(name)} is not a number. "
        "Correct it, or leave the cell empty for a missing value."
    )


def conversions(name: str, cells: list[Cell], decimal: str) -> list[str]:
    """Notes on what `value` does to these cells beyond reading their digits."""
    notes = []
    if any(isinstance(cell, str) and "%" in cell for cell in cells):
        notes.append(f"Percent signs in {quoted(name)} were read as hundredths: 5% is 0.05.")
    if any(_is_flagged(cell, decimal) for cell in cells):
        notes.append("Letters and marks after values were taken for flags, such as p for provisional, and dropped.")
    return notes
