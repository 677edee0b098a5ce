"""The client of the Australian National University's quantum random number APIs."""

import json
import math
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlsplit

from prp_opt.problem.errors import InputError, PrpError, warn
from prp_opt.problem.words import count
from prp_opt.randomness.pool import Chunk, Pool

ITEMS = 1024
TIMEOUT_SECONDS = 60.0
RETRY_SECONDS = 1.0
_LONGEST_WAIT_SECONDS = 120
_MAX_REPLY_BYTES = 4 * 2**20


class SourceFailedError(PrpError):
    """No more random bytes can be had."""


class _PassingError(SourceFailedError):
    """A failure that another attempt may not meet, at the earliest after ``wait`` seconds."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(message)
        self.wait = wait


@dataclass(frozen=True)
class Api:
    name: str
    url: str
    size: int
    item_bytes: int
    interval: float
    attempts: int

    @property
    def block_bytes(self) -> int:
        return ITEMS * self.item_bytes


LEGACY = Api("legacy", "https://qrng.anu.edu.au/API/jsonI.php", 1024, 1024, interval=60.0, attempts=2)
CURRENT = Api("current", "https://api.quantumnumbers.anu.edu.au", 10, 20, interval=1.0, attempts=3)


class Client:
    """Fills the pool, with at most ``max_requests`` requests, retries included.

    No message quotes the server or the HTTP library, so the key cannot leak through one.
    """

    def __init__(self, pool: Pool, max_requests: int, should_stop: Callable[[], bool]) -> None:
        self._key = os.environ.get("ANU_QRNG_API_KEY", "").strip() or os.environ.get("QRANDOM_API_KEY", "").strip()
        if not re.fullmatch(r"[!-~]*", self._key):
            raise InputError("The key in ANU_QRNG_API_KEY or QRANDOM_API_KEY has a space or a non-ASCII character.")
        self.api = CURRENT if self._key else LEGACY
        self._url = os.environ.get("PRP_OPT_ANU_URL") or self.api.url
        self.origin = f"ANU's {self.api.name} API"
        if self._url != self.api.url:
            self.origin = f"{_host(self._url)} (PRP_OPT_ANU_URL, standing in for {self.origin})"
        self._pool = pool
        self._should_stop = should_stop
        self.max_requests = max_requests
        self.requests = 0

    def requests_for(self, missing: int) -> int:
        return math.ceil(max(0, missing) / self.api.block_bytes)

    def price(self, requests: int) -> str:
        """What so many requests cost the user."""
        text = f"{count(requests, 'request')} to {self.origin}"
        if self.api.name == "legacy":
            return f"{text}, which allows one a minute"
        return f"{text}, which gives 100 a month free and charges US$0.005 each on its paid plan"

    def fetch_block(self) -> int:
        """Add one block of the largest size to the pool, and return its length."""
        failure: _PassingError | None = None
        for attempt in range(self.api.attempts):
            if self.requests >= self.max_requests:
                break
            self._sleep(max(attempt * RETRY_SECONDS, failure.wait if failure else 0))
            try:
                data = self._request()
            except _PassingError as error:
                failure = error
                continue
            if not self._pool.add(Chunk(data, self.origin)):
                raise SourceFailedError(f"{self.origin} repeated earlier bytes. None may be used twice.")
            return len(data)
        spent = f"The pool is empty, and --max-requests {self.max_requests} allows no further request."
        raise SourceFailedError(str(failure or spent))

    def _sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while not self._should_stop():
            if time.monotonic() >= end:
                return
            time.sleep(min(0.05, seconds))
        raise SourceFailedError(f"Stopped while waiting for {self.origin}.")

    def _request(self) -> bytes:
        import requests
        from urllib3.exceptions import ConnectTimeoutError, ProxyError, ReadTimeoutError

        while wait := self._pool.claim_turn(self.origin, self.api.interval):
            if wait > 5:
                warn(f"Waiting {wait:.0f} s to keep to the rate of {self.origin}.")
            self._sleep(wait)
        self.requests += 1
        query: dict[str, str | int] = {"length": ITEMS, "type": "hex16", "size": self.api.size}
        headers = {"x-api-key": self._key} if self._key else {}
        deadline = time.monotonic() + 2 * TIMEOUT_SECONDS
        body = b""
        reached = True
        try:
            with requests.get(
                self._url, query, headers=headers, timeout=TIMEOUT_SECONDS, allow_redirects=False, stream=True
            ) as reply:
                for part in reply.iter_content(2**14):
                    body += part
                    if len(body) > _MAX_REPLY_BYTES:
                        raise SourceFailedError(f"{self.origin} sent far more than was asked for.")
                    if time.monotonic() > deadline:
                        raise requests.Timeout
        except requests.RequestException as error:
            # requests calls a stall or a cut a ConnectionError too, so the cause decides.
            cause = error.args[0] if error.args else None
            reached = not isinstance(getattr(cause, "reason", None), ConnectTimeoutError | ProxyError)
            if isinstance(error, requests.Timeout) or isinstance(cause, ReadTimeoutError):
                raise _PassingError(f"{self.origin} did not answer within {TIMEOUT_SECONDS:g} s.") from None
            raise _PassingError(f"The connection to {self.origin} failed ({type(error).__name__}).") from None
        finally:
            self._pool.end_turn(self.origin, reached=reached)
        self._check_status(reply.status_code, body, reply.headers.get("Retry-After", ""))
        return self._decode(body)

    def _check_status(self, status: int, body: bytes, retry_after: str) -> None:
        if 300 <= status < 400:
            raise SourceFailedError(f"{self.origin} answered with a redirect, which is never followed.")
        if status in (401, 403) and self._key:
            raise SourceFailedError(f"{self.origin} refused the key (status {status}). Check ANU_QRNG_API_KEY.")
        if status in (401, 403):
            raise SourceFailedError(
                f"{self.origin} denied access (status {status}), and no key was sent. A proxy may be in the way, "
                "or the service may need a key now: set ANU_QRNG_API_KEY."
            )
        if status == 429:
            raise self._limited(body.lower(), retry_after)
        if len(body) < 2000 and b"minute" in body.lower():
            raise _PassingError(f"{self.origin} is throttling: it allows one request a minute. Try again later.")
        if status >= 500:
            raise _PassingError(f"{self.origin} had a server error (status {status}). Try again later.")
        if status != 200:
            raise SourceFailedError(f"{self.origin} rejected the request (status {status}).")

    def _limited(self, body: bytes, retry_after: str) -> SourceFailedError:
        """A 429 stands for the rate, which passes, or for the quota, which does not. Only the text can tell."""
        if b"quota" in body or (b"limit exceeded" in body and b"rate" not in body):
            return SourceFailedError(f"{self.origin} says that the quota is used up (status 429). Try again later.")
        message = f"{self.origin} is limiting requests (status 429): the rate is too high, or the quota is used up."
        wait = int(retry_after) if re.fullmatch(r"[0-9]{1,9}", retry_after) else 0
        if wait > _LONGEST_WAIT_SECONDS:
            return SourceFailedError(f"{message} Try again in {wait:,} s.")
        return _PassingError(f"{message} Try again later.", wait)

    def _decode(self, body: bytes) -> bytes:
        try:
            reply = json.loads(body)
        except (ValueError, RecursionError):
            reply = None
        if not isinstance(reply, dict):
            raise SourceFailedError(f"{self.origin} sent a reply that is not a JSON object.")
        if reply.get("success") is not True:
            raise SourceFailedError(f'{self.origin} reported a failure: its reply lacks "success": true.')
        items = reply.get("data")
        if not isinstance(items, list) or len(items) != ITEMS:
            found = len(items) if isinstance(items, list) else "no"
            raise SourceFailedError(f"{self.origin} sent {found} items instead of {ITEMS}.")
        digits = len(items[0]) if isinstance(items[0], str) else 0
        pattern = re.compile(f"[0-9a-fA-F]{{{digits}}}")
        if not digits or digits % 2 or not all(isinstance(item, str) and pattern.fullmatch(item) for item in items):
            raise SourceFailedError(f"{self.origin} sent items that are not hexadecimal bytes of one length.")
        data = bytes.fromhex("".join(items))
        if len(set(data)) < 200:  # 1,024 uniform bytes take about 251 values
            raise SourceFailedError(f"{self.origin} sent bytes that are plainly not random.")
        return data


def _host(url: str) -> str:
    """The address without a password, path or query."""
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname:
            return parts.hostname + (f":{parts.port}" if parts.port else "")
    except ValueError:
        pass
    raise InputError("PRP_OPT_ANU_URL must be an address that starts with http:// or https://.")
