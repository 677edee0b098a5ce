"""What a reader assumed, kept so that every output can repeat it."""

from collections.abc import Sequence

from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.words import listing

_DROPPED = "It was dropped, so routes may break it."


class Notes(list[str]):
    """A sentence for each assumption. ``relax`` drops windows, route limits and what would else be refused."""

    def __init__(self, *, relax: bool = False) -> None:
        super().__init__()
        self.relax = relax

    def doubt(self, text: str) -> None:
        """Note what may well be a mistake, and warn of it."""
        self.append(text)
        warn(text)

    def obeys(self, rule: str) -> bool:
        """Whether a time window or a limit on routes is kept. If not, a warning says so."""
        if self.relax:
            self.doubt(f"{rule}. That was dropped, as --relax asks, so routes may break it.")
        return not self.relax

    def refuse(self, fault: str, remedy: str, outcome: str = _DROPPED) -> None:
        """Refuse a rule that cannot be obeyed as it stands, or with ``relax`` say what became of it."""
        if not self.relax:
            raise InputError(f"{fault}. {remedy} --relax to solve without it.")
        self.doubt(f"{fault}. {outcome}")

    def drop(self, rule: str, outcome: str = _DROPPED) -> None:
        """Refuse a rule that is not modelled."""
        self.refuse(f"{rule}, which is not modelled", "Give", outcome)


def quoted(texts: Sequence[str], most: int = 8) -> str:
    return listing([repr(text[:60]) for text in texts], most)
