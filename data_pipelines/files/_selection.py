"""Choosing series by name, and renaming them."""

import difflib
from collections.abc import Collection, Iterable

from ..errors import DataError
from ._cells import clean, quoted

_LISTED = 8  # names in a message, which should stay short


def choose(requests: Iterable[str], names: Collection[str], missing_ok: bool) -> dict[str, str]:
    """New name to the file's name, for each NAME or NEW=OLD. Letter case matters only where two names need it."""
    folded: dict[str, list[str]] = {}
    for name in names:
        folded.setdefault(name.casefold(), []).append(name)
    chosen: dict[str, str] = {}
    for request in map(clean, requests):
        is_renamed = "=" in request and request.casefold() not in folded
        new, old = (part.strip() for part in request.split("=", 1)) if is_renamed else (None, request)
        if new == "" or not old:
            raise DataError(f"--series {quoted(request)} lacks a name. Write it like UNRATE or ur=UNRATE.")
        alike = folded.get(old.casefold(), [])
        found = old if old in alike else alike[0] if len(alike) == 1 else None
        if found is None and (alike or not missing_ok):
            raise _unknown(old, names, new)
        if found is not None and chosen.setdefault(new or found, found) != found:
            raise DataError(f"--series gives the name {quoted(new or found)} to two series. Rename one.")
    return chosen


def _unknown(name: str, names: Collection[str], new: str | None) -> DataError:
    if new in names:
        return DataError(f"it has no series {quoted(name)}. The new name comes first: --series {name}={new}.")
    listed = list(names)
    if len(listed) > _LISTED:
        containing = [other for other in names if name.casefold() in other.casefold()]
        listed = (containing or difflib.get_close_matches(name, names, _LISTED) or listed)[:_LISTED]
    more = f" and {len(names) - len(listed)} more, which `estim data read` shows" if len(listed) < len(names) else ""
    return DataError(f"it has no series {quoted(name)}. Give --series one of {', '.join(map(repr, listed))}{more}.")
