"""How large an instance may be."""

from prp_opt.problem.errors import InputError

MAX_CUSTOMERS = 100_000
MAX_MATRIX_NODES = 5_001


def require_size(nodes: int, *, with_matrix: bool) -> None:
    """Refuse an instance that is empty or past the limits, before memory is spent on it."""
    if nodes < 2:
        raise InputError("An instance needs a depot and at least one customer.")
    if nodes - 1 > MAX_CUSTOMERS:
        raise InputError(
            f"{nodes - 1:,} customers are past the limit of {MAX_CUSTOMERS:,}, up to which lns solves. Split the area."
        )
    if with_matrix and nodes > MAX_MATRIX_NODES:
        raise InputError(
            f"A matrix of {nodes:,} nodes is past the limit of {MAX_MATRIX_NODES:,}. "
            "Use coordinates and the lns solver, which needs no matrix."
        )
