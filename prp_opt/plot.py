"""Pictures, drawn on the caller's matplotlib axes or on new ones. Needs the ``plot`` extra."""

from prp_opt.problem.errors import import_extra as _import_extra

_import_extra("matplotlib", "plot")

from prp_opt.reporting.charts import convergence, gaps  # noqa: E402
from prp_opt.reporting.curves import gap_over_time, profile  # noqa: E402
from prp_opt.reporting.days import day  # noqa: E402
from prp_opt.reporting.frontiers import frontier  # noqa: E402
from prp_opt.reporting.maps import clusters, routes, side_by_side  # noqa: E402

__all__ = ["clusters", "convergence", "day", "frontier", "gap_over_time", "gaps", "profile", "routes", "side_by_side"]
