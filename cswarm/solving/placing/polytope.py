"""Moves points onto linear constraints, so that the search need not find them."""

from typing import Any

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.solving.placing.real_steps import ROW_SLACK, RealSteps
from cswarm.solving.placing.whole_steps import WholeSteps
from cswarm.solving.space import Space


class Polytope:
    """The points of the space with `lower <= matrix @ x <= upper`. The matrix is sparse."""

    def __init__(self, matrix: Any, lower: Floats, upper: Floats, space: Space) -> None:
        # Powers of two bring the largest entry of each row near 1, and change no digit.
        scales = np.ldexp(1.0, -np.frexp(abs(matrix).max(axis=1).toarray().ravel())[1])
        self._matrix = matrix.multiply(scales[:, None]).tocsr()
        with np.errstate(over="ignore"):
            self._limits = scales * np.array([lower, upper])
        self._space = space
        self._fit_to_box()

    def _fit_to_box(self) -> None:
        space = self._space
        self._box, self._whole_steps, self._real_steps = space.box, None, None
        if len(space.integers):  # for each row, the other axes may do all that they can
            others = self._matrix[:, ~space.is_whole]
            rising, falling = others.maximum(0), others.minimum(0)
            low, high = space.lower[~space.is_whole], space.upper[~space.is_whole]
            slack = ROW_SLACK * np.nan_to_num(abs(self._limits), posinf=0)
            lower = self._limits[0] - slack[0] - (rising @ high + falling @ low)
            upper = self._limits[1] + slack[1] - (rising @ low + falling @ high)
            box = space.lower[space.integers], space.upper[space.integers]
            self._whole_steps = WholeSteps(self._matrix[:, space.integers], lower, upper, *box)
        if len(space.continuous):
            widths = (space.upper - space.lower) * ~space.is_whole
            limits = self._limits[0], self._limits[1], space.lower, space.upper
            self._real_steps = RealSteps(self._matrix, *limits, widths / widths.max())

    def repaired(self, points: Floats, wanted: Floats) -> Floats:
        """Near points that meet the constraints. `wanted` are the points before rounding."""
        points = self.with_whole_steps(points, wanted)
        return self._real_steps.repaired(points) if self._real_steps else points

    def with_whole_steps(self, points: Floats, wanted: Floats) -> Floats:
        if self._box is not self._space.box:
            self._fit_to_box()
        if self._whole_steps:
            points, axes = points.copy(), self._space.integers
            points[:, axes] = self._whole_steps.repaired(points[:, axes], wanted[:, axes])
        return points
