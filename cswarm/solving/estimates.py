"""Under noise: fresh samples of the answer, which no choice has favoured."""

import math
from typing import NamedTuple

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.scorer import Scorer

SHARE = 0.02  # of the evaluations
MOST = 10_000
BATCH = 100
VALUE_SLACK = 1e-12  # two values of one point may differ by this, beside them, without any noise
CLEAR = 3  # standard errors, beyond which a difference is not in doubt


class Estimate(NamedTuple):
    x: Floats
    cost: float
    error: float  # two of them to each side of the cost cover the true one 95 times in 100
    monitors: Floats  # the means of those that `Outcomes` has
    violation: float  # the most by which one of those means is beyond its limits
    is_infeasible: bool  # whether one is clearly beyond


def estimate_size(n_evaluations: int) -> int:
    return min(3 + int(SHARE * n_evaluations), MOST)


def margin(count: int) -> float:
    """Student's factor for the error of a mean of so few samples, at two standard errors."""
    from scipy.special import ndtr, stdtrit

    return float(stdtrit(max(count - 1, 1), ndtr(2))) / 2


def mean_and_error(samples: Floats) -> tuple[Floats, Floats]:
    """Along the first axis. NaN is no sample. Failures, which are infinite, are left out too, but
    if they are half or more the mean is infinite."""
    works = np.isfinite(samples)
    n_failed = np.isinf(samples).sum(axis=0)
    counts, samples = works.sum(axis=0), np.where(works, samples, 0)
    scale = np.maximum(abs(samples).max(axis=0, initial=0), 1e-300)
    first = np.take_along_axis(samples, works.argmax(axis=0)[None], axis=0)[0]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        # From the first, so that equal samples give their value exactly.
        offsets = works * (samples / scale - first / scale)
        mean = offsets.sum(axis=0) / counts
        error = np.sqrt((works * (offsets - mean) ** 2).sum(axis=0) / (counts * (counts - 1)))
        return np.where(counts > n_failed, first + scale * mean, math.inf), scale * error


def beyond(monitors: Floats, limits: Floats, n_errors: Floats | float = 0) -> Floats:
    """By how much the means of these samples break the limits, less so many of their errors."""
    means, errors = mean_and_error(np.where(np.isnan(monitors), math.inf, monitors))
    doubt = n_errors * margin(len(monitors)) * np.nan_to_num(errors)
    with np.errstate(invalid="ignore"):
        excess = np.maximum(limits[:, 0] - means, means - limits[:, 1]) - doubt
    return np.where(means < math.inf, np.fmax(excess, 0), math.inf)


class Sampler:
    def __init__(self, scorer: Scorer, limits: Floats, batch: int | None, noise: float) -> None:
        """`noise` is the standard deviation that the search has seen, or NaN."""
        self._scorer, self._limits, self._batch, self._noise = scorer, limits, batch or BATCH, noise

    def estimate(self, x: Floats, count: int) -> Estimate:
        return self._summary(x, *self._samples(x[None], count))

    def estimate_beside(
        self, x: Floats, cost: float, x0: Floats, first_cost: float, count: int
    ) -> tuple[Estimate, bool]:
        """Of `x`, or of `x0` if that proves better; and whether `x` is shown to be a gain.

        Unless the search's own figures leave no doubt, the two points share the samples.
        """
        is_clear = cost < first_cost - CLEAR * self._noise
        if is_clear or count < 4 or (x == x0).all():
            return self.estimate(x, count), bool(is_clear and (x != x0).any())
        samples, others = self._samples(np.array([x, x0]), count // 2)
        with np.errstate(invalid="ignore"):
            gain, error = mean_and_error(others.costs - samples.costs)
        doubt = 2 * margin(count // 2) * error
        if count % 2:
            samples = Outcomes.joined([samples, *self._samples(x[None], 1)])
        found, start = self._summary(x, samples), self._summary(x0, others)
        if start.is_infeasible or start.cost == math.inf:
            return found, True
        if found.is_infeasible or found.cost == math.inf or gain < -doubt:
            return start, False
        return found, bool(gain > doubt)

    def _samples(self, points: Floats, count: int) -> list[Outcomes]:
        """Of each point. They share their batches and seeds, so a common error favours none."""
        size, parts = max(1, self._batch // len(points)), []
        for done in range(0, count, size):
            groups = np.arange(min(size, count - done)).repeat(len(points))
            parts.append(
                self._scorer.sample(np.resize(points, (len(groups), points.shape[1])), groups)
            )
        joined = Outcomes.joined(parts)
        return [joined.part(slice(row, None, len(points))) for row in range(len(points))]

    def _summary(self, x: Floats, samples: Outcomes) -> Estimate:
        count = max(1, int(np.isfinite(samples.costs).sum()))
        cost, error = map(float, mean_and_error(samples.costs))
        stated = float(np.hypot.reduce(samples.se)) / count
        if stated > 0:
            error = float(np.fmax(error, stated))
        elif error > 0:
            error *= margin(count)
        elif self._noise > VALUE_SLACK * abs(cost):  # a few counts may well come out all alike
            error = self._noise / math.sqrt(count)
        return Estimate(
            x,
            cost,
            error,
            mean_and_error(samples.monitors)[0],
            float(beyond(samples.monitors, self._limits).max(initial=0)),
            bool(beyond(samples.monitors, self._limits, CLEAR).any()),
        )
