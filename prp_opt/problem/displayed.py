"""How an object shows itself. `prp_opt.display` says what it shows."""

from functools import singledispatch
from typing import Any


@singledispatch
def table_of(subject: object) -> Any:
    """The table that shows an object. Each class has its function registered here."""
    raise TypeError(f"No table is registered for {type(subject).__name__}.")


class Displayed:
    """Gives ``print`` and Jupyter the same table."""

    def _table(self) -> Any:
        return table_of(self)

    def __str__(self) -> str:
        return str(self._table().text())

    def _repr_html_(self) -> str:
        return str(self._table().html())
