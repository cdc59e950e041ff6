"""BLS's interface. It answers a request for too many years with success and only the oldest of them.

So we ask for ten years at a time, the limit without a key, from this year backwards, and check that the
pieces join up.
"""

import re
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from .. import _keys, _periods
from .._catalogue import CATALOGUE
from .._http import Service
from ..errors import DataError
from ..files import _replies
from ..files._reader import from_sheets

ADDRESS = "https://api.bls.gov"

_PATH = "/publicAPI/v2/timeseries/data"
_YEARS = 10
_SERIES = 25  # in one request
_OLDEST = 1900


@dataclass
class _Collected:
    name: str
    pieces: list[pd.Series] = field(default_factory=list)  # oldest first
    complete: bool = False

    def add(self, piece: pd.Series | None, first: int, last: int) -> None:
        """Take the reply for the years from `first` to `last`."""
        begins = CATALOGUE[self.name].first_year if self.name in CATALOGUE else None
        if piece is None:
            if begins:
                raise DataError(f"BLS sent nothing of {self.name} for {first} to {last}. Try again later.")
            self.complete = bool(self.pieces)  # a discontinued series has none in recent years
            return
        index = _periods.index_of(piece)
        joins = not self.pieces or (
            index.freqstr == _periods.index_of(self.pieces[0]).freqstr and index[-1] + 1 == self.pieces[0].index[0]
        )
        starts_late = index[0] != pd.Period(year=first, month=1, freq=index.freqstr)
        if (
            index[0].year < first
            or index[-1].year > last
            or not joins
            or (begins and index[0].year > max(first, begins))
        ):
            raise DataError(
                f"BLS was asked for {self.name} from {first} to {last}, and sent {index[0]} to {index[-1]}. "
                "Part of the series would be lost. Try again later."
            )
        self.pieces.insert(0, piece)
        self.complete = starts_late or (begins is not None and first <= begins)


def download(service: Service, names: list[str]) -> dict[str, pd.Series]:
    collected = [_Collected(name) for name in names]
    for at in range(0, len(collected), _SERIES):
        _collect(service, collected[at : at + _SERIES])
    return {c.name: pd.concat(c.pieces) if c.pieces else pd.Series(dtype=float) for c in collected}


def _collect(service: Service, batch: list[_Collected]) -> None:
    last, years = date.today().year, _YEARS
    while (unfinished := [c for c in batch if not c.complete]) and last >= _OLDEST:
        first = last - years + 1
        service.progress(f"{', '.join(c.name for c in unfinished)} from BLS, {first} to {last}")
        found, messages = _request(service, [c.name for c in unfinished], first, last)
        if cut := re.search(r"range has been reduced\D*(\d*)", messages, re.IGNORECASE):
            if not 0 < int(cut[1] or 0) < years:
                raise DataError(f"BLS cut a request for {years} years short: {messages}. Try again later.")
            years = int(cut[1])
            continue
        if re.search("does not exist|invalid series", messages, re.IGNORECASE):
            raise DataError(f"BLS says: {messages}. Check the series' name.")
        for series in unfinished:
            series.add(found.get(series.name), first, last)
        last = first - 1


def _request(service: Service, names: list[str], first: int, last: int) -> tuple[dict[str, pd.Series], str]:
    payload = {"seriesid": names, "startyear": str(first), "endyear": str(last)}
    if key := _keys.get(_keys.BLS):
        payload["registrationkey"] = key
    url = service.url if service.url.endswith("timeseries/data") else service.url + _PATH
    reply = service.fetch(f"{url}/", payload)
    if reply.status != 200 or not reply.text.lstrip().startswith("{"):
        raise DataError(f"BLS sent {reply.kind} instead of the series. Try again later, or check --bls-url.")
    try:
        parsed = _replies.parse_json(reply.text)
        sheet = _replies.from_bls(parsed)
        found = from_sheets([sheet], "value")[0] if len(sheet.rows) > 1 else {}
    except DataError as error:
        hint = f" A key in {_keys.BLS} raises the daily quota." if "threshold" in str(error) and not key else ""
        raise DataError(f"BLS's reply cannot be used: {error}{hint}") from None
    return found, "; ".join(_replies.bls_messages(parsed))
