"""The variables of `minimize`: their bounds, names and choices."""

import itertools
import numbers
from collections.abc import Iterator, Mapping, ValuesView
from typing import Any, NamedTuple

import numpy as np

from cswarm._parameters.checks import MAX_DIM, refusal, shown
from cswarm._parameters.inputs import Floats, as_bounds, as_points, as_starts, in_order

NEEDS_X0 = (
    "without bounds, or with an open side, the search needs a point to start from: give x0, or "
    "a finite (low, high) for each axis"
)


class Choice:
    """In the `bounds` of `minimize`, in place of a pair: one of these objects, in no order.

    An array, such as `x`, holds the index of the object. The result's `params` hold the object
    itself, and so do the function's arguments with ``keywords=True``.

    Parameters
    ----------
    *options
        At least one.

    Examples
    --------
    >>> import cswarm
    >>> bounds = {"shape": Choice("cube", "ball"), "size": (1, 2)}
    >>> def volume(shape, size):
    ...     return size**3 * (0.52 if shape == "ball" else 1)
    >>> cswarm.minimize(volume, bounds, keywords=True, rng=0).params
    {'shape': 'ball', 'size': 1.0}
    """

    def __init__(self, *options: object) -> None:
        if not options:
            raise ValueError("Choice needs at least one option; got none")
        if len(options) == 1 and isinstance(options[0], list | range | set | np.ndarray):
            allowed = "given one by one, as in Choice(*options)"
            raise TypeError(refusal("the options of Choice", allowed, options[0]))
        self.options = options

    def __repr__(self) -> str:
        return f"Choice({', '.join(map(repr, self.options))})"

    def _index(self, name: str, value: object) -> int:
        """1, 1.0 and True are equal, so an option of the same type comes first."""
        equal = [k for k, option in enumerate(self.options) if _are_equal(option, value)]
        if not equal:
            raise ValueError(refusal(name, f"one of {shown(self.options)}", value))
        return min(equal, key=lambda k: type(self.options[k]) is not type(value))

    def _labels(self) -> list[str]:
        return [_label(option) for option in self.options]


def _are_equal(option: Any, value: Any) -> bool:
    try:
        return option is value or bool(option == value)
    except (TypeError, ValueError):  # as between arrays
        return False


def _label(option: Any) -> str:
    """Without an address, which would differ in the next process."""
    if isinstance(option, tuple | list):
        return f"({', '.join(map(_label, option))})"
    if isinstance(option, np.generic):
        option = option.item()
    if isinstance(option, str | bytes | int | float | None):
        return repr(option)
    return str(getattr(option, "__name__", type(option).__name__))


class Variables:
    def __init__(self, bounds: Any, x0: Any, *, keywords: bool) -> None:
        x0 = [x0] if isinstance(x0, numbers.Real) else x0  # as SciPy does
        if bounds is None:
            bounds = _all_open(x0)
        self.names = list(bounds) if isinstance(bounds, Mapping) else None
        if isinstance(bounds, Mapping | ValuesView | Iterator):
            items = bounds.values() if isinstance(bounds, Mapping) else bounds
            bounds = list(itertools.islice(items, MAX_DIM + 1))  # an iterator may have no end
        entries = bounds if isinstance(bounds, list | tuple) else ()
        self.choices = {axis: each for axis, each in enumerate(entries) if isinstance(each, Choice)}
        for name, entry in zip(self.names or itertools.count(), entries, strict=False):
            _check_not_listed(name, entry, is_named=self.names is not None, keywords=keywords)
        if self.choices:
            bounds = [
                (0, len(each.options) - 1) if isinstance(each, Choice) else each for each in entries
            ]
        self.bounds = as_bounds(bounds, may_be_open=True)
        if hasattr(bounds, "lb") and len(self.bounds) == 1 and x0 is not None:  # as SciPy does
            self.bounds = self.bounds.repeat(as_points("x0", x0, None).shape[-1], axis=0)
        self.x0 = as_starts(self._in_order(x0), self.bounds)
        if x0 is None and not np.isfinite(self.bounds).all():
            raise ValueError(NEEDS_X0)

    def _in_order(self, x0: Any) -> Any:
        if not isinstance(x0, Mapping) or self.names is None:
            return x0
        values = in_order(x0, self.names)
        for axis, choice in self.choices.items():
            values[axis] = choice._index(f"x0[{self.names[axis]!r}]", values[axis])
        return values


def _all_open(x0: Any) -> Any:
    if x0 is None:
        raise ValueError(NEEDS_X0)
    if isinstance(x0, Mapping):
        return dict.fromkeys(x0, (None, None))
    return [(None, None)] * as_points("x0", x0, None).shape[-1]


def _check_not_listed(name: object, entry: object, *, is_named: bool, keywords: bool) -> None:
    """Other packages take a list of values, or a range, for a variable."""
    entry = entry.tolist() if isinstance(entry, np.ndarray) else entry
    if not isinstance(entry, list | tuple | range | set):
        return
    # A function that takes keywords would get floats between False and True, or 1.5 from a range.
    listed = str | bool if keywords else str
    if (
        (is_named and len(entry) != 2)
        or (keywords and isinstance(entry, range))
        or any(isinstance(each, listed) for each in entry)
    ):
        allowed = "a pair (low, high); for one of several values, write cswarm.Choice(*values)"
        raise ValueError(refusal(f"bounds[{name!r}]", allowed, entry))


class Params(NamedTuple):
    """Turns a point into the variables' own values."""

    names: list[Any] | None
    integers: list[int]
    choices: dict[int, Choice]

    def of(self, x: Floats) -> Any:
        """A dict, or without names a list. For a batch, each value is an array or a list."""
        values: list[Any] = x.tolist() if x.ndim == 1 else list(x.T)
        for axis in self.integers:
            values[axis] = int(values[axis]) if x.ndim == 1 else values[axis].astype(np.int64)
        for axis, choice in self.choices.items():
            picked = [choice.options[index] for index in np.atleast_1d(values[axis])]
            values[axis] = picked[0] if x.ndim == 1 else picked
        return values if self.names is None else dict(zip(self.names, values, strict=True))


class KeywordCall(NamedTuple):
    """Calls `fun` with each variable by name, and with `seed` if the run is paired."""

    fun: Any
    params: Params
    paired: bool

    def __call__(self, x: Floats, *args: Any) -> Any:
        if self.paired:
            return self.fun(*args[1:], seed=args[0], **self.params.of(x))
        return self.fun(*args, **self.params.of(x))
