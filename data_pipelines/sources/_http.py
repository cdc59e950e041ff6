"""Requests with a timeout, retries and a size limit, whose failures never show a URL: it may hold a key."""

import io
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, BinaryIO, NoReturn, TypeVar, cast

import httpx
import socksio
import tenacity

from ..core import keys
from ..core.arguments import Progress
from ..errors import DataError
from . import _network

_Result = TypeVar("_Result")

_TRIES = 4  # with 1, 2 and 4 seconds between them
_LONGEST_WAIT = 120  # seconds; if a service asks for more, the user had better come back later
_LONGEST_TIMEOUT = 86_400  # seconds; the system's timers overflow on absurd values
_LARGEST_REPLY = 32 * 2**20  # bytes, as for a series file
_TRANSIENT_STATUSES = {408, 423, 429, *range(500, 600)}  # FRED answers 423 while it is locked for an update
_LATER = "Try again later"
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


@dataclass(eq=False)
class TransientError(Exception):
    """A failure that a retry may mend."""

    problem: str  # follows the service's name in a message
    remedy: str = _LATER
    retry_after: float = 0  # the seconds that the service told us to wait


class Service:
    """One service at one address, as a context manager. `if_slow` is a further remedy for a time-out."""

    def __init__(
        self, name: str, url: str, flag: str, timeout: float, progress: Progress | None, if_slow: str = ""
    ) -> None:
        if not 0 < timeout <= _LONGEST_TIMEOUT:
            raise DataError(f"--timeout is {timeout:g}. Give a positive number of seconds, up to {_LONGEST_TIMEOUT:,}.")
        self.name = name
        self.url = url.strip().rstrip("/")
        self.timeout = timeout
        self.progress = progress or (lambda _: None)
        try:
            self._address = address = httpx.URL(self.url)
            usable = address.scheme in ("http", "https") and address.host and not (address.query or address.fragment)
        except (httpx.InvalidURL, UnicodeError):
            usable = False
        if not usable:
            raise DataError(f"{flag} is not a usable address. Write it like https://host/path, with no query.")
        self.host = address.netloc.decode()
        self._if_slow = f", or {if_slow}" if if_slow else ""
        self._client: httpx.Client | None = None  # made at the first request: an unused service needs no network

    def __enter__(self) -> "Service":
        for logger in _LOGGERS:
            logging.getLogger(logger).addFilter(self._redact)
        return self

    def __exit__(self, *_: object) -> None:
        if self._client:
            self._client.close()
        for logger in _LOGGERS:
            logging.getLogger(logger).removeFilter(self._redact)

    def _redact(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = keys.redact(record.getMessage()), None
        return True

    def fetch(self, url: str, payload: Any = None, check: Callable[[Reply], None] | None = None) -> Reply:
        """GET, or POST if there is a JSON payload. Any status that retrying will not mend is returned.

        `check` raises TransientError for a reply that claims success and should be asked for again.
        """

        def attempt() -> Reply:
            body = io.BytesIO()
            reply = Reply(self._once(url, body, _LARGEST_REPLY, payload), body.getvalue())
            if check and reply.status == 200:
                check(reply)
            return reply

        return self._retried(attempt)

    def save(self, url: str, sink: BinaryIO, limit: int) -> int:
        """Write the reply's body to `sink` and return its status."""
        return self._retried(lambda: self._once(url, sink, limit, None))

    def _retried(self, attempt: Callable[[], _Result]) -> _Result:
        def announce(state: tenacity.RetryCallState) -> None:
            self.progress(f"{self.name} {_last_error(state).problem}; trying again in {state.upcoming_sleep:.0f} s")

        def give_up(state: tenacity.RetryCallState) -> NoReturn:
            # Raised out here, so that the library's exception, which holds the URL, is not chained to it.
            raise DataError(f"{self.name} at {self.host} {_last_error(state).problem}. {_last_error(state).remedy}.")

        return tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(TransientError),
            wait=lambda state: max(tenacity.wait_exponential()(state), _last_error(state).retry_after),
            stop=lambda state: state.attempt_number == _TRIES or _last_error(state).retry_after > _LONGEST_WAIT,
            sleep=time.sleep,
            before_sleep=announce,
            retry_error_callback=give_up,
        )(attempt)

    def _once(self, url: str, sink: BinaryIO, limit: int, payload: Any) -> int:
        sink.seek(0)
        sink.truncate()
        try:
            status, retry_after = self._stream(url, sink, limit, payload)
        except httpx.TimeoutException:
            remedy = f"Check {self._route()}, raise --timeout{self._if_slow}"
            raise TransientError(f"did not answer within {self.timeout:g} s", remedy) from None
        except (httpx.HTTPError, httpx.InvalidURL, socksio.SOCKSError) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                remedy = "If your network has certificates of its own, name their file in SSL_CERT_FILE"
                raise TransientError("showed a certificate that is not trusted", remedy, math.inf) from None
            problem = f"could not be reached or broke off ({type(error).__name__})"
            raise TransientError(problem, f"Check {self._route()}, or try again later") from None
        if status in _TRANSIENT_STATUSES:
            what = {423: "is locked for now", 429: "is limiting requests"}.get(status, "failed")
            raise TransientError(
                f"{what} (status {status})", _LATER + self._if_slow * (status in (408, 504)), retry_after
            )
        return status

    def _route(self) -> str:
        proxy = _network.proxy_setting(self._address)
        return f"the proxy in {proxy[0]}" if proxy else "the connection"

    def _stream(self, url: str, sink: BinaryIO, limit: int, payload: Any) -> tuple[int, float]:
        self._client = self._client or _network.client(self._address, self.timeout)
        method = "GET" if payload is None else "POST"
        began = time.monotonic()
        # A redirected POST would carry the key in its body to wherever it is sent.
        with self._client.stream(method, url, json=payload, follow_redirects=payload is None) as response:
            for chunk in response.iter_bytes():
                sink.write(chunk)
                if sink.tell() > limit:
                    raise DataError(f"{self.name} sent more than {limit // 2**20} MB. Check its address.")
                if time.monotonic() - began > 2 * self.timeout + sink.tell() / _SLOWEST:
                    raise httpx.ReadTimeout("too slow")
            return response.status_code, _seconds(response.headers.get("Retry-After", ""))


def _last_error(state: tenacity.RetryCallState) -> TransientError:
    return cast(TransientError, state.outcome and state.outcome.exception())


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    return 0.0
