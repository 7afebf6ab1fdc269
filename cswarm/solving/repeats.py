"""Repeated readings of one point: to fill a batch, and to find out how a function is noisy."""

import math

import numpy as np
from numpy.typing import NDArray

from cswarm._parameters.inputs import Floats
from cswarm.solving.estimates import VALUE_SLACK, mean_and_error
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.relay import FOR_EVER, Groups, Query, Relay, Steps

N_RETRIES = 6  # of a value that did not repeat
PENALTY = 1e4  # beside a round value, a rise this large is no noise
N_OFFSET_BATCHES = 3
OFFSET_RATIO = 3  # of the noise between batches to that within one


def shows_noise(x: Floats, cost: float, n_spent: int) -> Steps:
    """Read a point again, and return the mean of the new costs if they show noise, or else None.

    A function that gives one penalty whenever it fails by chance is exact at the other times.
    """
    # Counts and rounded readings often come out the same, noisy or not.
    is_round = cost == round(cost, 4) and abs(cost) < 1e9
    count = min(1 + n_spent // 20, 100) if is_round else 1
    costs = (yield Query(np.tile(x, (count, 1)))).costs
    if is_round:
        costs = costs[costs < cost + PENALTY * (1 + abs(cost))]
    if not (np.isfinite(costs) & ~_repeats(costs, cost)).any():
        return None
    if not is_round:
        costs = np.append(costs, (yield Query(np.tile(x, (N_RETRIES, 1)))).costs)
        is_same = _repeats(costs, cost)
        if is_same.any() and len(np.unique(costs[~is_same])) == 1:
            return None
    return float(mean_and_error(costs)[0])


def _repeats(costs: Floats, cost: float) -> NDArray[np.bool_]:
    with np.errstate(over="ignore"):
        return abs(costs - cost) <= VALUE_SLACK * abs(cost)


def shares_noise(x: Floats) -> Steps:
    """Return whether all values of a batch have one error in common, as from a shared seed."""
    size = 2 if len(x) != 2 else 3  # a square batch may come in two calls
    batches = []
    for _ in range(N_OFFSET_BATCHES):
        batches.append((yield Query(np.tile(x, (size, 1)))).costs)
    costs = np.array(batches)
    if not np.isfinite(costs).all():
        return False
    return _spread(costs.mean(axis=1)) > OFFSET_RATIO * np.mean([_spread(row) for row in costs])


def repeated(steps: Steps, size: int, is_paired: bool) -> Steps:
    """Batches of `size` points. Spare places repeat points, whose mean then counts.

    Paired points must meet the same seeds, so their batch is never split, and is repeated whole.
    """
    relay = Relay(steps)
    while True:
        points = relay.ask(FOR_EVER if is_paired else size)
        count = max(1, size // len(points)) * len(points) if is_paired else size
        copies, which = np.divmod(np.arange(count), len(points))
        groups = relay.groups(len(points))
        groups = (groups - groups.min())[which] + copies * len(points)
        outcomes = yield Query(points[which], groups if is_paired else None)
        means = Outcomes(
            outcomes.points[: len(points)],
            _means(which, outcomes.ranks, math.inf),
            _means(which, outcomes.costs, math.inf),
            np.sqrt(_means(which, outcomes.se**2, math.nan) / np.bincount(which)),
            _means(which, outcomes.monitors, math.nan),
        )
        relay.tell(means)


def _means(which: Groups, samples: Floats, failure: float) -> Floats:
    """Of each point's samples, unless half or more of them failed."""
    works = samples < np.inf
    sums, counts, totals = np.zeros((3, which.max() + 1, *samples.shape[1:]))
    for tally, terms in ((sums, np.where(works, samples, 0)), (counts, works), (totals, 1)):
        np.add.at(tally, which, terms)
    return np.where(2 * counts > totals, sums / np.maximum(counts, 1), failure)


def _spread(costs: Floats) -> float:
    scale = abs(costs).max() or 1.0
    return float((costs / scale).std(ddof=1) * scale)
