"""Work that can be paused."""

from collections.abc import Generator
from typing import TypeVar

_Outcome = TypeVar("_Outcome")

# A generator that yields wherever it may be paused, a fraction of a second apart, and returns its outcome.
Steps = Generator[None, None, _Outcome]
