"""What it costs to break a constraint on the way, steered so that a share of the steps is feasible."""

from typing import Any

import numpy as np

from prp_opt.heuristics.lns.constraints import FIRST_SUM, LOAD, NO_TABLE, TIME, Rules
from prp_opt.jit import inlined
from prp_opt.problem.instance import Instance

PERIOD = 200  # steps between two changes of the weights
_FULL_PACE_UP_TO = 100  # customers
_SETTLING = 5000  # steps, in which the pace halves
_PLAIN_SHARE, _RULED_SHARE = 0.15, 0.3  # of the steps
_LEAST_BREACH = 1e-3  # of what a customer adds to a constraint

_PENALTY = np.dtype(
    [
        ("weight", np.float64),  # of a unit of excess
        ("fair_weight", np.float64),
        ("least_pace", np.float64),  # see `adapt`
        ("unit", np.float64),  # about what all customers together add to the constraint
        ("least_breach", np.float64),  # see `breach`
        ("is_row", np.bool_),
        ("ceiling", np.float64),  # of a row
        ("accepted", np.float64),  # a row's excess in the accepted plan, negative if there is room
        ("drafted", np.float64),  # and in the draft
        ("breaches", np.int64),  # in the accepted plan
        ("broken_steps", np.int64),  # in this period
    ],
    align=True,
)


def penalties_for(instance: Instance, rules: Rules | None, neighbours: np.ndarray) -> np.ndarray:
    """A record for each constraint, as yet without weights."""
    penalties = np.zeros(rules.own_costs if rules else 1, _PENALTY)
    penalties["least_pace"] = 1.0 if rules else min(1.0, _FULL_PACE_UP_TO / instance.num_customers)
    units = penalties["unit"]
    units[LOAD] = instance.demands.sum()
    if rules is not None:
        customers = np.arange(1, len(instance.demands))
        near = neighbours[1:, min(5, neighbours.shape[1] - 1)] if len(customers) > 1 else 0
        units[TIME] = instance.travel_time(customers, near).sum() + rules.stops["service"].sum()
        length, load = instance.distance(customers, near).sum(), units[LOAD] / instance.min_routes / 2
        weights = {NO_TABLE: 0.0} | {
            place: len(customers) * np.abs(table).sum() / max(1, np.count_nonzero(table))
            for place, table in enumerate(rules.tables)
        }
        for number in range(FIRST_SUM, len(units)):
            by_arc = (
                abs(each["per_distance"]) * length + weights[each["per_arc"]] + weights[each["per_load"]] * load
                for each in rules.sums[:, number]
            )
            units[number] = np.abs(rules.per_stop[:, :, number]).sum(axis=1).max() + max(by_arc)
        penalties["is_row"][rules.first_row :] = True
        if instance.additions:
            penalties["ceiling"][rules.first_row :] = [row.ceiling for row in instance.additions.rows]
    units[units == 0] = 1.0
    penalties["least_breach"] = _LEAST_BREACH * units / instance.num_customers
    return penalties


@inlined
def breach(penalty: Any, excess: float) -> float:
    """The amount that a penalty is paid on. A tiny excess is rounded up, or no weight could drive the search off it."""
    return max(excess, penalty.least_breach) if excess > 0 else 0.0


@inlined
def added_penalty(penalty: Any, excess: float, more: float) -> float:
    """What a constraint's penalty grows by when its excess does."""
    return penalty.weight * (breach(penalty, excess + more) - breach(penalty, excess))


def weighted(penalties: np.ndarray, cost: float, nodes: int, excess: np.ndarray) -> np.ndarray:
    """A copy for a plan of this cost, and this excess by route and constraint. Weights that it has are kept."""
    ready = penalties.copy()
    ready["fair_weight"], ready["broken_steps"] = cost / ready["unit"], 0
    if not ready["weight"].any():
        ready["weight"] = ready["fair_weight"] * (10 if nodes < 200 else 100)
    ready["accepted"] = excess.sum(axis=0) - ready["ceiling"]
    ready["breaches"] = np.where(ready["is_row"], ready["accepted"] > 0, (excess > 0).sum(axis=0))
    return ready


def violation(penalties: np.ndarray, excess: np.ndarray) -> float:
    """How far a plan is from feasible, whatever the weights."""
    over = np.where(penalties["is_row"], penalties["accepted"], np.maximum(excess, 0).sum(axis=0))
    return float((np.maximum(over, 0) / penalties["unit"]).sum())


@inlined
def adapt(penalties: np.ndarray, feasible_steps: int, iteration: int) -> None:
    """After too few feasible steps, raise the weights of the constraints most to blame. Otherwise lower all.

    In a large plan, a breach waits long for a step to come its way. Weights that moved at full pace meanwhile would
    overshoot, and their swings would tear a cooled plan apart. So the pace falls, the further the more customers.
    With rules, rounds are short and do better at full pace.
    """
    pace = max(penalties[0].least_pace, _SETTLING / (_SETTLING + iteration))
    too_few = feasible_steps < PERIOD * (_PLAIN_SHARE if len(penalties) == 1 else _RULED_SHARE)
    most = 0
    for number in range(len(penalties)):
        most = max(most, penalties[number].broken_steps)
    for number in range(len(penalties)):
        penalty = penalties[number]
        if too_few and 2 * penalty.broken_steps >= most:
            penalty.weight = min(penalty.weight * 1.15**pace, 1e9 * penalty.fair_weight)
        elif not too_few or not penalty.broken_steps:
            penalty.weight = max(penalty.weight * 0.9**pace, 1e-2 * penalty.fair_weight)
        penalty.broken_steps = 0
