"""What a reader assumed, kept so that every output can repeat it."""

from collections.abc import Sequence

from prp_opt.problem.errors import InputError, warn


class Notes(list[str]):
    """A sentence for each assumption. With ``relax``, a rule that is not modelled is dropped and not refused."""

    def __init__(self, *, relax: bool = False) -> None:
        super().__init__()
        self._relax = relax

    def doubt(self, text: str) -> None:
        """Note what may well be a mistake, and warn of it."""
        self.append(text)
        warn(text)

    def drop(self, rule: str, outcome: str = "It was dropped, so routes may break it.") -> None:
        """Refuse a rule that is not modelled, or with ``relax`` say what became of it."""
        if not self._relax:
            raise InputError(f"{rule}, which is not modelled. Give --relax to solve without it.")
        self.doubt(f"{rule}, which is not modelled. {outcome}")


def listing(texts: Sequence[object], most: int = 8) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(str, texts[:most])) + more


def quoted(texts: Sequence[str], most: int = 8) -> str:
    return listing([repr(text[:60]) for text in texts], most)
