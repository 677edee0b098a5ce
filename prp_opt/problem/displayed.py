"""How an object shows itself. What it shows is in `prp_opt.display`."""

from typing import Any


class Displayed:
    """Gives ``print`` and Jupyter the same table."""

    def _table(self) -> Any:
        from prp_opt.display.routes import table_of

        return table_of(self)

    def __str__(self) -> str:
        return str(self._table().text())

    def _repr_html_(self) -> str:
        return str(self._table().html())
