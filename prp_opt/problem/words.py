"""Numbers as they stand in messages."""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3g}" if 1e-9 < abs(value) < 0.1 else f"{value:.2f}"
