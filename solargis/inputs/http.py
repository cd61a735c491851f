"""The one HTTP client, with time-outs, a rate limit and bounded retries."""

import contextlib
import http.client
import math
import random
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import requests
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

from solargis._version import __version__
from solargis.errors import SolargisError
from solargis.inputs.certificates import SystemTrust, named_bundle

PAUSES_S = (1.0, 2.0, 4.0, 8.0)  # before each further attempt
CONNECT_S = 5.0
LONGEST_PAUSE_S = 120.0
LONGEST_ANSWER_S = 1800.0
LARGEST_ANSWER = 200_000_000  # bytes; a whole tile has up to 45 MB, and a series of PVGIS about 21


@dataclass(frozen=True)
class Service:
    """A source of data.

    Attributes
    ----------
    option
        The option that replaces `url`.
    interval_s
        The least time between the starts of two requests.
    patience_s
        How long the service may stay silent within a request.
    way_on
        What a user can do without the service, as a clause that follows "Try again later".
    """

    name: str
    url: str
    option: str = ""
    about: str = ""
    credit: str = ""
    interval_s: float = 0.0
    patience_s: float = 60.0
    way_on: str = ""


class BadAnswer(Exception):
    """An attempt failed in a way that the next may not. The text completes "The service ..."."""

    def __init__(self, fault: str, pause_s: float = 0.0) -> None:
        super().__init__(fault)
        self.pause_s = pause_s


class Answer(NamedTuple):
    url: str  # without the password or the key that a mirror's address may hold
    status: int
    headers: Mapping[str, str]
    body: bytes

    @property
    def gist(self) -> str:
        """What came, in a few words for a message."""
        status = f"status {self.status} {http.client.responses.get(self.status, '')}".strip()
        if b"<html" in self.body[:1000].lower() or b"<!doctype html" in self.body[:1000].lower():
            return f"{status} with a web page"
        text = " ".join(self.body[:200].decode(errors="replace").split())
        return f"{status}, '{text}'" if text and text.isprintable() else status


class Client:
    """Asks one service. Threads may share it. Proxies are taken from the environment.

    `refusal` words an error from the fault and its cure, where that of a download would not fit.
    """

    def __init__(
        self,
        service: Service,
        url: str | None = None,
        refusal: Callable[[str, str], SolargisError] | None = None,
    ) -> None:
        self._refusal = refusal
        self.service, self.url = service, (url or service.url).rstrip("/")
        parts = urlsplit(self.url)
        self.host = parts.netloc.rpartition("@")[2]
        self.address = f"{parts.scheme}://{self.host}{parts.path.rstrip('/')}"  # without a password or a key
        self.is_mirror = self.url != service.url
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"solargis/{__version__}"
        self._session.mount("https://", SystemTrust())
        self._turns = threading.Lock()
        self._next_turn = 0.0
        self._reached = False
        self._gave_up = -math.inf
        self._closed = threading.Event()

    def close(self) -> None:
        """End the connections, and the attempts of any thread that is still asking."""
        self._closed.set()
        self._session.close()

    def serves(self, url: str) -> bool:
        """Whether the URL of an `Answer` lies under this client's address."""
        return f"{url.partition('?')[0]}/".startswith(f"{self.address}/")

    def get[Result](
        self,
        path: str,
        read: Callable[[Answer], Result],
        query: Mapping[str, object] | None = None,
        span: tuple[int, int] | None = None,
        most: int | None = None,
    ) -> Result:
        """Return what `read` makes of an answer. Where it raises `BadAnswer`, ask again.

        `span` asks for a count of bytes from an offset. The answer is cut after `most` bytes.
        """
        headers = {"Accept-Encoding": "identity"} if span or most else {}
        if span:
            headers["Range"] = f"bytes={span[0]}-{sum(span) - 1}"
        base = urlsplit(self.url)
        if base.scheme == "https":
            named_bundle()  # requests would take a bad one for a fault of the server
        public = urlsplit(self.address + path)._replace(query=urlencode(query or {}, safe=","))
        url = public._replace(netloc=base.netloc, query="&".join(filter(None, (base.query, public.query))))
        # Threads that waited for a request that has just failed for good must not each wait in turn.
        pauses = [] if time.monotonic() - self._gave_up < sum(PAUSES_S) else list(PAUSES_S)
        while True:
            self._wait_for_turn()
            try:
                return read(self._attempt(url.geturl(), public.geturl(), headers, most))
            except BadAnswer as bad:
                if bad.pause_s > LONGEST_PAUSE_S:
                    raise self.failure(
                        f"{bad}, and asks for a pause of {bad.pause_s / 60:,.0f} min"
                    ) from None
                if not pauses:
                    self._gave_up = time.monotonic()
                    raise self.failure(f"{bad}, at the last of {len(PAUSES_S) + 1} attempts") from None
                with self._turns:  # a busy service is spared by every thread
                    pause_s = max(bad.pause_s, pauses.pop(0) * random.uniform(1, 1.25))
                    self._next_turn = max(self._next_turn, time.monotonic() + pause_s)

    def failure(self, fault: str, cure: str = "Try again later") -> SolargisError:
        """Return the error that ends a run."""
        if self._refusal:
            return self._refusal(fault, cure)
        if self.is_mirror:
            cure += f", or check `{self.service.option}`"
        if self.service.way_on:
            cure += f"; or {self.service.way_on}"
        return SolargisError(
            f"{self.service.name} at {self.host} {fault}. {cure}. What has been fetched so far is kept."
        )

    def _wait_for_turn(self) -> None:
        while not self._closed.is_set():
            with self._turns:
                now = time.monotonic()
                if (wait_s := self._next_turn - now) <= 0:
                    self._next_turn = now + self.service.interval_s
                    return
            self._closed.wait(wait_s)
        raise self.failure("was not asked, since the run has ended")

    def _attempt(self, url: str, public_url: str, headers: Mapping[str, str], most: int | None) -> Answer:
        body, deadline = bytearray(), time.monotonic() + LONGEST_ANSWER_S
        try:
            timeout = (CONNECT_S, self.service.patience_s)
            with self._session.get(url, headers=headers, timeout=timeout, stream=True) as response:
                self._reached = True
                whole = response.status_code == 200 and response.headers.get("Content-Length", "")
                if (
                    "Range" in headers
                    and not most
                    and whole
                    and whole.isdigit()
                    and int(whole) > LARGEST_ANSWER
                ):
                    raise self.failure("does not send ranges of a file", "Use a server that does")
                for part in response.iter_content(1 << 16):
                    body += part
                    if most and len(body) >= most:
                        break
                    if len(body) > (most or LARGEST_ANSWER) or time.monotonic() > deadline:
                        raise self.failure("sent an answer that does not end")
        except requests.RequestException as error:
            raise self._broken(error) from None
        answer = Answer(public_url, response.status_code, response.headers, bytes(body[:most]))
        if answer.status in (408, 429) or answer.status >= 500:
            pause_s = 0.0
            with contextlib.suppress(InvalidHeader):
                pause_s = Retry().parse_retry_after(answer.headers.get("Retry-After", "0"))
            state = "is busy" if answer.status in (429, 503, 529) else "has a fault"
            raise BadAnswer(f"{state} ({answer.gist})", pause_s)
        return answer

    def _broken(self, error: requests.RequestException) -> Exception:
        """Put a failure into our own words; the library's would show the passwords in addresses."""
        if isinstance(error, requests.exceptions.SSLError) and not self._reached:
            return self.failure(
                "offers no secure connection that this computer trusts",
                "If your network inspects traffic, add its certificate to the system's store or name it in "
                "REQUESTS_CA_BUNDLE",
            )
        if isinstance(error, ValueError | requests.TooManyRedirects):
            return self.failure("cannot be asked at this address", "Check HTTPS_PROXY")
        if isinstance(error, requests.ReadTimeout):
            return BadAnswer(f"was silent for {self.service.patience_s:g} s")
        if not (error.args and isinstance(error.args[0], MaxRetryError)):
            return BadAnswer("sent an answer that was cut short")
        if self._reached:
            return BadAnswer("can no longer be reached")
        if isinstance(error, requests.exceptions.ProxyError):
            return self.failure("cannot be reached through the proxy", "Check HTTPS_PROXY and NO_PROXY")
        return self.failure(
            "cannot be reached, so this computer may be offline",
            "Check the connection, set HTTPS_PROXY if your network needs a proxy",
        )
