"""Replies of FRED's and BLS's interfaces, in JSON or XML, as sheets."""

import json
import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from ..core.keys import sanitize
from ..errors import DataError
from ._cells import Cell, Row, Sheet, clean

_AGAIN = "Download the series again."
_ONLY_DESCRIBES = "it describes a FRED series but holds no observations. Download series/observations instead."


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise DataError(f"it is not valid JSON ({error}). {_AGAIN}") from None


def parse_xml(text: str) -> ElementTree.Element:
    if re.search(r"<!doctype|<(html|body|table)\b", text, re.IGNORECASE):
        raise DataError(f"it is a web page, not data. {_AGAIN}")
    try:
        return ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise DataError(f"it is not valid XML ({error}). {_AGAIN}") from None


def from_json(text: str) -> Sheet:
    reply = _members(parse_json(text))
    if "error_message" in reply:
        raise DataError(f"it is an error from FRED: {sanitize(reply['error_message'])}. {_AGAIN}")
    if "seriess" in reply:
        raise DataError(_ONLY_DESCRIBES)
    if "observations" in reply:
        return _fred(reply, [_members(item) for item in _items(reply["observations"])])
    if "results" in reply:
        return from_bls(reply)
    raise DataError("it is JSON, but not a reply from FRED or BLS. Save the series as CSV.")


def from_xml(text: str) -> Sheet:
    root = parse_xml(text)
    if root.tag == "error":
        raise DataError(f"it is an error from FRED: {sanitize(root.get('message'))}. {_AGAIN}")
    if root.tag == "seriess":
        raise DataError(_ONLY_DESCRIBES)
    if root.tag.endswith("codeBook"):
        raise DataError("it describes an IPUMS extract. Read microdata with `estim data cps`.")
    if root.tag != "observations":
        raise DataError("it is XML, but not a reply from FRED. Save the series as CSV.")
    return _fred(root.attrib, [child.attrib for child in root])


def bls_messages(reply: Any) -> list[str]:
    messages = _members(reply).get("message") or []
    return [sanitize(message) for message in (messages if isinstance(messages, list) else [messages])]


def from_bls(reply: Any) -> Sheet:
    messages = bls_messages(reply)
    reply = _members(reply)
    if str(reply.get("status", "REQUEST_SUCCEEDED")).strip().upper() != "REQUEST_SUCCEEDED":
        raise DataError(f"BLS refused the request: {'; '.join(messages) or 'no reason given'}. Try again later.")
    rows = [Row("the start", ["series id", "year", "period", "value"])]
    for results in _items(reply.get("results")):
        for series in map(_members, _items(_members(results).get("series"))):
            for number, item in enumerate(map(_members, _items(series.get("data"))), 1):
                place = f"observation {number} of {sanitize(series.get('seriesid'))}"
                rows.append(_row(place, {"seriesid": series.get("seriesid"), **item}, "seriesid year period value"))
    return Sheet(rows, usual_decimal="point", notes=[f"BLS says: {message}." for message in messages])


def _fred(head: Mapping[str, Any], observations: list[dict[str, Any]]) -> Sheet:
    rows = [_row(f"observation {number}", item, "date value") for number, item in enumerate(observations, 1)]
    count = str(head.get("count", ""))
    notes = []
    if re.fullmatch(r"\d{1,9}", count) and int(count) > len(rows):
        notes.append(f"This is one page of FRED's reply: {len(rows)} of {count} observations.")
    return Sheet(rows, usual_decimal="point", notes=notes)


def _row(place: str, item: Mapping[str, Any], fields: str) -> Row:
    cells: list[Cell] = []
    for name in fields.split():
        if name not in item or (name != "value" and not item[name]):
            raise DataError(f"{place} has no {name}. {_AGAIN}")
        cells.append("" if item[name] is None else clean(str(item[name])))
    return Row(place, cells)


def _members(value: Any) -> dict[str, Any]:
    return {name.casefold(): item for name, item in value.items()} if isinstance(value, dict) else {}


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] if value else []
