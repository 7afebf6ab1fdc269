"""One constraint, read from any of SciPy's forms."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cswarm._parameters.checks import refusal
from cswarm._parameters.inputs import Floats, as_floats
from cswarm.solving.placing.real_steps import ROW_SLACK
from cswarm.solving.space import Space

EQUALITY_TOLERANCE = 1e-9  # beside the size of the target, or 1 if that is larger
DIFFERENCE = 1e-6  # the step for a slope, beside the size of the coordinate
FORM_SLACK = 1e-12  # for rounding in the slopes of a linear form, beside the values they come from
N_PROBES = 16  # random points at which a function must agree with its linear form


class Constraint:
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
            amounts[amounts <= 4 * ROW_SLACK * (abs(self.matrix) @ abs(points).T).T] = 0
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


def as_constraint(name: str, constraint: Any, dim: int) -> Constraint:
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    if isinstance(constraint, NonlinearConstraint):
        return Constraint(name, _each_point(name, constraint.fun, ()), constraint.lb, constraint.ub)
    if isinstance(constraint, LinearConstraint | Bounds):
        # A sparse product adds in one order, so a point's values do not depend on its batch.
        rows = sparse.eye_array(dim) if isinstance(constraint, Bounds) else constraint.A
        matrix = sparse.csr_array(rows, dtype=np.float64)
        if matrix.shape[1] != dim or not np.isfinite(matrix.data).all():
            raise ValueError(refusal(f"{name}.A", f"finite, and of shape (m, {dim})", rows))
        linear = Constraint(name, lambda x: (matrix @ x.T).T, constraint.lb, constraint.ub)
        linear.values(np.zeros((1, dim)))  # checks the number of limits
        linear.matrix = matrix
        return linear
    kind = str(constraint.get("type")).lower() if isinstance(constraint, Mapping) else None
    if kind in ("ineq", "eq"):
        measure = _each_point(name, constraint.get("fun"), constraint.get("args", ()))
        return Constraint(name, measure, 0, np.inf if kind == "ineq" else 0)
    allowed = 'a NonlinearConstraint, a LinearConstraint, Bounds, or {"type": "ineq", "fun": ...}'
    raise TypeError(refusal(name, allowed, constraint))


def linear_form(constraint: Constraint, space: Space) -> Constraint | None:
    """Of a function that proves linear in the integers, and depends on nothing else.

    Whole steps can meet such a count or budget, as Newton's method cannot. The form only guides
    those steps: the function still judges each point.
    """
    from scipy.optimize import LinearConstraint

    if not len(space.integers) or len(space.open_axes):
        return None
    x, rng = space.first_guess, np.random.default_rng(0)
    base = constraint.values(x[None])[0]
    matrix = np.zeros((len(base), space.dim))
    for axis in space.integers[(space.lower < space.upper)[space.integers]]:
        moved = x.copy()
        moved[axis] += (step := 1 if x[axis] < space.upper[axis] else -1)
        with np.errstate(all="ignore"):
            matrix[:, axis] = step * (constraint.values(moved[None])[0] - base)
    if not (np.isfinite(matrix).all() and matrix.any()):
        return None
    for share in np.geomspace(1, 1 / space.dim, N_PROBES):  # of the axes that move
        anywhere = space.from_box(rng.uniform(space.box.lower, space.box.upper, (1, space.dim)))[0]
        moved = np.where(rng.random(space.dim) < share, anywhere, x)
        terms = np.column_stack([base, matrix * (moved - x)])
        misfit = abs(constraint.values(moved[None])[0] - terms.sum(axis=1))
        if not (misfit <= EQUALITY_TOLERANCE * abs(terms).sum(axis=1)).all():
            return None
    offsets = base - (matrix * x).sum(axis=1)
    slack = FORM_SLACK * (abs(base) + abs(offsets))
    sides = constraint.lower - offsets - slack, constraint.upper - offsets + slack
    return as_constraint(constraint.name, LinearConstraint(matrix, *sides), space.dim)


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
