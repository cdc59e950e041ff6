"""BLS's interface. It answers a request for too many years with success and only the oldest of them.

So we ask for ten years at a time, the limit without a key, from this year backwards, and check that the
pieces join up. It reports other failures under success too, so its messages are always read.
"""

import re
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from ..core import keys, periods
from ..core.catalogue import CATALOGUE
from ..errors import DataError
from ..files import _replies
from ..files._assembly import from_sheets
from ._http import Reply, Service, TransientError

ADDRESS = "https://api.bls.gov"

_PATH = "/publicAPI/v2/timeseries/data"
_YEARS = 10  # in one request: the limit without a key
_SERIES = 25  # likewise
_OLDEST = 1900  # where the search for a discontinued series gives up
_BENIGN_MESSAGE = re.compile(r"no data available|catalog|calculations|range has been reduced", re.IGNORECASE)
_UNKNOWN_SERIES = re.compile(r"does not exist|invalid series", re.IGNORECASE)


@dataclass
class _PartialSeries:
    name: str
    pieces: list[pd.Series] = field(default_factory=list)  # oldest first
    complete: bool = False
    may_have_begun: bool = False  # the oldest piece lacks its first year, so the series starts there or has a gap

    def add(self, piece: pd.Series | None, first: int, last: int, messages: list[str]) -> None:
        """Take the reply for the years from `first` to `last`."""
        begins = CATALOGUE[self.name].first_year if self.name in CATALOGUE else None
        said = [text for text in messages if not _BENIGN_MESSAGE.search(text)]
        nothing_older = all(map(_UNKNOWN_SERIES.search, said)) if piece is None else piece.index[0].year > last
        if self.may_have_begun and nothing_older:
            self.complete = True
            return
        if piece is None:
            if said:
                remedy = "Check the series' name" if any(map(_UNKNOWN_SERIES.search, said)) else "Try again later"
                raise DataError(f"BLS says: {'; '.join(said)}. {remedy}.")
            if begins:
                raise DataError(f"BLS sent nothing of {self.name} for {first} to {last}. Try again later.")
            self.complete = bool(self.pieces)  # a discontinued series has none in recent years
            return
        index = periods.index_of(piece)
        gap_admitted = any(re.search(rf"no data.*{re.escape(self.name)}.*{last}", text, re.I) for text in messages)
        if (
            index[0].year < first
            or index[-1].year > last
            or (self.pieces and not _are_contiguous(piece, self.pieces[0], gap_admitted or self.may_have_begun))
            or (begins and index[0].year > max(first, begins))
        ):
            raise DataError(
                f"BLS was asked for {self.name} from {first} to {last}, and sent {index[0]} to {index[-1]}. "
                "Part of the series would be lost. Try again later."
            )
        self.pieces.insert(0, piece)
        self.may_have_begun = index[0].year > first
        self.complete = begins is not None and first <= begins


def _are_contiguous(older: pd.Series, newer: pd.Series, any_gap: bool) -> bool:
    """Whether two pieces are as close as their own values are: some series skip every other month, or a season."""
    if periods.frequency(older) != periods.frequency(newer):
        return False
    steps = [np.diff(periods.ordinals(periods.index_of(piece.dropna()))).max(initial=1) for piece in (older, newer)]
    return any_gap or newer.index[0].ordinal - older.index[-1].ordinal <= max(steps)


def download(service: Service, names: list[str]) -> dict[str, pd.Series]:
    collected = [_PartialSeries(name) for name in names]
    for at in range(0, len(collected), _SERIES):
        _collect(service, collected[at : at + _SERIES])
    return {c.name: periods.regular(pd.concat(c.pieces)) if c.pieces else pd.Series(dtype=float) for c in collected}


def _collect(service: Service, batch: list[_PartialSeries]) -> None:
    last = date.today().year
    years = _YEARS
    while (unfinished := [c for c in batch if not c.complete]) and last >= _OLDEST:
        first = last - years + 1
        service.progress(f"{', '.join(c.name for c in unfinished)} from BLS, {first} to {last}")
        found, messages = _request(service, [c.name for c in unfinished], first, last)
        said = "; ".join(messages)
        if cut := re.search(r"range has been reduced\D*(\d*)", said, re.IGNORECASE):
            if not 0 < int(cut[1] or 0) < years:
                raise DataError(f"BLS cut a request for {years} years short: {said}. Try again later.")
            years = int(cut[1])
            continue
        for series in unfinished:
            series.add(found.get(series.name), first, last, messages)
        last = first - 1


def _request(service: Service, names: list[str], first: int, last: int) -> tuple[dict[str, pd.Series], list[str]]:
    payload = {"seriesid": names, "startyear": str(first), "endyear": str(last)}
    if key := keys.get(keys.BLS):
        payload["registrationkey"] = key
    url = service.url if service.url.endswith("timeseries/data") else service.url + _PATH
    reply = service.fetch(f"{url}/", payload, _check_complete)
    if reply.status != 200 or not reply.text.lstrip().startswith("{"):
        raise DataError(f"BLS sent {reply.kind} instead of the series. Try again later, or check --bls-url.")
    try:
        parsed = _replies.parse_json(reply.text)
        sheet = _replies.from_bls(parsed)
        found = from_sheets([sheet], "value")[0] if len(sheet.rows) > 1 else {}
    except DataError as error:
        raise DataError(f"BLS's reply cannot be used: {error}") from None
    return found, _replies.bls_messages(parsed)


def _check_complete(reply: Reply) -> None:
    """Stop at a refusal whose remedy we know. Ask again if the reply was cut, or a series was locked."""
    if not reply.text.lstrip().startswith("{"):
        return
    try:
        said = "; ".join(_replies.bls_messages(_replies.parse_json(reply.text)))
    except DataError:
        raise TransientError("broke off in the middle of its reply") from None
    has_key = bool(keys.get(keys.BLS))
    if re.search(r"\blocked\b", said, re.IGNORECASE):
        raise TransientError(f"says: {said}", "It is being updated: try again in a few minutes")
    if "threshold" in said:
        hint = "" if has_key else f", or put a free key in {keys.BLS} to raise the quota"
        raise DataError(f"BLS says: {said}. Try again tomorrow{hint}.")
    if has_key and re.search(r"key\b.*(invalid|expired|not valid)|(invalid|expired).*key\b", said, re.IGNORECASE):
        raise DataError(f"BLS says: {said}. A key lasts a year: register again and set {keys.BLS}, or unset it.")
