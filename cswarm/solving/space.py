"""Integer, logarithmic and open axes. The search sees a plain box, whose points are mapped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cswarm._engine.inspection import elementary
from cswarm._parameters.checks import MAX_MAGNITUDE, refusal
from cswarm._parameters.inputs import Floats, Problem, as_floats
from cswarm.solving.variables import Variables

Axes = NDArray[np.intp]

# On an axis with an open side, beside the size of a coordinate, or 1 if that is larger:
REACH = 10  # how far the box extends from x0, and from a point that has come near its wall
FARTHEST = 1e20  # and how far from x0 it ever does


class Space:
    """`lower` and `upper` are finite. Where the given bound is not, they can move."""

    def __init__(
        self, variables: Variables, integrality: Any, log_scale: Any, *, informed: bool
    ) -> None:
        self.dim, names = len(variables.bounds), variables.names
        self.choices = np.array(list(variables.choices), np.intp)  # integers that have no order
        is_whole = self.is_whole = _marks("integrality", integrality, self.dim, names)
        is_logarithmic = _marks("log_scale", log_scale, self.dim, names)
        is_whole[self.choices], is_logarithmic[self.choices] = True, False
        self.integers, self.logarithms = np.flatnonzero(is_whole), np.flatnonzero(is_logarithmic)
        self.is_plain = not (len(self.integers) or len(self.logarithms))

        lower, upper = variables.bounds.T
        self.lower = self.given_lower = np.where(is_whole, np.ceil(lower), lower)
        self.upper = self.given_upper = np.where(is_whole, np.floor(upper), upper)
        for is_wrong, allowed in [
            (self.lower > self.upper, "wide enough to hold an integer"),
            (is_logarithmic & (self.lower <= 0), "above 0, for log_scale"),
        ]:
            if is_wrong.any():
                pair = tuple(variables.bounds[axis := is_wrong.argmax()].tolist())
                raise ValueError(refusal(f"bounds[{axis}]", allowed, pair))
        self.continuous = np.flatnonzero((self.lower < self.upper) & ~is_whole)
        self.open_axes = np.flatnonzero(np.isinf(self.upper - self.lower))
        self.x0 = variables.x0 if self.is_plain else self.rounded(variables.x0)

        # It always minimizes. An optimizer that the user chose keeps its change detection.
        self.box = Problem(self.lower, self.upper, False, informed, self.x0)
        self._starts: dict[bytes, Floats] = {}
        if len(self.open_axes):
            self.lower, self.upper = self.lower.copy(), self.upper.copy()
            self.lower[self.open_axes], self.upper[self.open_axes] = np.inf, -np.inf
            self.widen(self.x0, self.open_axes)
        elif not self.is_plain:
            self._make_box()

    def _make_box(self) -> None:
        margin = np.zeros(self.dim)  # gives each integer an equal share
        margin[self.integers] = 0.5 * (self.lower < self.upper)[self.integers]
        lower, upper = self.to_box(np.array([self.lower - margin, self.upper + margin]))
        self.box = self.box._replace(lower=lower, upper=upper)
        self.box = self.box._replace(x0=self.pin(self.x0))

    def widen(self, points: Floats, axes: Axes) -> None:
        """On these open axes, move away the walls that the points are near."""
        for x in points:
            low, high = (axes[is_near[axes]] for is_near in self._near_walls(x))
            reach = np.ceil(REACH * _size(x))
            ends = np.clip([x - reach, x + reach], -MAX_MAGNITUDE, MAX_MAGNITUDE)
            self.lower[low] = np.maximum(self.given_lower, ends[0])[low]
            self.upper[high] = np.minimum(self.given_upper, ends[1])[high]
        self._make_box()

    def outgrown(self, x: Floats) -> Axes:
        """The axes on which `x` is near a wall that could give way."""
        return np.flatnonzero(np.logical_or(*self._near_walls(x)))

    def _near_walls(self, x: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        return (
            (self.lower > self.given_lower) & (x - self.lower < _size(x)),
            (self.upper < self.given_upper) & (self.upper - x < _size(x)),
        )

    def is_too_far(self, x: Floats) -> bool:
        is_far = (abs(x) / FARTHEST > _size(self.x0).max(axis=0)) | (abs(x) > MAX_MAGNITUDE / REACH)
        return bool(is_far[self.open_axes].any())

    def pin(self, points: Floats) -> Floats:
        """Where the search sees these points. They will be mapped back to the last bit."""
        seen: Floats = np.clip(self.to_box(points), self.box.lower, self.box.upper)
        if len(self.logarithms):
            self._starts.update(zip(map(np.ndarray.tobytes, seen), points, strict=True))
        return seen

    @property
    def first_guess(self) -> Floats:
        guess: Floats = (self.x0 if len(self.x0) else self.from_box(self.box.centre[None]))[0]
        return guess

    @property
    def n_points(self) -> float:
        """How many different points there are."""
        lower, upper = self.given_lower, self.given_upper
        counts = np.where(lower < upper, np.inf, 1)
        counts[self.integers] = (upper - lower + 1)[self.integers]
        with np.errstate(over="ignore"):
            return float(counts.prod())

    def to_box(self, points: Floats) -> Floats:
        return self._mapped("log", points) if len(self.logarithms) else points

    def from_box(self, points: Floats) -> Floats:
        return points if self.is_plain else self.rounded(self.unrounded(points))

    def unrounded(self, points: Floats) -> Floats:
        if not len(self.logarithms):
            return points
        mapped = np.where(points <= self.box.lower, self.lower, self._mapped("exp", points))
        mapped = np.where(points >= self.box.upper, self.upper, mapped)
        for row, point in enumerate(points if self._starts else ()):
            mapped[row] = self._starts.get(point.tobytes(), mapped[row])
        return mapped

    def rounded(self, points: Floats) -> Floats:
        points = np.where(self.is_whole, np.rint(points), points)
        inside: Floats = np.minimum(np.maximum(points, self.lower), self.upper)
        return inside + 0.0  # no negative zeros

    def _mapped(self, name: str, points: Floats) -> Floats:
        mapped = points.copy()
        if (part := points[:, self.logarithms]).size:
            mapped[:, self.logarithms] = elementary(name, part.ravel()).reshape(part.shape)
        return mapped


def _size(x: Floats) -> Floats:
    size: Floats = np.maximum(abs(x), 1)
    return size


def _marks(name: str, flags: Any, dim: int, names: list[Any] | None) -> NDArray[np.bool_]:
    if flags is None or flags is False:
        return np.zeros(dim, bool)
    allowed = f"True or False, for all axes or for each of {dim}"
    if names is not None:
        allowed += ", or a list of the variables' names"
        flags = [flags] if isinstance(flags, str) else flags
        is_text = isinstance(flags, list | tuple | set) and all(
            isinstance(each, str) for each in flags
        )
        if is_text and set(flags) <= set(names):
            return np.array([each in flags for each in names])
    marks = as_floats(name, flags, allowed)
    if marks.shape not in ((), (1,), (dim,)) or not np.isin(marks, (0, 1)).all():
        raise ValueError(refusal(name, allowed, flags))
    return np.broadcast_to(marks, dim).astype(bool)
