"""FRED: its interface through fredapi when there is a key, and else its public CSV downloads."""

import re
from datetime import date
from urllib.parse import quote, urlencode
from xml.etree.ElementTree import Element

import fredapi
import pandas as pd

from ..core import keys
from ..errors import DataError
from ..files import _replies, _text
from ..files._assembly import from_sheets
from ..files._cells import Row, Sheet, as_text
from ._http import Reply, Service, TransientError


def address(as_of: date | None) -> str:
    if keys.get(keys.FRED):
        return "https://api.stlouisfed.org"
    return "https://alfred.stlouisfed.org" if as_of else "https://fred.stlouisfed.org"


def if_slow() -> str:
    """FRED's public downloads time out far more often than its interface."""
    return "" if keys.get(keys.FRED) else f"put a free key in {keys.FRED} to use FRED's faster interface"


def download(service: Service, name: str, as_of: date | None) -> pd.Series:
    root = service.url.removesuffix("/fred")
    key = keys.get(keys.FRED)
    series = _with_key(service, root, key, name, as_of) if key else _keyless(service, root, name, as_of)
    if as_of and series.count() and series.dropna().index[-1].start_time.date() > as_of:
        raise DataError(f"FRED sent values dated after {as_of}, so not that vintage. Try a later --as-of.")
    return series


class _Client(fredapi.Fred):
    """fredapi over our own requests, since its own have no timeout or retry, and can show the key."""

    def __init__(self, service: Service, root: str, key: str) -> None:
        # The parent's constructor is not called: it can replace urllib's opener for the whole process.
        self.service = service
        self.root_url = f"{root}/fred"
        self.api_key = key
        self.total = 0  # observations on all pages, according to the last reply

    def _Fred__fetch_data(self, url: str) -> Element:
        reply = self.service.fetch(f"{url}&{urlencode({'api_key': self.api_key})}", check=_check_complete)
        if reply.status != 200 or (root := _xml(reply)) is None or root.tag != "observations":
            raise _error_from(reply)
        self.total = int(root.get("count", len(root)))
        return root


def _with_key(service: Service, root: str, key: str, name: str, as_of: date | None) -> pd.Series:
    client = _Client(service, root, key)
    vintage = dict.fromkeys(("realtime_start", "realtime_end"), as_of.isoformat()) if as_of else {}
    values: dict[pd.Timestamp, float] = {}
    while True:
        try:
            page = client.get_series(quote(name, safe=""), offset=len(values), **vintage)
        except DataError:
            raise
        except (ValueError, TypeError):
            page = None
        if page is None:
            raise DataError("FRED's reply has a date or value that cannot be read. Try again later.")
        before = len(values)
        values.update(page.items())
        if len(values) >= client.total:
            break
        if len(values) == before:
            raise DataError(f"FRED sent {len(values)} of {client.total} observations. Try again later.")
        service.progress(f"{name}: {len(values)} of {client.total} observations")
    if not values:
        return pd.Series(dtype=float)
    rows = [Row(f"observation {i}", [str(day)[:10], as_text(float(v))]) for i, (day, v) in enumerate(values.items(), 1)]
    return from_sheets([Sheet([Row("", ["date", "value"]), *rows])], name, decimal="point")[0]["value"]


def _keyless(service: Service, root: str, name: str, as_of: date | None) -> pd.Series:
    page, vintage = ("alfredgraph", {"vintage_date": as_of}) if as_of else ("fredgraph", {})
    reply = service.fetch(f"{root}/graph/{page}.csv?{urlencode({'id': name, **vintage})}", check=_check_complete)
    header, _, body = reply.text.partition("\n")
    form = rf"(?:observation_)?date,{re.escape(name)}(?:_(\d{{8}}))?"
    match = re.fullmatch(form, header.strip(), re.IGNORECASE)
    if reply.status != 200 or not match:
        raise _error_from(reply)
    if as_of and match[1] and match[1] > f"{as_of:%Y%m%d}":
        raise DataError(f"FRED sent the vintage {match[1]}, as it has none that old. Try a later --as-of.")
    if not body.strip():
        return pd.Series(dtype=float)
    found, notes = from_sheets([_text.sheet(reply.text)], name, decimal="point")
    if notes or len(found) != 1:
        raise DataError("FRED's reply is not a plain table of the series. Try again later.")
    return next(iter(found.values()))


def _check_complete(reply: Reply) -> None:
    """A reply that states no length, or came through a proxy, shows that it was cut only by how it ends."""
    is_csv = re.match(r"(observation_)?date,", reply.text, re.IGNORECASE)
    if (is_csv and not reply.text.endswith(("\n", "\r"))) or ("<observations" in reply.text and _xml(reply) is None):
        raise TransientError("broke off in the middle of its reply")


def _xml(reply: Reply) -> Element | None:
    try:
        return _replies.parse_xml(reply.text)
    except DataError:
        return None


def _error_from(reply: Reply) -> DataError:
    root = _xml(reply)
    in_json = re.search(r'"error_message"\s*:\s*"([^"]*)"', reply.text)
    said = root.get("message") if root is not None and root.tag == "error" else in_json and in_json[1]
    if said:
        remedy = f"Correct or unset {keys.FRED}" if "api_key" in said else "Check the series' name and any --as-of"
        return DataError(f"FRED says: {keys.sanitize(said)}. {remedy}.")
    if reply.status in (400, 404):
        return DataError(f"FRED does not know it (status {reply.status}). Check the series' name and any --fred-url.")
    return DataError(f"FRED sent {reply.kind} instead of the series. Try again later, or check --fred-url.")
