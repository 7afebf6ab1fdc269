"""Constraints: how far a point breaks them, and how it is moved to meet those that allow it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cswarm._parameters.checks import refusal
from cswarm._parameters.inputs import Floats, as_floats
from cswarm.solving.placing.curves import project
from cswarm.solving.placing.polytope import Polytope
from cswarm.solving.placing.real_steps import ROUNDING
from cswarm.solving.space import Space

# An optimizer ranks by one cost, so the costs from here up are kept for infeasible points.
INFEASIBLE = 1e200
VIOLATION_SCALE = 1e250
EQUALITY_TOLERANCE = 1e-9  # beside the size of the target, or 1 if that is larger
DIFFERENCE = 1e-6  # the step for a slope, beside the size of the coordinate


class Limit:
    """lower <= measure(x) <= upper, where `measure` takes (n, dim) points to (n, m) values."""

    def __init__(self, name: str, measure: Callable[[Floats], Floats], lb: Any, ub: Any) -> None:
        self.name, self.measure = name, measure
        self.matrix: Any = None  # sparse, of a linear constraint
        lower = as_floats(f"{name}.lb", lb, "real numbers").ravel()
        upper = as_floats(f"{name}.ub", ub, "real numbers").ravel()
        if len({len(lower), len(upper)} - {1}) > 1 or not (lower <= upper).all():
            allowed = "of one length, with lb <= ub"
            raise ValueError(refusal(f"the limits of {name}", allowed, (lb, ub)))
        self.lower, self.upper = np.broadcast_arrays(lower, upper)
        self.is_equality = (self.lower == self.upper) & np.isfinite(self.lower)
        sizes = np.maximum(1, abs(self.lower))
        self._tolerance = np.where(self.is_equality, EQUALITY_TOLERANCE * sizes, 0)
        # One limit may stand for any number of values.
        self._equalities = self.is_equality if len(self.lower) > 1 else slice(None)
        self.inequalities = (
            ~self.is_equality
            if len(self.lower) > 1
            else slice(0 if self.is_equality.any() else None)
        )

    def values(self, points: Floats) -> Floats:
        values = self.measure(points)
        if len(self.lower) not in (1, values.shape[1]):
            allowed = f"{len(self.lower)} values, one for each limit"
            raise ValueError(f"{self.name} must give {allowed}; got {values.shape[1]}")
        return values

    def pairs(self, x: Floats) -> Floats:
        """The (low, high) of each inequality. It may take a call at `x` to count them."""
        pairs = np.column_stack([self.lower, self.upper])[self.inequalities]
        if len(pairs) == len(self.lower) == 1:
            return pairs.repeat(self.values(x[None]).shape[1], axis=0)
        return pairs

    def excess(self, values: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            amounts: Floats = np.fmax(np.fmax(self.lower - values, values - self.upper), 0)
        amounts[amounts <= self._tolerance] = 0
        amounts[np.isnan(values)] = np.inf
        return amounts

    def real_excess(self, points: Floats, values: Floats, rounding: Floats) -> Floats:
        """Beyond what rounding can explain. For equalities, the projection has told that."""
        amounts = self.excess(values)
        if self.matrix is not None and amounts.any():
            amounts[amounts <= 4 * ROUNDING * (abs(self.matrix) @ abs(points).T).T] = 0
        if rounding.any():
            amounts[amounts <= (self._tolerance + rounding[:, None]) * self.is_equality] = 0
        return amounts

    def residuals(self, points: Floats) -> Floats:
        residuals: Floats = self.values(points)[:, self._equalities] - self.lower[self._equalities]
        return residuals

    def slopes(self, points: Floats, axes: Any, lower: Floats, upper: Floats) -> Floats:
        """Of the residuals along `axes`, with shape (n, m, len(axes))."""
        if self.matrix is not None:
            rows = self.matrix[self._equalities][:, axes].toarray()
            return np.broadcast_to(rows, (len(points), *rows.shape))
        here = points[:, axes]
        steps = DIFFERENCE * (abs(here) + np.minimum((upper - lower)[axes], 1) / 100)
        ends = np.clip([here + steps, here - steps], lower[axes], upper[axes])
        slopes = []
        for point, (above, below) in zip(points, ends.swapaxes(0, 1), strict=True):
            moved = np.tile(point, (2, len(axes), 1))
            moved[:, np.arange(len(axes)), axes] = above, below
            rise, fall = np.split(self.residuals(moved.reshape(-1, len(point))), 2)
            with np.errstate(all="ignore"):
                slopes.append((rise - fall).T / (above - below))
        return np.array(slopes)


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
            _as_limit(f"constraints[{index}]", constraint, space.dim)
            for index, constraint in enumerate(constraints)
        ]
        self._space, self._limits = space, limits
        self._equalities = [limit for limit in self.given if limit.is_equality.any()]
        self._is_curved = any(limit.matrix is None for limit in self._equalities)
        linear = [limit for limit in self.given if limit.matrix is not None]
        self.polytope = (
            _as_polytope(linear, space) if any(each.matrix.shape[0] for each in linear) else None
        )

    def __bool__(self) -> bool:
        return bool(self.given or len(self._limits))

    @functools.cached_property
    def _monitors(self) -> Limit:
        return Limit("limits", lambda monitors: monitors, *self._limits.T)

    @functools.cached_property
    def limits(self) -> Floats:
        """The (low, high) of each monitor, and then of each inequality that was given."""
        x = self._space.first_guess
        return np.vstack([self._limits, *(limit.pairs(x) for limit in self.given)])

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
            lambda x: np.hstack([limit.residuals(x) for limit in self._equalities]),
            lambda x: np.hstack([limit.slopes(x, axes, *box) for limit in self._equalities]),
            axes,
            *box,
        )

    def inspect(self, x: Floats, rounding: Floats | None = None) -> Inspection:
        values, excesses = self._measure(x, rounding)
        violations, is_unplaced = np.zeros(len(x)), np.zeros(len(x), bool)
        for limit, excess in zip(self.given, excesses, strict=True):
            with np.errstate(over="ignore"):
                violations += excess.sum(axis=1)
            if limit.matrix is not None:
                is_unplaced |= excess.any(axis=1)
        return Inspection(values, violations, is_unplaced)

    def _measure(self, x: Floats, rounding: Floats | None) -> tuple[Floats, list[Floats]]:
        """The values of the inequalities, and by how much each constraint is broken."""
        rounding = self._onto_curves(x)[1] if rounding is None else rounding
        columns, excesses = [x[:, :0]], []
        for limit in self.given:
            values = limit.values(x)
            columns.append(values[:, limit.inequalities])
            excesses.append(limit.real_excess(x, values, rounding))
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


def _as_polytope(limits: list[Limit], space: Space) -> Polytope:
    from scipy import sparse

    matrix = sparse.vstack([limit.matrix for limit in limits], format="csr")
    lower, upper = np.hstack(
        [np.broadcast_to([each.lower, each.upper], (2, each.matrix.shape[0])) for each in limits]
    )
    return Polytope(matrix, lower, upper, space)


def _as_limit(name: str, constraint: Any, dim: int) -> Limit:
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    if isinstance(constraint, NonlinearConstraint):
        return Limit(name, _each_point(name, constraint.fun, ()), constraint.lb, constraint.ub)
    if isinstance(constraint, LinearConstraint | Bounds):
        # A sparse product adds in one order, so a point's values do not depend on its batch.
        rows = sparse.eye_array(dim) if isinstance(constraint, Bounds) else constraint.A
        matrix = sparse.csr_array(rows, dtype=np.float64)
        if matrix.shape[1] != dim or not np.isfinite(matrix.data).all():
            raise ValueError(refusal(f"{name}.A", f"finite, and of shape (m, {dim})", rows))
        limit = Limit(name, lambda x: (matrix @ x.T).T, constraint.lb, constraint.ub)
        limit.values(np.zeros((1, dim)))  # checks the number of limits
        limit.matrix = matrix
        return limit
    kind = str(constraint.get("type")).lower() if isinstance(constraint, Mapping) else None
    if kind in ("ineq", "eq"):
        measure = _each_point(name, constraint.get("fun"), constraint.get("args", ()))
        return Limit(name, measure, 0, np.inf if kind == "ineq" else 0)
    allowed = 'a NonlinearConstraint, a LinearConstraint, Bounds, or {"type": "ineq", "fun": ...}'
    raise TypeError(refusal(name, allowed, constraint))


def _each_point(name: str, fun: Any, args: Any) -> Callable[[Floats], Floats]:
    if not callable(fun):
        raise TypeError(refusal(f"the fun of {name}", "a function", fun))

    def row(result: Any) -> Any:
        if isinstance(result, float):
            return (result,)
        return as_floats(f"the result of {name}", result, "real numbers").ravel()

    def measure(points: Floats) -> Floats:
        rows = [row(fun(point.copy(), *args)) for point in points]
        if len(lengths := {len(row) for row in rows}) > 1:
            raise ValueError(refusal(f"the results of {name}", "of one length", lengths))
        return np.array(rows)

    return measure
