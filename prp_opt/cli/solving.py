"""The commands on one instance: solve, compare, check and export."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from prp_opt.cli import options as o
from prp_opt.cli.output import emit, quiet_stdout, require_outputs
from prp_opt.display.table import Table
from prp_opt.formulations.export import export as export_model
from prp_opt.problem.errors import PrpError, unknown
from prp_opt.randomness.source import DEFAULT_MAX_REQUESTS
from prp_opt.reporting.terminal import live_bounds, live_count, say, show
from prp_opt.reporting.write import PAGES, PICTURES, ROUTES, TABLES, write, write_picture
from prp_opt.solvers.registry import SOLVERS, resolve
from prp_opt.solvers.solve import solve_with
from prp_opt.validation.check import check as check_solution
from prp_opt.validation.compare import compare as compare_solvers
from prp_opt.validation.jobs import describe_failure

_PICTURE_KINDS = ("routes", "day", "clusters", "convergence")
_WITHOUT_ROUTES = (".json", *PAGES)


@o.with_reader
def solve(
    reader: o.Reader,
    source: o.InstanceName,
    solver: Annotated[
        str, Option(metavar="NAME", help=f"{', '.join(SOLVERS)}, or module:function. See: prp-opt solvers")
    ] = "lns",
    time_limit: o.TimeLimit = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    initial: Annotated[Path | None, Option(metavar="FILE", help="Start from this plan, as for check.")] = None,
    randomness: o.Randomness = "pseudo",
    max_requests: o.MaxRequests = DEFAULT_MAX_REQUESTS,
    output: o.RoutesFile = None,
    plot: o.Plot = None,
    picture: Annotated[
        str, Option(metavar="KIND", help=f"What --plot draws: {', '.join(_PICTURE_KINDS)}.", rich_help_panel="Output")
    ] = "routes",
    report: o.Report = None,
    as_json: o.Json = False,
) -> None:
    """Find routes. Ctrl-C returns the best so far."""
    instance = reader(source)
    if picture not in _PICTURE_KINDS:
        raise unknown("picture", picture, _PICTURE_KINDS)
    require_outputs([(output, ROUTES), (plot, PICTURES), (report, PAGES)], reader.files(source), instance)
    if plot and picture == "day":
        from prp_opt.reporting.days import require_times

        require_times(instance)
    start = reader.plan(instance, initial) if initial else None
    with quiet_stdout(), live_bounds(solver) as progress:
        chosen = resolve(solver)
        try:
            result = solve_with(
                instance, chosen, o.parse_settings(settings), seed=seed, time_limit=time_limit, randomness=randomness,
                max_requests=max_requests, initial=start, progress=progress,
            )  # fmt: skip
        except Exception as error:
            if chosen.is_ours or (isinstance(error, PrpError) and not hasattr(error, "violations")):
                raise
            raise PrpError(f"{solver}: {describe_failure(error)}") from None
    paths = [path for path in (output, report) if path and (result.solution or path.suffix.lower() in _WITHOUT_ROUTES)]
    pictures = [partial(write_picture, result, plot, picture)] if plot and result.solution else []
    emit(result, as_json, [*(partial(write, result, path) for path in paths), *pictures])
    if result.solution is None:
        raise Exit(1)


@o.with_reader
def compare(
    reader: o.Reader,
    source: o.InstanceName,
    solvers: o.Solvers = None,
    solution: Annotated[list[Path] | None, Option(metavar="FILE", help="Add a plan, as for check. Repeatable.")] = None,
    runs: o.Runs = 10,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    reference: o.Reference = "auto",
    reference_time_limit: o.ReferenceTimeLimit = None,
    randomness: o.Randomness = "pseudo",
    max_requests: o.MaxRequests = DEFAULT_MAX_REQUESTS,
    output: o.TableFile = None,
    plot: o.Plot = None,
    report: o.Report = None,
    as_json: o.Json = False,
) -> None:
    """Measure heuristics and solution files against the optimum."""
    instance, files = reader(source), solution or []
    require_outputs([(output, TABLES), (plot, PICTURES), (report, PAGES)], reader.files(source, *files))
    plans = [reader.plan(instance, path) for path in files]
    with quiet_stdout(), live_count("Runs, then the reference") as progress:
        comparison = compare_solvers(
            instance, o.parse_names(solvers), solutions=plans, runs=runs, seed=seed, time_limit=time_limit,
            settings=o.parse_settings(settings), reference=reference, reference_time_limit=reference_time_limit,
            randomness=randomness, max_requests=max_requests, progress=progress,
        )  # fmt: skip
    drawable = comparison.best_known and any(row.plan for row in comparison.rows)
    paths = filter(None, (output, report, plot if drawable else None))
    emit(comparison, as_json, (partial(write, comparison, path) for path in paths))
    if comparison.best_known is None or any(row.errors for row in comparison.rows):
        raise Exit(1)


@o.with_reader
def check(
    reader: o.Reader,
    source: o.InstanceName,
    solution: Annotated[
        Path, Argument(metavar="SOLUTION", help="A .sol, .json or tour file, or a table of truck and stop.")
    ],
    reference: o.Reference = "auto",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For the reference. Without it, auto solves only small instances.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Check a solution, recompute its cost, and explain its gap."""
    instance = reader(source)
    with live_bounds("Checking"):
        verdict = check_solution(instance, reader.plan(instance, solution), reference=reference, time_limit=time_limit)
    emit(verdict, as_json)
    if not verdict.valid:
        raise Exit(1)


@o.with_reader
def export(
    reader: o.Reader,
    source: o.InstanceName,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="The model as .lp or .mps, or its data as .dat.")
    ],
    formulation: Annotated[str, Option(metavar="mtz|flow", help="The paper's model, or the two-index one.")] = "mtz",
    symmetry_breaking: Annotated[bool, Option(help="In mtz, number the trucks by their lowest customer.")] = False,
) -> None:
    """Write the MILP for another solver."""
    instance = reader(source)
    require_outputs([(output, (".lp", ".mps", ".dat"))], reader.files(source))
    export_model(instance, output, formulation, symmetry_breaking=symmetry_breaking)
    say(f"Wrote {output} for {instance}. Units: {instance.emissions}")


def solvers() -> None:
    """List the solvers and the settings that --set takes."""
    above = [f"{solver.name}: {solver.summary}" for solver in SOLVERS.values()]
    below = ["In compare and study, --set kts.tenure=3 sets one solver's, and --set iterations=100 everyone's."]
    columns = ["solver", "setting", "default", "meaning"]
    show(Table(columns, o.solver_settings(), above, below, ["solver", "setting", "meaning"]))
