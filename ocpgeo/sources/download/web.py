"""HTTP with an honest name, capped retries and a bound on every wait."""

import html
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import sleep
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3

from ocpgeo.core.errors import DownloadError, InputError
from ocpgeo.core.runtime.deadline import Deadline
from ocpgeo.core.runtime.notices import progress, warn
from ocpgeo.core.version import __version__
from ocpgeo.sources.download.transfers import note_received

USER_AGENT = f"ocpgeo/{__version__} (CCTV camera planning tool; one query at a time)"
CONNECT_TIMEOUT_S = 4.0  # short, so that a machine with no network is told at once
LONGEST_HANDSHAKE_S = 30.0
BUSY_PAUSE_S = 30.0  # what the Overpass operators ask for after a 429
LONGEST_PAUSE_S = 120.0
MAX_REPLY_BYTES = 1 << 30
NO_DEADLINE = Deadline()
_LIMIT_HOLDS_S = 600.0

_CONNECTIONS = requests.adapters.HTTPAdapter()  # kept open for every request of the process
_limited_until: dict[str, Deadline] = {}  # the servers that have said "too many requests"


@dataclass(frozen=True)
class Service:
    name: str
    variable: str  # the environment variable that replaces the addresses
    default_urls: tuple[str, ...]  # the server, and any spare
    patience_s: float  # the longest that one reply may take
    pauses_s: tuple[float, ...] = (2, 8)  # between its tries
    endpoint: str = ""  # the end of its addresses, which the user may leave out
    fixed_url: str = ""

    @property
    def urls(self) -> list[str]:
        given = re.split(r",\s*(?=https?://)", self.fixed_url or os.environ.get(self.variable, ""))
        urls = [url for each in given if (url := each.strip(", ").rstrip("/"))]
        return [
            url.removesuffix(self.endpoint) + self.endpoint for url in urls or self.default_urls
        ]

    @property
    def public_url(self) -> str:
        return without_password(self.urls[0])

    def at(self, url: str) -> "Service":
        """Name the same service at this one address."""
        return replace(self, fixed_url=url)


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Any
    content: bytes
    origin: str  # the address that answered


class _OutageError(Exception):
    """A server that is gone or stalls, for which waiting will not help."""


class _RetryError(Exception):
    def __init__(self, cause: str, pause_s: float | None = None, is_limit: bool = False) -> None:
        super().__init__(cause)
        self.pause_s, self.is_limit = pause_s, is_limit


def without_password(url: str) -> str:
    """Write an address for records that get passed on."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2] or url


def fetch(
    service: Service,
    path: str = "",
    *,
    check: Callable[[bytes], object] = len,
    also_accept: tuple[int, ...] = (),
    deadline: Deadline = NO_DEADLINE,
    **request: Any,
) -> Reply:
    """GET, or POST if `data` is given. `check` raises ValueError for a body that is not whole.

    Each failed round lets one more of the service's servers be asked. One that limits our requests
    is the only one asked from then on, since going elsewhere would evade its limit.
    """
    urls, causes = usable(service.urls), dict[str, str]()
    first_url, tries = urls[0], len(service.pauses_s) + 1
    for attempt, usual_s in enumerate((*service.pauses_s, 0.0), 1):
        asked_s, turn = list[float](), 0
        while turn < min(attempt, len(urls)):
            if deadline.seconds_left <= 0:
                raise DownloadError(" ".join(causes.values()) or f"{service.name} is too slow.")
            url = urls[turn]
            if causes and url not in causes:
                warn(f"{' '.join(causes.values())} Trying the spare server, {host_of(url)}.")
            named = f"{service.name} at {host_of(url)}"
            try:
                reply = _request(service, url + path, request, deadline)
                if reply.status not in also_accept:
                    _check_status(service, reply)
                    _check_body(reply, check)
                return reply
            except DownloadError as refusal:
                if url == first_url:
                    raise
                causes[urls.pop(turn)] = f"At {host_of(url)}: {refusal}"
            except _OutageError as outage:
                causes[urls.pop(turn)] = f"{named} {outage}."
            except _RetryError as failure:
                causes[url] = (
                    f"{named} failed{f' {attempt} times' * (attempt > 1 and not turn)}: {failure}."
                )
                asked_s += [] if failure.pause_s is None else [failure.pause_s]
                turn += 1
                if failure.is_limit:
                    _limited_until[url], urls = Deadline.after(_LIMIT_HOLDS_S), [url]
        told = " ".join(causes.values())
        if not urls or attempt == tries:
            break
        pause_s = max([usual_s, *asked_s])
        if pause_s > min(LONGEST_PAUSE_S, deadline.seconds_left):
            raise DownloadError(
                told + f" It asks for a pause of {pause_s:.0f} s." * (pause_s in asked_s)
            )
        progress(f"{told} Trying again in {pause_s:.0f} s")
        sleep(pause_s)
    raise DownloadError(told)


def usable(urls: list[str]) -> list[str]:
    """List the servers that may be asked: all, unless one has lately limited our requests."""
    limiting = [u for u in urls if u in _limited_until and _limited_until[u].seconds_left > 0]
    return limiting[:1] or urls


def _request(service: Service, url: str, request: dict[str, Any], deadline: Deadline) -> Reply:
    for connect_s in (CONNECT_TIMEOUT_S, LONGEST_HANDSHAKE_S):
        patience_s = min(_patience_s(service), max(round(deadline.seconds_left + 0.05, 1), 0.1))
        ends = Deadline.after(patience_s)
        try:
            return _exchange(service, url, request, (min(connect_s, patience_s), patience_s), ends)
        except (requests.ReadTimeout, urllib3.exceptions.ReadTimeoutError):
            # urllib3 gives the TLS handshake the connect timeout, and calls its end a read timeout.
            if ends.seconds_left <= 0 or connect_s >= patience_s:
                raise _OutageError(f"did not answer within {patience_s:g} s") from None
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            causes = (error, *error.args)
            if any(isinstance(cause, urllib3.exceptions.ProtocolError) for cause in causes):
                raise _RetryError("the connection was cut") from None
            if isinstance(error, requests.exceptions.SSLError):
                raise _OutageError("has a certificate that is not trusted") from None
            raise _OutageError("cannot be reached") from None
    raise _OutageError(f"did not open a secure connection within {LONGEST_HANDSHAKE_S:g} s")


def _exchange(
    service: Service,
    url: str,
    request: dict[str, Any],
    timeouts_s: tuple[float, float],
    ends: Deadline,
) -> Reply:
    options: Any = request | {"headers": {"User-Agent": USER_AGENT, **request.get("headers", {})}}
    session = requests.Session()  # threads may share the connections, but not a session
    for scheme in ("http://", "https://"):
        session.mount(scheme, _CONNECTIONS)
    method = "POST" if "data" in request else "GET"
    note_received(service.name, 0)
    with session.request(method, url, stream=True, timeout=timeouts_s, **options) as response:
        content = bytearray()
        # read1 returns whatever has come, so a reply that trickles meets the deadline too.
        while chunk := response.raw.read1(1 << 16, decode_content=True):
            content += chunk
            note_received(service.name, len(chunk))
            if ends.seconds_left < 0:
                raise requests.ReadTimeout
            if len(content) > MAX_REPLY_BYTES:
                raise DownloadError(f"{service.name} sent over {MAX_REPLY_BYTES >> 20} MB.")
        return Reply(response.status_code, response.headers, bytes(content), without_password(url))


def _patience_s(service: Service) -> float:
    given = os.environ.get("OCPGEO_TIMEOUT_S") or service.patience_s
    try:
        if 0 < float(given) < 1e6:
            return float(given)
    except ValueError:
        pass
    raise InputError(f"OCPGEO_TIMEOUT_S is '{given}'. Set it to a number of seconds, or unset it.")


def _check_status(service: Service, reply: Reply) -> None:
    reason = _reason_in(reply.content)
    told = f"(HTTP {reply.status}){reason}"
    if reply.status == 429 or "rate_limited" in reason:
        raise _RetryError(f"too many requests {told}", _asked_pause_s(reply, BUSY_PAUSE_S), True)
    if "duplicate_query" in reason:
        raise _RetryError(f"it was asked the same too lately {told}")
    if reply.status >= 500 or reply.status == 408:
        if (pause_s := _asked_pause_s(reply)) and pause_s > LONGEST_PAUSE_S:
            raise _OutageError(f"is down {told}, and asks for a pause of {pause_s:.0f} s")
        raise _RetryError(f"it is overloaded or down {told}", pause_s)
    if reply.status not in (200, 206):
        raise DownloadError(
            f"{service.name} refused the request {told}. {service.variable} names another server."
        )


def _check_body(reply: Reply, check: Callable[[bytes], object]) -> None:
    if _is_page(reply.content):
        raise _RetryError(f"it sent a web page instead of data{_reason_in(reply.content)}")
    try:
        check(reply.content)
    except InputError:
        raise
    except ValueError as error:
        raise _RetryError(f"its reply is unusable, as {error}") from None


def _is_page(content: bytes) -> bool:
    return bool(re.match(rb"(?i)\s*(<\?xml[^>]*>\s*)?<(!doctype|html)", content[:500]))


def _reason_in(content: bytes) -> str:
    """Quote the error that a server's page gives, if it gives one."""
    page = content[:20_000].decode(errors="replace") if _is_page(content) else ""
    if not (found := re.search(r"(?is)>\s*Error\s*</strong>:?(.*?)</p>", page)):
        return ""
    words = html.unescape(re.sub(r"<[^>]*>", "", found[1])).split()
    return f', and says "{" ".join(words)[:250].rstrip(".")}"'


def _asked_pause_s(reply: Reply, default_s: float | None = None) -> float | None:
    asked = reply.headers.get("Retry-After", "").strip()
    try:
        if asked.isdecimal():
            return float(asked)
        return max((parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds(), 0.0)
    except (ValueError, TypeError):
        return default_s
