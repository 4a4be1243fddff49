"""Requests to one FDSN data centre through ObsPy, bounded in time, size and number.

ObsPy's client never retries, drops Retry-After, and times only the wait for the next byte. Its
service discovery takes a busy service for an absent one and remembers that, so it is not used.
"""

import io
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import HTTPException, IncompleteRead
from typing import Any, Literal
from urllib.request import BaseHandler, Request
from urllib.response import addinfourl

from mtinv._version import __version__
from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import one_line

MAX_ANSWER_BYTES = 256 * 2**20
MAX_WAIT_S = 120.0
FIRST_WAIT_S = 1.0
# A whole answer may take this many time-outs, however steadily it trickles in.
_TIMEOUTS_PER_ANSWER = 5
# After this many requests in a row have found a service silent or busy, it is left alone.
_MAX_MISSES = 4

Kind = Literal["events", "stations", "waveforms"]


class RequestError(MtinvError):
    """A request came to nothing. `status` is the HTTP status, if there was an answer."""

    status: int | None = None


class _Watch(BaseHandler, threading.local):
    """Reads each answer within the limits, and notes its status and Retry-After for its thread."""

    handler_order = 100  # before the handler that turns an error status into an exception
    status: int | None = None
    retry_after = ""
    deadline = 0.0

    def http_request(self, request: Request) -> Request:
        self.status, self.retry_after = None, ""
        return request

    def http_response(self, request: Request, response: Any) -> addinfourl:
        body = io.BytesIO()
        with response:
            while part := response.read1(2**16):
                if body.tell() + len(part) > MAX_ANSWER_BYTES:
                    self.status = 413
                    raise HTTPException(f"the answer is over {MAX_ANSWER_BYTES / 2**20:g} MB")
                if time.monotonic() > self.deadline:
                    raise TimeoutError
                body.write(part)
            if response.length:
                raise IncompleteRead(b"", response.length)
        self.status = 307 if response.status == 308 else response.status  # ObsPy follows no 308
        self.retry_after = response.headers.get("Retry-After", "")
        body.seek(0)
        whole: Any = addinfourl(body, response.headers, request.full_url, self.status)
        whole.msg = response.reason
        return whole  # type: ignore[no-any-return]

    https_request, https_response = http_request, http_response


def retry_after_s(header: str) -> float:
    """The wait that a Retry-After header asks for, in seconds or as a date; 0 if it is neither."""
    if header.strip().isdecimal():
        return float(header)
    try:
        date = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return max((date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0.0)


def _obspy_client(service: str, timeout_s: float) -> Any:
    from obspy.clients.fdsn import Client
    from obspy.clients.fdsn.header import URL_MAPPINGS

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about data centres that have been renamed
            return Client(
                service.partition("/fdsnws")[0],
                timeout=timeout_s,
                user_agent=f"mtinv/{__version__} (ObsPy)",
                use_gzip=False,
                _discover_services=False,
            )
    except ValueError as error:
        raise MtinvError(
            f"{service[:100]!r} is neither a data centre's name nor its address",
            f"Give an address such as https://HOST, or one of {', '.join(sorted(URL_MAPPINGS))}.",
        ) from error


class Centre:
    """A data centre, by its name in ObsPy or its address. Threads may share it."""

    def __init__(self, service: str, timeout_s: float, retries: int) -> None:
        self._client = _obspy_client(service, timeout_s)
        self._watch = _Watch()
        self._client._url_opener.add_handler(self._watch)
        self._timeout_s, self._retries = timeout_s, retries
        self._quiet_until = 0.0
        self._misses: Counter[Kind] = Counter()
        self.address: str = self._client.base_url

    def _attempt(self, kind: Kind, query: dict[str, Any]) -> bytes:
        from obspy.clients.fdsn.header import FDSNException, FDSNTimeoutException

        watch, answer = self._watch, io.BytesIO()
        watch.deadline = time.monotonic() + _TIMEOUTS_PER_ANSWER * self._timeout_s
        try:
            getattr(self._client, f"get_{kind}")(**query, filename=answer)
        except (FDSNException, HTTPException, OSError, EOFError, NotImplementedError) as error:
            if watch.status == 204:
                return b""
            if isinstance(error, FDSNTimeoutException):
                cause = f"no answer in time (timeout={self._timeout_s:g})"
            elif watch.status is None:
                cause = f"the connection failed ({one_line(str(error)).partition(': ')[2][:150]})"
            else:
                told = str(error).rpartition("Detailed response of server:")[2]
                cause = f"HTTP {watch.status} ({one_line(told)[:150]})"
            failure = RequestError(cause)
            failure.status = watch.status
            raise failure from error
        return answer.getvalue()

    def _wait_turn(self) -> None:
        while (wait_s := self._quiet_until - time.monotonic()) > 0:
            if wait_s > MAX_WAIT_S:
                raise RequestError(f"the service asks for a pause of over {MAX_WAIT_S:g} s")
            time.sleep(wait_s)

    def get(self, kind: Kind, check: Callable[[bytes], object], **query: Any) -> bytes:
        """An answer that `check` does not refuse, or nothing if the service has no such data."""
        attempt = 0
        while True:
            if self._misses[kind] >= _MAX_MISSES:
                raise RequestError("not asked for, since the service had stopped answering")
            self._wait_turn()
            try:
                content = self._attempt(kind, query)
                self._misses[kind] = 0
                if content:
                    check(content)
                return content
            except MtinvError as error:
                status, wait_s = self._watch.status, min(FIRST_WAIT_S * 2**attempt, 30.0)
                if status in (429, 503):  # every thread keeps the pause
                    pause_s = max(wait_s, retry_after_s(self._watch.retry_after))
                    self._quiet_until = max(self._quiet_until, time.monotonic() + pause_s)
                passing = status in (None, 200, 408, 429, 500, 502, 503, 504)
                if attempt >= self._retries or not passing:
                    self._misses[kind] += status in (None, 429, 503, 504)
                    if isinstance(error, RequestError):
                        raise
                    raise RequestError(f"the answer {error.cause}") from error
            time.sleep(wait_s)
            attempt += 1
