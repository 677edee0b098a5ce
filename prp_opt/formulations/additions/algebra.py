"""A linear expression as weights on arcs and loads, however it was spelt.

A driver is whatever the model can tell apart: a truck where ``x`` has three indices, and otherwise a type of truck.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from pyomo.repn import generate_standard_repn

from prp_opt.formulations.as_built import ours
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules.parameters import has_trucks
from prp_opt.formulations.values import truck_types, type_numbers
from prp_opt.problem.instance import Instance

Weights = dict[tuple[int, int, int], float]  # by driver, tail and head


class Terms(NamedTuple):
    arcs: Weights
    loads: Weights
    others: dict[int, float]  # by the variable's id
    constant: float

    def times(self, factor: float) -> "Terms":
        arcs, loads, others = ({key: factor * value for key, value in part.items()} for part in self[:3])
        return Terms(arcs, loads, others, factor * self.constant)  # type: ignore[arg-type]

    def minus(self, other: "Terms") -> "Terms":
        return Terms(
            _minus(self.arcs, other.arcs),
            _minus(self.loads, other.loads),
            _minus(self.others, other.others),
            self.constant - other.constant,
        )


def _minus(first: dict[Any, float], second: dict[Any, float]) -> dict[Any, float]:
    pairs = ((key, first.get(key, 0.0), second.get(key, 0.0)) for key in first.keys() | second)
    return {key: a - b for key, a, b in pairs if not math.isclose(a, b, rel_tol=1e-13)}


class Algebra:
    """Reads the expressions of one model."""

    def __init__(self, model: Model, instance: Instance) -> None:
        types = type_numbers(model)
        self.type_indices = list(truck_types(model).values()) if has_trucks(model) else list(range(len(types)))
        self.counts = [1] * len(self.type_indices) if has_trucks(model) else instance.data.counts
        self.shape = len(self.type_indices), len(instance.demands), len(instance.demands)
        self.is_required = instance.data.is_required
        self.has_pickups = instance.data.pickups is not None
        self._unserved = ours(model, "unserved")
        self.variables: dict[int, Any] = {}  # those that have been met in `Terms.others`

        # For each of our variables on arcs: whether it is a load, and the drivers that its last index stands for.
        everyone = {(): range(len(self.type_indices))}
        by_truck = {(driver + 1,): [driver] for driver in range(len(self.type_indices))}
        by_type = {(t,): [d for d, type_index in enumerate(self.type_indices) if types[type_index] == t] for t in types}
        meanings: dict[str, tuple[bool, Any]] = {
            "x": (False, by_truck if has_trucks(model) else everyone),
            "driven_by": (False, by_type),
            "load_on": (True, everyone),
            "load_by": (True, by_type),
        }
        self._meanings = {id(ours(model, name)): meaning for name, meaning in meanings.items()}

    def terms(self, expression: Any) -> Terms | None:
        """None unless it is linear. Parameters and fixed variables count as their present values."""
        try:
            linear = generate_standard_repn(expression, quadratic=False)
        except (ValueError, ArithmeticError):
            return None
        if not linear.is_linear() or not math.isfinite(linear.constant + sum(linear.linear_coefs)):
            return None
        return self.terms_of(zip(linear.linear_vars, linear.linear_coefs, strict=True), linear.constant)

    def terms_of(self, products: Any, constant: float = 0.0) -> Terms:
        terms = Terms(defaultdict(float), defaultdict(float), {}, constant)
        for variable, coefficient in products:
            if meaning := self._meanings.get(id(variable.parent_component())):
                is_load, drivers = meaning
                index = variable.index()
                weights = terms.loads if is_load else terms.arcs
                for driver in drivers[index[2:]]:
                    weights[driver, index[0], index[1]] += coefficient
            elif variable.parent_component() is self._unserved:
                constant += coefficient
                for arc in self._entering(variable.index()):
                    terms.arcs[arc] -= coefficient
            elif coefficient:
                terms.others[id(variable)] = coefficient
                self.variables[id(variable)] = variable
        return terms._replace(constant=constant)

    def _entering(self, customer: int) -> list[tuple[int, int, int]]:
        """``unserved[customer]`` is 1 less the sum over these arcs."""
        drivers, nodes, _ = self.shape
        return [(driver, tail, customer) for driver in range(drivers) for tail in range(nodes) if tail != customer]

    def dense(self, weights: Weights) -> np.ndarray:
        if not weights:
            return np.broadcast_to(0.0, self.shape)
        array = np.zeros(self.shape)
        array[tuple(np.array(list(weights)).T)] = list(weights.values())
        return array
