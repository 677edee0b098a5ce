"""The exact methods' settings. Apart from the methods, so that reading them loads no solver."""

from dataclasses import dataclass

from prp_opt.problem.settings import SWITCH, WHOLE, Range, Settings, setting


@dataclass(frozen=True)
class MtzSettings(Settings):
    """Settings of the solver mtz."""

    symmetry_breaking: bool = setting(True, SWITCH, "Number the trucks of a type by their lowest customer.")


@dataclass(frozen=True)
class BcpSettings(Settings):
    """Settings of branch-cut-and-price. The switches serve teaching and testing; none changes the optimum."""

    memory_mb: int = setting(4000, Range(int, low=1), "Memory for labels, routes and the tree. Past it the run stops.")
    start: bool = setting(True, SWITCH, "Start from a solution of lns.")
    cuts: bool = setting(True, SWITCH, "Separate capacity cuts and rank-1 cuts.")
    enumeration: bool = setting(True, SWITCH, "List all routes that can still improve, once they are few.")
    neighbours: int = setting(8, Range(int, low=1, high=32), "Customers that an ng-route remembers at first.")
    threads: int = setting(
        1, Range(int, low=1, high=256), "For lns, and two of them for the two directions of pricing."
    )
    nodes: int | None = setting(None, WHOLE, "Stop after so many nodes of the tree. No limit by default.")
