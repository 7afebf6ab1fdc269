"""The `peaks` of a result."""

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.optimizers.search import TrackedPeaks
from cswarm.solving.constraints import INFEASIBLE
from cswarm.solving.task import Task

SAME_PEAK = 1e-2  # in box widths, on every axis


def listed_peaks(task: Task, found: tuple[Floats, Floats], x: Floats, value: float) -> TrackedPeaks:
    """The answer, and then those of the optimizer's peaks that lie apart once they are located."""
    space = task.space
    reach = SAME_PEAK * (space.box.upper - space.box.lower)
    reach[space.choices] = 0
    points, costs = found
    rows = costs.argsort(kind="stable")
    rows = rows[costs[rows] < (INFEASIBLE if task.constraints else np.inf)]
    located = task.constraints.place(points[rows])[0] if len(rows) else points[:0]
    points, values = np.vstack([x, located]), np.append(value, task.sign * costs[rows])
    places = space.to_box(points)
    is_kept = np.ones(len(points), bool)
    for row, place in enumerate(places):
        if is_kept[row]:
            is_kept[row + 1 :] &= (abs(places[row + 1 :] - place) > reach).any(axis=1)
    return TrackedPeaks(points[is_kept], values[is_kept])
