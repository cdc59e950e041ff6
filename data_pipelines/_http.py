"""Requests with a timeout, retries and a size limit, whose failures never show a URL: it may hold a key."""

import io
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, BinaryIO

import httpx

from . import _keys
from .errors import DataError

Progress = Callable[[str], None]

_WAITS = (1, 2, 4)  # seconds before each further try
_LONGEST_WAIT = 120
_PASSING = {408, 429, *range(500, 600)}
_LOGGERS = ("httpx", "httpcore.http11")  # the first logs every URL, the second every reply's headers
_SLOWEST = 10_000  # bytes a second; a reply that only drips would never time out


@dataclass
class Reply:
    status: int
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode("utf-8-sig", errors="replace")

    @property
    def kind(self) -> str:
        """What an unusable reply is, for a message. Its text is not shown."""
        start = self.text.lstrip()[:1]
        what = "a web page" if start == "<" else "something else" if start else "an empty reply"
        return f"{what} (status {self.status})"


class Service:
    """One service at one address, as a context manager."""

    def __init__(self, name: str, url: str, flag: str, timeout: float, progress: Progress) -> None:
        if not 0 < timeout < 1e6:
            raise DataError(f"--timeout is {timeout}. Give a positive number of seconds.")
        self.name, self.url, self.timeout, self.progress = name, url.strip().rstrip("/"), timeout, progress
        try:
            address = httpx.URL(self.url)
            usable = address.scheme in ("http", "https") and address.host and not (address.query or address.fragment)
        except (httpx.InvalidURL, UnicodeError):
            usable = False
        if not usable:
            raise DataError(f"{flag} is not a usable address. Write it like https://host/path, with no query.")
        self.host = address.netloc.decode()

    def __enter__(self) -> "Service":
        direct = dict.fromkeys(("all://localhost", "all://127.0.0.1"))  # no proxy can reach these
        self._client = httpx.Client(timeout=self.timeout, mounts=direct)
        for logger in _LOGGERS:
            logging.getLogger(logger).addFilter(self._redact)
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()
        for logger in _LOGGERS:
            logging.getLogger(logger).removeFilter(self._redact)

    def _redact(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = _keys.redact(record.getMessage()), None
        return True

    def fetch(self, url: str, payload: Any = None) -> Reply:
        """GET, or POST if there is a JSON payload. Any status that retrying will not mend is returned."""
        body = io.BytesIO()
        return Reply(self.save(url, body, 32 * 2**20, payload), body.getvalue())

    def save(self, url: str, sink: BinaryIO, limit: int, payload: Any = None) -> int:
        """Write the reply's body to `sink` and return its status."""
        for wait in (*_WAITS, None):
            sink.seek(0)
            sink.truncate()
            asked = 0.0
            try:
                status, asked = self._once(url, sink, limit, payload)
                if status not in _PASSING:
                    return status
                trouble = "is limiting requests (status 429)" if status == 429 else f"answered status {status}"
            except httpx.TimeoutException:
                trouble = f"did not answer within {self.timeout:g} s (--timeout)"
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                trouble = f"could not be reached or broke off ({type(error).__name__})"
            if wait is None or asked > _LONGEST_WAIT:
                break
            self.progress(f"{self.name} {trouble}; trying again in {max(wait, asked):.0f} s")
            time.sleep(max(wait, asked))
        # Raised out here, so that the library's exception, which holds the URL, is not chained to it.
        raise DataError(f"{self.name} at {self.host} {trouble}. Check the connection, or try again later.")

    def _once(self, url: str, sink: BinaryIO, limit: int, payload: Any) -> tuple[int, float]:
        method, began = "GET" if payload is None else "POST", time.monotonic()
        # A redirected POST would carry the key in its body to wherever it is sent.
        with self._client.stream(method, url, json=payload, follow_redirects=payload is None) as response:
            for chunk in response.iter_bytes():
                sink.write(chunk)
                if sink.tell() > limit:
                    raise DataError(f"{self.name} sent more than {limit // 2**20} MB. Check its address.")
                if time.monotonic() - began > 2 * self.timeout + sink.tell() / _SLOWEST:
                    raise httpx.ReadTimeout("too slow")
            return response.status_code, _seconds(response.headers.get("Retry-After", ""))


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    return 0.0
