"""A picture of each truck's day: driving, waiting, service, reloads and windows."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from prp_opt.display.heading import chooses_speed
from prp_opt.display.legs import leaving_times
from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Result
from prp_opt.problem.solution import Solution
from prp_opt.problem.timing import SECONDS, Timing
from prp_opt.problem.trips import Trip
from prp_opt.reporting.drawing import COLOURS, legend, new_axes, short, solution_in

_COLOURS = {"driving": COLOURS[0], "waiting": "#CFCFCF", "service": COLOURS[1]}
_RELOAD = COLOURS[3]
_SHIFT: dict[str, Any] = {"facecolor": "none", "edgecolor": "#555555", "linewidth": 0.7}
_SHIFT_MARGIN = 0.025  # inches
_SPEEDS = ListedColormap(colormaps["YlGnBu"](np.linspace(0.3, 1, 64)))
_WINDOW = COLOURS[2]
_MOST_TRUCKS = 60
_LABELS_UP_TO = 60
_TALL = 8  # inches, from which the times stand at the top too
_BAR = 0.15  # inches, which are the unit of the vertical axis
_SPACE = 0.16
_TICK_MINUTES = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


def require_times(instance: Instance) -> Timing:
    if instance.data.timing is None:
        raise InputError(f"{instance.name} has no times, so there is no day to draw. Give --speed or --durations.")
    return instance.data.timing


def day_height(solution: Solution) -> float:
    return 1.7 + float(_lanes(solution).sum())


def day(solution: Solution | Result, ax: Axes | None = None, *, title: str | None = None) -> Axes:
    """Draw each truck's driving, waiting and service. Under them is each stop's window, with a dot as service starts.

    A frame shows a truck's shift. Where the speed is a decision, it gives the drives their colours. The first 60 trucks
    are drawn.
    """
    drawn = solution_in(solution)
    instance = drawn.instance
    trips = drawn.trips[:_MOST_TRUCKS]
    timing = require_times(drawn.instance)
    axes: Axes = ax or new_axes(1, (9, day_height(drawn)))
    if not trips:
        axes.set_title(title or f"{short(instance.name)}: no truck drives", fontsize=10, parse_math=False)
        axes.set_axis_off()
        return axes
    lanes = _lanes(drawn)
    tops = np.cumsum(lanes) - lanes
    speeds = _speed_scale(instance)
    times = np.concatenate([leaving_times(instance, trip) for trip in trips])
    margin = 0.03 * np.ptp(times) or 1.0
    span = (times.min() - margin, times.max() + margin)
    for trip, top in zip(trips, tops, strict=True):
        _bars(axes, instance, trip, top, speeds)
        _shift(axes, instance.trucks[trip.type_index].shift, top, span)
        if _window_height(instance):
            _windows(axes, instance, trip, top + _BAR, span)

    names = [_truck_name(instance, number, trip) for number, trip in enumerate(trips, start=1)]
    axes.set_yticks(tops + _BAR / 2, names, parse_math=False)
    axes.set(xlim=span, ylim=(lanes.sum(), -_SPACE), ylabel="truck")
    _time_axis(axes, timing, span)
    part = f" (the first {len(trips)} of {len(drawn.trips):,})" if len(trips) < len(drawn.trips) else ""
    room = 30 if lanes.sum() > _TALL else 2  # points
    title = title or f"{short(instance.name)}: each truck's day{part}"
    axes.set_title(title, y=1, pad=room + 22, fontsize=10, parse_math=False)
    _key(axes, instance, speeds, room)
    return axes


def _truck_name(instance: Instance, number: int, trip: Trip) -> str:
    vehicle = instance.data.types[trip.type_index]
    name = f"{number} ({short(vehicle.name, 12)})" if len(instance.trucks) > 1 else str(number)
    if not instance.depots:
        return name
    places = dict.fromkeys((vehicle.arcs.start, vehicle.arcs.end))
    ends = ("last stop" if place is None else short(instance.label(place), 12) for place in places)
    return f"{name}\n{' > '.join(ends)}"


def _speed_scale(instance: Instance) -> ScalarMappable | None:
    """From the lowest speed of any type to the highest, where the speed is a decision."""
    if not chooses_speed(instance):
        return None
    speeds = np.hstack([speed for truck in instance.trucks if (speed := truck.speed or instance.speed)])
    return ScalarMappable(Normalize(speeds.min(), speeds.max()), _SPEEDS)


def _window_height(instance: Instance) -> float:
    """The room for one stop's line, which few stops get in any case, for their names."""
    return 0.125 if instance.num_customers <= _LABELS_UP_TO else 0.0 if instance.windows is None else 0.022


def _lanes(solution: Solution) -> np.ndarray:
    stops = np.array([np.count_nonzero(trip.path) for trip in solution.trips[:_MOST_TRUCKS]])
    return _BAR + _SPACE + _window_height(solution.instance) * stops


def _bars(axes: Axes, instance: Instance, trip: Trip, top: float, speeds: ScalarMappable | None) -> None:
    assert trip.schedule is not None
    leaving = leaving_times(instance, trip).tolist()
    _, arrivals, starts, kmh = trip.schedule
    phases = {"driving": (leaving[:-1], arrivals), "waiting": (arrivals, starts), "service": (starts, leaving[1:])}
    for phase, (begins, ends) in phases.items():
        colours = speeds.to_rgba(np.array(kmh)) if speeds and kmh and phase == "driving" else _COLOURS[phase]
        spans = [(begin, end - begin) for begin, end in zip(begins, ends, strict=True)]
        axes.broken_barh(spans, (top, _BAR), facecolors=colours, linewidth=0, label=f"_{phase}", zorder=2)
    if reloads := [(starts[leg], leaving[leg + 1] - starts[leg]) for leg in np.flatnonzero(trip.path[1:-1] == DEPOT)]:
        # The edge shows even a reload that takes no time.
        axes.broken_barh(reloads, (top, _BAR), color=_RELOAD, linewidth=1.5, label="_reload", zorder=3)


def _shift(axes: Axes, shift: tuple[float, float] | None, top: float, span: tuple[float, float]) -> None:
    """An end that is out of view stays open."""
    if shift is not None:
        start, end = np.clip(shift, span[0] - np.ptp(span), span[1] + np.ptp(span))
        height = (top - _SHIFT_MARGIN, _BAR + 2 * _SHIFT_MARGIN)
        axes.broken_barh([(start, end - start)], height, label="_shift", zorder=1.5, **_SHIFT)


def _windows(axes: Axes, instance: Instance, trip: Trip, top: float, span: tuple[float, float]) -> None:
    assert instance.data.timing is not None and trip.schedule is not None
    is_stop = trip.path[1:] != DEPOT
    stops = trip.path[1:][is_stop]
    starts = np.array(trip.schedule.starts)[is_stop]
    named = instance.num_customers <= _LABELS_UP_TO
    rows = top + _window_height(instance) * (np.arange(len(stops)) + 0.9)
    if instance.windows is not None:
        opens, closes = np.clip(instance.windows[stops], *span).T
        axes.hlines(rows, opens, closes, color=_WINDOW, linewidth=2.2 if named else 0.7, alpha=0.4)
    axes.scatter(starts, rows, s=11 if named else 2.5, color="#222222", linewidth=0, zorder=3)
    halo = {"boxstyle": "square,pad=0.08", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    for stop, start, row in zip(stops.tolist(), starts, rows, strict=True) if named else ():
        is_late = start > np.average(span, weights=(1, 3))
        axes.annotate(
            short(instance.label(stop)), (start, row), (-8 if is_late else 8, 0), textcoords="offset points",
            ha="right" if is_late else "left", va="center", fontsize=7, bbox=halo, parse_math=False,
        )  # fmt: skip


def _time_axis(axes: Axes, timing: Timing, span: tuple[float, float]) -> None:
    if timing.clock:
        minute = 60 / SECONDS[timing.unit]
        least = (span[1] - span[0]) / minute / 9
        step = next((each for each in _TICK_MINUTES if each >= least), 1440 * math.ceil(least / 1440))
        axes.xaxis.set_major_locator(MultipleLocator(step * minute))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: timing.moment(time).replace(" ", "\n")))
    axes.set_xlabel("time" + (f", {timing.unit}" if timing.kmh_at_unit_pace and not timing.clock else ""))
    axes.tick_params(labelsize=8, labeltop=axes.get_ylim()[0] > _TALL)
    axes.grid(axis="x", color="#EEEEEE")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _key(axes: Axes, instance: Instance, speeds: ScalarMappable | None, room: float) -> None:
    colours: dict[str, Any] = _COLOURS | ({"driving": _SPEEDS(0.7)} if speeds else {})
    handles: list[Any] = [Patch(color=colour, label=phase) for phase, colour in colours.items()]
    if instance.data.has_reloads:
        handles.append(Patch(color=_RELOAD, label="reload"))
    if rules.SHIFTS in instance.rules:
        handles.append(Patch(label="shift", **_SHIFT))
    if instance.windows is not None:
        handles.append(Line2D([], [], color=_WINDOW, linewidth=2.2, alpha=0.4, label="window"))
    if _window_height(instance):
        handles.append(Line2D([], [], color="#222222", marker=".", linestyle="", label="service starts"))
    legend(axes, handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(handles), borderaxespad=room / 8)
    if speeds:
        bar = axes.figure.colorbar(speeds, ax=axes, label="km/h", shrink=min(1, 3 / axes.get_ylim()[0]), anchor=(0, 1))
        bar.ax.tick_params(labelsize=8)
