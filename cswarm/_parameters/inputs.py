"""Turns the arrays and seeds that users pass into the one form that compiled code takes."""

import itertools
import math
import numbers
import warnings
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cswarm._parameters.checks import MAX_DIM, MAX_MAGNITUDE, flag, refusal, shown

Floats = NDArray[np.float64]

MIN_WIDTH = 1e-200
ZIP_HINT = "; write list(zip(lower, upper))"


class Problem(NamedTuple):
    """All that an optimizer is told about its task."""

    lower: Floats
    upper: Floats
    maximize: bool
    informed: bool
    x0: Floats  # (n, dim), where n may be 0
    limits: Floats = np.empty((0, 2))  # (low, high) for each monitor, infinite where open

    @property
    def centre(self) -> Floats:
        return self.lower + 0.5 * (self.upper - self.lower)


def as_floats(name: str, value: Any, allowed: str) -> Floats:
    """A fresh float64 array. NumPy alone would accept None, text and complex numbers."""
    try:
        array = np.asanyarray(value)
        if array.dtype.kind in "fiub" or (
            array.dtype.kind == "O" and all(_is_real(item) for item in array.flat)
        ):
            return np.array(_unmasked(array.astype(np.float64)), order="C")
    except (ValueError, OverflowError):
        raise ValueError(refusal(name, allowed, value)) from None
    raise TypeError(refusal(name, allowed, value))


def _is_real(item: object) -> bool:
    is_decimal = isinstance(item, numbers.Number) and not isinstance(item, numbers.Complex)
    return isinstance(item, numbers.Real) or is_decimal


def _unmasked(array: Any) -> Any:
    return array.filled(np.nan) if hasattr(array, "filled") else array


def as_bounds(bounds: Any, *, may_be_open: bool = False) -> Floats:
    """A (dim, 2) array, from pairs, a dict of pairs, or scipy.optimize.Bounds."""
    allowed = "one (low, high) pair for each axis, such as [(0, 1), (-5, 5), (0, 9)]"
    given = bounds
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    elif isinstance(bounds, Mapping | ValuesView | Iterator):
        items = bounds.values() if isinstance(bounds, Mapping) else bounds
        bounds = list(itertools.islice(items, MAX_DIM + 1))  # an iterator may have no end
    if may_be_open and (isinstance(bounds, list | tuple) or np.ndim(bounds) == 2):
        bounds = [_with_infinities(pair) for pair in bounds]
    pairs = as_floats("bounds", bounds, allowed)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        hint = ZIP_HINT if pairs.ndim == 2 and len(pairs) == 2 else ""
        raise ValueError(f"bounds must be {allowed}; got shape {pairs.shape}{hint}")
    if not 1 <= len(pairs) <= MAX_DIM:
        raise ValueError(f"bounds must have 1 to {MAX_DIM:,} axes; got {len(pairs):,}")
    hint = ZIP_HINT if _may_be_lower_and_upper(given, pairs) else ""
    for axis, (low, high) in enumerate(pairs.tolist()):
        least = -MAX_MAGNITUDE if may_be_open and low == -math.inf else low
        most = MAX_MAGNITUDE if may_be_open and high == math.inf else high
        if not -MAX_MAGNITUDE <= least <= most <= MAX_MAGNITUDE:
            allowed = "None for an open side, or else" if may_be_open else "finite,"
            allowed += f" within ±{MAX_MAGNITUDE:g}, with low <= high"
            raise ValueError(refusal(f"bounds[{axis}]", allowed, (low, high)) + hint)
        if 0 < high - low < MIN_WIDTH:
            allowed = f"of no width, or at least {MIN_WIDTH:g} wide"
            raise ValueError(refusal(f"bounds[{axis}]", allowed, (low, high)))
    if hint:
        taken, meant = (list(map(tuple, each.tolist())) for each in (pairs, pairs.T))
        message = f"bounds are read as a (low, high) pair for each axis, {taken}"
        warnings.warn(
            f"{message}{hint}, which is {meant}, if they are (lower, upper)", stacklevel=2
        )
    return pairs


def _with_infinities(pair: Any) -> Any:
    if pair is None:
        return -math.inf, math.inf
    pair = pair.tolist() if isinstance(pair, np.ndarray) else pair
    if isinstance(pair, list | tuple) and len(pair) == 2:
        return -math.inf if pair[0] is None else pair[0], math.inf if pair[1] is None else pair[1]
    return pair


def _may_be_lower_and_upper(given: Any, pairs: Floats) -> bool:
    """Other packages take bounds so. On two axes that has the shape of two pairs."""
    if pairs.shape != (2, 2) or not isinstance(given, list | tuple | np.ndarray):
        return False
    if not (pairs[0] < pairs[1]).all() or pairs[0, 1] == pairs[1, 0]:
        return False
    is_fixed = pairs[:, 0] == pairs[:, 1]
    if is_fixed.all() or (pairs[:, 0] > pairs[:, 1]).any():
        return True
    if isinstance(given[0], tuple):
        return False
    is_list_of_arrays = isinstance(given, list) and isinstance(given[0], np.ndarray)
    return isinstance(given, tuple) or is_list_of_arrays or bool(is_fixed.any())


def as_points(name: str, value: Any, dim: int | None) -> Floats:
    """One point, of shape (dim,), or a batch, of shape (n, dim)."""
    axes = "dim" if dim is None else dim
    allowed = f"one point of shape ({axes},) or a batch of shape (n, {axes})"
    points = as_floats(name, value, allowed)
    if points.ndim not in (1, 2) or points.shape[-1] != (dim or points.shape[-1]):
        raise ValueError(f"{name} must be {allowed}; got shape {points.shape}")
    if not 1 <= points.shape[-1] <= MAX_DIM:
        raise ValueError(f"{name} must have 1 to {MAX_DIM:,} axes; got shape {points.shape}")
    return points


def as_values(name: str, value: Any, count: int) -> Floats:
    """One real number for each of `count` points."""
    only = value[0] if type(value) is list and len(value) == 1 else value
    if count == 1 and isinstance(only, float):  # a live loop checks on every `tell`
        return np.array([only])
    if type(value) is np.ndarray and value.shape == (count,) and value.dtype.kind == "f":
        return value.astype(np.float64)
    allowed = "one real number" if count == 1 else f"{count} real numbers, one for each point"
    values = as_floats(name, value, allowed)
    if values.shape not in ((count,), (count, 1)) and not (count == 1 and values.ndim == 0):
        raise ValueError(f"{name} must be {allowed}; got shape {values.shape}: {shown(value)}")
    return values.reshape(count)


def as_starts(x0: Any, bounds: Floats) -> Floats:
    """An (n, dim) array of points within the bounds, where n is 0 for None."""
    lower, upper = bounds.T
    if x0 is None:
        return np.empty((0, len(lower)))
    starts = np.atleast_2d(as_points("x0", x0, len(lower)))
    is_inside = (lower <= starts) & (starts <= upper) & (abs(starts) <= MAX_MAGNITUDE)
    for row, axis in np.argwhere(~is_inside)[:1]:
        low, high = bounds[axis].clip(-MAX_MAGNITUDE, MAX_MAGNITUDE)
        raise ValueError(
            f"x0 must lie within the bounds, [{low}, {high}] on axis {axis}; "
            f"got {starts[row, axis]}"
        )
    return starts


def in_order(x0: Mapping[Any, Any], names: list[Any]) -> list[Any]:
    if x0.keys() != set(names):
        raise ValueError(refusal("x0", f"a dict with the keys {shown(names)}", x0))
    return [x0[name] for name in names]


def as_problem(bounds: Any, *, maximize: Any, informed: Any, x0: Any = None) -> Problem:
    pairs = as_bounds(bounds)
    if isinstance(x0, Mapping) and isinstance(bounds, Mapping):
        x0 = in_order(x0, list(bounds))
    (lower, upper), starts = pairs.T, as_starts(x0, pairs)
    return Problem(lower, upper, flag("maximize", maximize), flag("informed", informed), starts)


def as_seed(rng: Any) -> int:
    """One integer that stands for any `rng` of SPEC 7. A generator is advanced."""
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and 0 <= int(rng) < 2**1024:
        return int(rng)
    allowed = "None, an integer from 0 below 2**1024, a SeedSequence or a NumPy Generator"
    if isinstance(rng, numbers.Number):
        raise ValueError(refusal("rng", allowed, rng))
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    except (TypeError, ValueError):
        raise TypeError(refusal("rng", allowed, rng)) from None


def stream_key(seed: int) -> list[int]:
    """The words from which compiled code derives each trial's streams."""
    return [int(word) for word in np.random.SeedSequence(seed).generate_state(4, np.uint64)]
