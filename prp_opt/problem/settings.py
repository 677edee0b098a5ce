"""Settings whose default, check and explanation stand in one place."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from prp_opt.problem.errors import InputError, unknown

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Range:
    """The values that one number or switch may take."""

    kind: type
    low: float = 0
    high: float = math.inf
    above: bool = False  # whether ``low`` itself is excluded

    def check(self, name: str, value: object) -> Any:
        """Return the value in its proper type. Text, as from a command line, is parsed."""
        parsed = _TRUTH.get(str(value).strip().lower()) if self.kind is bool else self._number(value)
        if parsed is None:
            raise InputError(f"{name} must be {self}, not {value!r}.")
        return parsed

    def _number(self, value: object) -> float | None:
        if isinstance(value, bool | np.bool_) or not isinstance(value, str | numbers.Number):
            return None
        try:
            number = float(value)  # type: ignore[arg-type]
        except (ValueError, TypeError, OverflowError):
            return None
        if not math.isfinite(number) or not self.low <= number <= self.high:
            return None
        if self.above and number == self.low:
            return None
        if self.kind is float:
            return number
        if isinstance(value, numbers.Integral) or str(value).isdecimal():
            return int(str(value))  # a float would lose a long seed's last digits
        return int(number) if number.is_integer() else None

    def __str__(self) -> str:
        if self.kind is bool:
            return "true or false"
        noun = "a whole number" if self.kind is int else "a number"
        start = f"above {self.low:g}" if self.above else f"from {self.low:g}"
        return f"{noun} {start}" + (f" up to {self.high:,}" if self.high < 10**15 else "")


POSITIVE = Range(float, above=True)
NON_NEGATIVE = Range(float)
FRACTION = Range(float, high=1)
COUNT = Range(int, low=1, high=10**15)
WHOLE = Range(int)
SWITCH = Range(bool)


def setting(default: Any, rule: Range, explanation: str) -> Any:
    """Declare a field of a `Settings` class. A default of None means "chosen for you"."""
    return field(default=default, metadata={"rule": rule, "help": explanation})


@dataclass(frozen=True)
class Settings:
    """Base of the classes whose fields are declared with `setting`."""

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if value is not None or each.default is not None:
                object.__setattr__(self, each.name, each.metadata["rule"].check(each.name, value))

    @classmethod
    def names(cls) -> list[str]:
        return [each.name for each in fields(cls)]

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any], owner: str) -> Self:
        """Build from names and values, refusing a name that ``owner`` does not have."""
        for name in values:
            if name not in cls.names():
                raise unknown(f"{owner} setting", name, cls.names())
        return cls(**values)
