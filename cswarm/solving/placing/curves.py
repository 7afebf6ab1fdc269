"""Moves points onto equality constraints, which a sampled point would never meet."""

from collections.abc import Callable

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.solving.space import Axes

MAX_STEPS = 40
RESIDUAL_SLACK = 4 * np.finfo(float).eps  # beside the sum of the sizes of a residual's terms
RIDGE = 1e-13  # lets constraints repeat each other


def project(
    points: Floats,
    residuals_at: Callable[[Floats], Floats],
    slopes_at: Callable[[Floats], Floats],
    axes: Axes,
    lower: Floats,
    upper: Floats,
) -> tuple[Floats, Floats]:
    """Newton's method with the shortest steps, along `axes` and within the box.

    Returns the points, and for each the residual that rounding alone can explain.
    """
    points, rounding = points.copy(), np.zeros(len(points))
    rows, last_sizes = np.arange(len(points)), np.full(len(points), np.inf)
    low, high = lower[axes], upper[axes]
    residuals, slopes = residuals_at(points), slopes_at(points)
    for _ in range(MAX_STEPS):
        here = points[rows][:, axes]
        with np.errstate(all="ignore"):
            noise = RESIDUAL_SLACK * (abs(slopes) * abs(here)[:, None]).sum(axis=2)
            rounding[rows] = np.nan_to_num(16 * noise.max(axis=1), posinf=0)
            moved = _step(here, residuals, slopes, low, high)
        goes_on = (abs(residuals) > noise).any(axis=1) & np.isfinite(moved).all(axis=1)
        sizes = abs(residuals).max(axis=1)
        goes_on &= (moved != here).any(axis=1) & (sizes != last_sizes)
        if not goes_on.any():
            break
        rows, slopes, before = rows[goes_on], slopes[goes_on], sizes[goes_on]
        points[rows[:, None], axes] = moved[goes_on]
        residuals, last_sizes = residuals_at(points[rows]), before
        # Slopes cost a call for each axis, so they are kept while they serve.
        if (stale := ~(abs(residuals).max(axis=1) < 0.01 * before)).any():
            slopes[stale] = slopes_at(points[rows[stale]])
    return points, rounding


def _step(x: Floats, residuals: Floats, slopes: Floats, low: Floats, high: Floats) -> Floats:
    """Solve the linear equations, holding each axis that would leave the box at its wall."""
    weights = np.tile(((high - low) / (high - low).max()) ** 2 + 1e-200, (len(x), 1))
    slopes, moved = np.nan_to_num(slopes, posinf=0, neginf=0), x
    for _ in range(x.shape[1]):
        pulls = slopes * weights[:, None]
        normal = (pulls[:, :, None] * slopes[:, None]).sum(axis=3)
        diagonal = np.einsum("kii->ki", normal)
        diagonal += RIDGE * diagonal + (diagonal == 0)
        left = residuals + (slopes * (moved - x)[:, None]).sum(axis=2)
        free = moved - (pulls * np.linalg.solve(normal, left[..., None])).sum(axis=1)
        moved = np.clip(free, low, high)
        if not (outside := (free < low) | (free > high)).any():
            break
        weights[outside] = 0
    return moved
