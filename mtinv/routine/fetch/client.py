"""Requests to one FDSN data centre, bounded in time, size and number."""

import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any, Literal, NamedTuple
from urllib.parse import urljoin, urlsplit

import requests
import urllib3
from requests.auth import HTTPDigestAuth

from mtinv._version import __version__
from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import decode, one_line
from mtinv.routine.fetch.login import Login
from mtinv.routine.fetch.pace import Pace

MAX_ANSWER_BYTES = 256 * 2**20
FIRST_WAIT_S = 1.0
# A whole answer may take this many time-outs, however steadily it trickles in.
_TIMEOUTS_PER_ANSWER = 5
# After this many requests in a row have found a service silent or busy, it is left alone.
_MAX_MISSES = 4
_MAX_REDIRECTS = 5
_HEADERS = {"User-Agent": f"mtinv/{__version__}", "Accept-Encoding": "gzip"}

Kind = Literal["events", "stations", "waveforms", "routes"]


class RequestError(MtinvError):
    """A request came to nothing. `status` is the HTTP status, if there was a whole answer."""

    status: int | None = None
    retry_after_s = 0.0


def _failure(cause: str, status: int | None = None) -> RequestError:
    error = RequestError(cause)
    error.status = status
    return error


def retry_after_s(header: str) -> float:
    """The wait that a Retry-After header asks for, in seconds or as a date; 0 if it is neither."""
    if header.strip().isdecimal():
        return float(header)
    try:
        date = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return max((date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0.0)


def query_time(time: datetime) -> str:
    """A time as the services take it."""
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S")


def _encrypted(url: str) -> str:
    """The address with TLS, since a token is as good as a password; but for this machine's own."""
    local = urlsplit(url).hostname in ("localhost", "127.0.0.1", "::1")
    return url if local else re.sub("^http:", "https:", url)


def _bearer(token: str) -> Callable[[Any], Any]:
    def sign(request: Any) -> Any:
        request.headers["Authorization"] = f"Bearer {token}"
        return request

    return sign


def _anonymous(request: Any) -> Any:
    """Given no authentication, `requests` would look for some in ~/.netrc."""
    return request


class Limits(NamedTuple):
    """The longest silence, and how often a failed request is repeated."""

    timeout_s: float = 60.0
    retries: int = 3


class Centre:
    """A data centre, with the address of each kind of query. Threads may share it.

    `pace_of` gives the turns of a host. The `login` goes to the service of waveforms alone.
    """

    def __init__(
        self,
        address: str,
        urls: Mapping[Kind, str],
        limits: Limits,
        pace_of: Callable[[str], Pace],
        login: Login,
    ) -> None:
        self.address, self.urls, self.login = address, urls, login
        self._limits, self._pace_of = limits, pace_of
        self._misses: Counter[Kind] = Counter()
        self._digest = HTTPDigestAuth(login.user, login.password) if login.user else None
        self._exchanging = threading.Lock()

    def _body(self, response: requests.Response, deadline: float) -> bytes:
        parts, size = [], 0
        while part := response.raw.read1(2**16, decode_content=True):
            parts.append(part)
            if (size := size + len(part)) > MAX_ANSWER_BYTES:
                raise _failure(f"the answer is over {MAX_ANSWER_BYTES / 2**20:g} MB", 413)
            if time.monotonic() > deadline:
                raise requests.Timeout
        return b"".join(parts)

    def _exchange(
        self, url: str, query: Mapping[str, Any], body: bytes | None, auth: Any
    ) -> tuple[requests.Response, bytes]:
        """One request and its whole answer, without following a redirect."""
        timeout_s = self._limits.timeout_s
        try:
            with (
                self._pace_of(urlsplit(url).netloc).turn(),
                requests.request(
                    "GET" if body is None else "POST",
                    url,
                    params=query,
                    data=body,
                    headers=_HEADERS,
                    auth=auth,
                    timeout=timeout_s,
                    allow_redirects=False,
                    stream=True,
                ) as response,
            ):
                deadline = time.monotonic() + _TIMEOUTS_PER_ANSWER * timeout_s
                return response, self._body(response, deadline)
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise _failure(f"no answer in time (timeout={timeout_s:g})") from None
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            told = one_line(self.login.without_secrets(str(error))).rpartition(": ")[2]
            raise _failure(f"the connection failed ({told[:150].strip('()')})") from None

    def _request(
        self, url: str, query: Mapping[str, Any], body: bytes | None = None, auth: Any = None
    ) -> bytes:
        """Follow redirects. A login goes on only to the same scheme, host and port."""
        home = urlsplit(url)[:2]
        for _ in range(_MAX_REDIRECTS):
            own = auth if auth and urlsplit(url)[:2] == home else _anonymous
            response, content = self._exchange(url, query, body, own)
            if not response.is_redirect:
                break
            url, query = urljoin(response.url, response.headers["Location"]), {}
            if auth and body and urlsplit(url)[:2] != home:
                raise _failure("the login is sent on to another host", response.status_code)
        if response.status_code in (200, 204):
            return content
        told = one_line(self.login.without_secrets(decode(content[:20_000])))[:150]
        error = _failure(f"HTTP {response.status_code} ({told})", response.status_code)
        error.retry_after_s = retry_after_s(response.headers.get("Retry-After", ""))
        raise error

    def _waveforms(self, url: str, query: Mapping[str, Any]) -> bytes:
        if token := self.login.bearer_token:
            return self._request(_encrypted(url), query, auth=_bearer(token))
        with self._exchanging:
            if self.login.eida_token_file and not self._digest:
                place, token = _encrypted(urljoin(url, "auth")), self.login.eida_token
                answer = self._request(place, {}, token.encode(), _anonymous)
                self._digest = HTTPDigestAuth(*self.login.exchanged(decode(answer)))
        return self._request(f"{url}auth" if self._digest else url, query, auth=self._digest)

    def get(
        self, kind: Kind, check: Callable[[bytes], object], body: bytes | None = None, **query: Any
    ) -> bytes:
        """An answer that `check` does not refuse, or nothing if the service has no such data."""
        if kind not in self.urls:
            raise _failure(f"it serves no {kind}", 404)
        url, attempt = self.urls[kind], 0
        while True:
            if self._misses[kind] >= _MAX_MISSES:
                raise RequestError("not asked for, since the service had stopped answering")
            wait_s, content = min(FIRST_WAIT_S * 2**attempt, 30.0), None
            try:
                ask = self._waveforms if kind == "waveforms" else partial(self._request, body=body)
                content = ask(url, query)
                self._misses[kind] = 0
                if content:
                    check(content)
                return content
            except RequestError as error:
                if error.status in (429, 503):
                    self._pace_of(urlsplit(url).netloc).pause(max(wait_s, error.retry_after_s))
                passing = error.status in (None, 408, 429, 500, 502, 503, 504)
                if attempt >= self._limits.retries or not passing:
                    self._misses[kind] += error.status in (None, 429, 503, 504)
                    raise
            except MtinvError as error:
                if content is None:  # a long pause, or a token that cannot be read
                    raise RequestError(str(error)) from error
                if attempt >= self._limits.retries:
                    raise RequestError(f"the answer {error.cause}") from error
            time.sleep(wait_s)
            attempt += 1
