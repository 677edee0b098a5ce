"""Where a run's random numbers come from, and the account of what it spent."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from prp_opt.problem.errors import InputError
from prp_opt.problem.run import interrupted
from prp_opt.randomness.anu import Client
from prp_opt.randomness.pool import Chunk, Pool

if TYPE_CHECKING:
    from prp_opt.randomness.draws import Stream

MODES = ("pseudo", "quantum", "quantum-seed")
DEFAULT_SEED = 1
DEFAULT_MAX_REQUESTS = 5
SEED_BYTES = 6  # at most 15 digits, which spreadsheets and JSON readers keep exactly
_REFILL_BYTES = 2**16


class Source:
    """A seeded generator. ``spent`` holds the pool's bytes that made the seed, if any did."""

    mode = "quantum-seed"

    def __init__(self, seed: int | None, spent: list[Chunk] | None = None) -> None:
        self.seed = seed
        self.spent = spent or []

    @property
    def kind(self) -> str:
        """What a result calls its randomness. Bytes from a file are never called quantum."""
        if any(chunk.from_file for chunk in self.spent):
            return self.mode.replace("quantum", "external")
        return self.mode if self.spent else "pseudo" if self.seed is not None else "none"

    @property
    def origins(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(chunk.origin for chunk in self.spent))

    @property
    def bytes_used(self) -> int:
        return sum(len(chunk.data) for chunk in self.spent)

    @cached_property
    def stream(self) -> "Stream":
        from prp_opt.randomness.draws import seeded_stream

        assert self.seed is not None
        return seeded_stream(self.seed)

    def expect(self, size: int) -> None:
        """Be told how many bytes the run will draw."""

    def refill(self) -> None:
        """Lengthen a stream that ran dry. A generator never does."""

    def close(self) -> None:
        """End the run."""


class PoolSource(Source):
    """Spends the pool's bytes on every draw."""

    mode = "quantum"

    def __init__(self, max_requests: int, should_stop: Callable[[], bool]) -> None:
        from prp_opt.randomness.draws import block_stream

        super().__init__(None)
        self._pool = Pool()
        self._client = Client(self._pool, max_requests, should_stop)
        self.stream = block_stream(b"")
        self._ran_out = False
        self._expected = 0

    def expect(self, size: int) -> None:
        require_affordable(self._client, self._pool, size)
        self._expected = size

    def refill(self) -> None:
        from prp_opt.randomness.draws import block_stream

        self._ran_out = True
        # Holding more than its own share would starve the runs beside it.
        share = self._expected - self.bytes_used
        self.spent.append(_take(self._pool, self._client, min(_REFILL_BYTES, share if share > 0 else 256)))
        self._ran_out = False
        whole_bytes, bits = divmod(int(self.stream.cursor[0]), 8)
        self.stream = block_stream(self.stream.block[whole_bytes:].tobytes() + self.spent[-1].data, bits)

    def close(self) -> None:
        """Return the bytes that were never read. A step that ran dry has read them all."""
        if self.spent and not self._ran_out:
            last = self.spent[-1]
            unread = min(len(self.stream.block) - (int(self.stream.cursor[0]) + 7) // 8, len(last.data))
            if unread > 0:
                self.spent[-1] = last._replace(data=last.data[:-unread])
                self._pool.give_back(last._replace(data=last.data[-unread:]))


def _take(pool: Pool, client: Client, most: int) -> Chunk:
    while (chunk := pool.take(most)) is None:
        client.fetch_block()
    return chunk


def require_affordable(client: Client, pool: Pool, size: int) -> None:
    """Refuse, before any request, a need that the pool and the allowed requests cannot meet."""
    held = pool.size()
    requests = client.requests_for(size - held)
    if requests > client.max_requests:
        raise InputError(
            f"This needs about {size:,} random bytes and the pool holds {held:,}. The rest takes "
            f"{client.price(requests)}; --max-requests allows {client.max_requests}. Nothing was spent. "
            "Use --randomness quantum-seed, lower the budget with --set iterations=N, "
            "fill the pool with prp-opt entropy fetch, or raise --max-requests."
        )


def stock_pool(size: int, max_requests: int) -> None:
    """Fill the pool up to ``size`` bytes, for several runs at once."""
    pool = Pool()
    client = Client(pool, max_requests, interrupted)
    require_affordable(client, pool, size)
    while pool.size() < size:
        client.fetch_block()


def quantum_seed(max_requests: int) -> Source:
    """A generator seeded from the pool, which one request fills if it is empty."""
    pool = Pool()
    client = Client(pool, max_requests, interrupted)
    spent: list[Chunk] = []
    while len(data := b"".join(chunk.data for chunk in spent)) < SEED_BYTES:
        spent.append(_take(pool, client, SEED_BYTES - len(data)))
    return Source(int.from_bytes(data), spent)
