"""What the tests of LocalTracker share."""

import math

import numpy as np

import cswarm


def bell(x, centre=0.0, width=0.2):
    z = (x - centre) / width
    return math.exp(-0.5 * z.dot(z)) if z.ndim == 1 else np.exp(-0.5 * (z * z).sum(axis=-1))


def start(dim=3, seed=0, bounds=(-1, 1), x0=0.05, **options):
    tracker = cswarm.LocalTracker(**options)
    return tracker.start([bounds] * dim, maximize=True, x0=np.full(dim, x0), rng=seed)


def track(search, read, n_readings):
    """The points tried, where `read(x, t)` counts time from 0."""
    points = []
    for t in range(n_readings):
        [x] = search.ask(1)
        search.tell([read(x, t)])
        points.append(x)
    return np.array(points)


def noisy(output, sd, seed):
    rng = np.random.default_rng(seed)
    return lambda x, t: output(x, t) + rng.normal(0, sd)


def locked(seed, sd=0.005, width=0.2, **options):
    search = start(seed=seed, x0=width / 4, **options)
    track(search, noisy(lambda x, t: bell(x, 0, width), sd, seed), 600)
    assert search.status == "tracking"
    return search
