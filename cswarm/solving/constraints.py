"""Constraints: how far a point breaks them, and how it is moved to meet those that allow it."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cswarm._parameters.inputs import Floats
from cswarm.solving.placing.curves import project
from cswarm.solving.placing.polytope import Polytope
from cswarm.solving.scipy_constraint import Constraint, as_constraint, linear_form
from cswarm.solving.space import Space

# An optimizer ranks by one cost, so the costs from here up are kept for infeasible points.
INFEASIBLE = 1e200
VIOLATION_SCALE = 1e250


class Inspection(NamedTuple):
    """What the constraints that need no call of the function say of some points."""

    values: Floats  # a column for each inequality
    violations: Floats  # in all, for each point
    is_unplaced: NDArray[np.bool_]  # whether it breaks a linear constraint, though it was moved


class Constraints:
    """Those `given` are tested before a call, and the `limits` of monitors after it."""

    def __init__(self, constraints: Any, limits: Floats, space: Space) -> None:
        if constraints is None:
            constraints = ()
        elif not isinstance(constraints, list | tuple):
            constraints = [constraints]
        self.given = [
            as_constraint(f"constraints[{index}]", constraint, space.dim)
            for index, constraint in enumerate(constraints)
        ]
        self._space, self._limits = space, limits
        self._equalities = [each for each in self.given if each.is_equality.any()]
        self._is_curved = any(each.matrix is None for each in self._equalities)
        forms = [linear_form(each, space) if each.matrix is None else each for each in self.given]
        linear = [each for each in forms if each]
        self.polytope = (
            _as_polytope(linear, space) if any(each.matrix.shape[0] for each in linear) else None
        )

    def __bool__(self) -> bool:
        return bool(self.given or len(self._limits))

    @functools.cached_property
    def _monitors(self) -> Constraint:
        return Constraint("limits", lambda monitors: monitors, *self._limits.T)

    @functools.cached_property
    def limits(self) -> Floats:
        """The (low, high) of each monitor, and then of each inequality that was given."""
        x = self._space.first_guess
        return np.vstack([self._limits, *(each.pairs(x) for each in self.given)])

    def place(self, points: Floats) -> tuple[Floats, Floats]:
        """The user's points for the search's, moved onto linear constraints and equalities.

        Also the residuals of the equalities that rounding can explain.
        """
        x = self._space.from_box(points)
        if self.polytope:
            x = self.polytope.repaired(x, self._space.unrounded(points))
        return self._onto_curves(x)

    def _onto_curves(self, x: Floats) -> tuple[Floats, Floats]:
        axes, box = self._space.continuous, (self._space.lower, self._space.upper)
        if not (self._is_curved and len(axes)):
            return x, np.zeros(len(x))
        return project(
            x,
            lambda x: np.hstack([each.residuals(x) for each in self._equalities]),
            lambda x: np.hstack([each.slopes(x, axes, *box) for each in self._equalities]),
            axes,
            *box,
        )

    def inspect(self, x: Floats, rounding: Floats | None = None) -> Inspection:
        values, excesses = self._measure(x, rounding)
        violations, is_unplaced = np.zeros(len(x)), np.zeros(len(x), bool)
        for constraint, excess in zip(self.given, excesses, strict=True):
            with np.errstate(over="ignore"):
                violations += excess.sum(axis=1)
            if constraint.matrix is not None:
                is_unplaced |= excess.any(axis=1)
        return Inspection(values, violations, is_unplaced)

    def _measure(self, x: Floats, rounding: Floats | None) -> tuple[Floats, list[Floats]]:
        """The values of the inequalities, and by how much each constraint is broken."""
        rounding = self._onto_curves(x)[1] if rounding is None else rounding
        columns, excesses = [x[:, :0]], []
        for constraint in self.given:
            values = constraint.values(x)
            columns.append(values[:, constraint.inequalities])
            excesses.append(constraint.real_excess(x, values, rounding))
        return np.concatenate(columns, axis=1), excesses

    def violations_of_monitors(self, monitors: Floats) -> Floats | float:
        if not len(self._limits):
            return 0.0
        with np.errstate(over="ignore"):
            violations: Floats = self._monitors.excess(monitors).sum(axis=1)
        return violations

    def largest_violation(self, x: Floats, monitors: Floats) -> float:
        """If a constraint forbade the call, it does not count that there are no monitors."""
        largest = max((each.max(initial=0) for each in self._measure(x[None], None)[1]), default=0)
        if largest and np.isnan(monitors).all():
            return float(largest)
        return float(self._monitors.excess(monitors[None]).max(initial=largest))


def ranked(costs: Floats, given: Floats | float, measured: Floats | float) -> Floats:
    """Costs for feasible points. The others are far worse, in the order of their violations.

    A point that breaks a `given` constraint has no `measured` violation, since it is not called.
    """
    violations = np.where(given, given, measured)
    ranks = np.maximum(INFEASIBLE, VIOLATION_SCALE * np.minimum(violations, 1e50))
    # A point at which the function fails is of no use, unless its monitors show the way.
    is_useless = (costs >= INFEASIBLE) & (given == 0) & ((measured == 0) | (measured == np.inf))
    return np.where(is_useless, np.inf, np.where(violations, ranks, costs))


def _as_polytope(linear: list[Constraint], space: Space) -> Polytope:
    from scipy import sparse

    matrix = sparse.vstack([each.matrix for each in linear], format="csr")
    lower, upper = np.hstack(
        [np.broadcast_to([each.lower, each.upper], (2, each.matrix.shape[0])) for each in linear]
    )
    return Polytope(matrix, lower, upper, space)
