"""`Reading`, and the table in which the function's results travel."""

import dataclasses
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cswarm._parameters.checks import refusal
from cswarm._parameters.inputs import Floats, as_values
from cswarm.optimizers.readings import as_monitors, as_se

# A table has a row for each call, with these columns. What a call did not give is NaN.
VALUE = 0
SE = 1
TIMEOUT = 2  # the seconds after which the call was ended
MONITORS = 3  # and those that follow

RECIPES = "docs/minimize-recipes.md"


@dataclasses.dataclass(frozen=True)
class Reading:
    """What `fun` may return to `minimize` or `maximize`, in place of a number.

    A vectorized function returns one `Reading` of arrays, or a list with one for each point.

    Parameters
    ----------
    value : float
    se : float, optional
        The standard error of `value`. Under noise, precise readings then count for more.
    monitors : float or sequence of float, optional
        Further quantities that the same call measured, one for each pair in `limits`.

    Examples
    --------
    >>> import cswarm
    >>> def simulate(x):
    ...     return Reading(x @ x, monitors=[x.sum()])
    >>> best = cswarm.minimize(simulate, [(-2, 2)] * 2, limits=[(1, None)], rng=0)
    >>> round(best.fun, 3)
    0.5
    """

    value: ArrayLike
    se: ArrayLike | None = None
    monitors: ArrayLike | None = None


def blank_table(count: int, n_limits: int) -> Floats:
    table = np.empty((count, MONITORS + n_limits))
    table.fill(np.nan)
    return table


def as_table(name: str, result: Any, count: int, *, n_limits: int) -> Floats:
    """From the results of `count` points: numbers, a `Reading`, or a list of either."""
    is_list = isinstance(result, list | tuple) and len(result) == count
    if is_list and any(isinstance(each, Reading) for each in result):
        return np.vstack([as_table(name, each, 1, n_limits=n_limits) for each in result])
    reading = result if isinstance(result, Reading) else Reading(result)
    table = blank_table(count, n_limits)
    try:
        table[:, VALUE] = as_values(name, reading.value, count)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error}{_advice(reading.value, count)}") from None
    if reading.monitors is None and not np.isfinite(table[:, VALUE]).any():
        return table  # a call that failed need not measure anything
    if n_limits and reading is not result:
        allowed = "a Reading(value, monitors=...), since there are limits"
        raise ValueError(refusal(name, allowed, result))
    if reading.se is not None:
        table[:, SE] = as_se(reading.se, count)
    if (monitors := as_monitors(reading.monitors, count, n_limits)) is not None:
        table[:, MONITORS:] = monitors
    return table


def _advice(result: Any, count: int) -> str:
    """For a function that returns several things for a point."""
    if isinstance(result, list) and len(result) == count > 1:
        return _advice(result[0], 1)
    if isinstance(result, np.ndarray):
        parts = list(result.flat) if result.size > count and result.size % count == 0 else []
    else:
        parts = list(result) if isinstance(result, tuple | list | dict) else []
    if len(parts) < 2:
        return ""
    if all(isinstance(part, numbers.Real) for part in parts):
        return (
            ". Of several objectives, return a weighted sum, or constrain all but one with limits: "
            f'see "Two objectives" in {RECIPES}. Of residuals, return the sum of their squares. '
            "A standard error goes in Reading(value, se)"
        )
    return (
        ". For extra outputs, call fun again at the result's x, or save them as they come: "
        f'see "Extra outputs" in {RECIPES}'
    )
