"""What LocalTracker does when the signal fails."""

import copy
import functools
import math

import numpy as np
import pytest
from local_rigs import bell, locked, noisy, start, track

SEEDS = pytest.mark.parametrize("seed", range(3))


def spell(kind, rng):
    return {
        "nan": lambda: np.nan,
        "infinite": lambda: (np.inf, -np.inf)[rng.integers(2)],
        "dark": lambda: rng.normal(0, 0.005),
        "stuck": lambda: 0.0,
        "garbage": lambda: rng.normal(0, 1000),
        "wild": lambda: (-1, 1)[rng.integers(2)] * 10 ** rng.uniform(-3, 200),
    }[kind]


@functools.cache
def locked_once(seed):
    return locked(seed, width=0.1)


@pytest.mark.parametrize("kind", ["nan", "infinite", "dark", "stuck", "garbage", "wild"])
def test_through_a_bad_spell_it_stays_near_and_then_recovers(kind):
    for seed in range(30):
        search, bad = copy.copy(locked_once(seed)), spell(kind, np.random.default_rng(seed))
        points = track(search, lambda x, t, bad=bad: bad(), 300)
        assert search.status == "lost"
        assert abs(points).max() < 0.25
        assert bell(search.best_x, 0, 0.1) > 0.9
        points = track(search, noisy(lambda x, t: bell(x, 0, 0.1), 0.005, seed), 400)
        assert search.status == "tracking"
        assert bell(points[200:], 0, 0.1).mean() > 0.98


@pytest.mark.parametrize(("max_step", "sd"), [(None, 0.002), (0.02, 0.002), (0.02, 0)])
def test_an_output_that_collapses_is_soon_found_further_down(max_step, sd):
    def power(cliff):
        return lambda x, t: x[0] * (1 + 0.05 * math.log(1 - x[0] / cliff)) if x[0] < cliff else 0

    waits = []
    for seed in range(30):
        search = start(1, seed, (0, 1), 0.6, max_step=max_step)
        track(search, noisy(power(0.8), sd, seed), 300)
        points = track(search, noisy(power(0.5), sd, seed), 300)
        waits.append(np.argmax(points < 0.5))
        assert power(0.5)(search.best_x, 0) > 0.39
    assert np.median(waits) < 110


@SEEDS
@pytest.mark.parametrize("outside", [0, np.nan])
def test_a_peak_that_is_knocked_out_of_sight_is_found_again(seed, outside):
    search, centre = locked(seed, width=0.03, dim=2), np.array([0.15, -0.15])

    def output(x, t):
        return bell(x, centre, 0.03) if bell(x, centre, 0.03) > 0.01 else outside

    points = track(search, noisy(output, 0.005, seed), 2500)
    assert abs(points[:200]).max() < 0.1
    assert search.status == "tracking"
    assert bell(search.best_x, centre, 0.03) > 0.98


@SEEDS
def test_a_source_that_fades_slowly_is_lost_near_its_peak(seed):
    search = locked(seed, width=0.1)
    track(search, noisy(lambda x, t: bell(x, 0, 0.1) * max(1 - t / 500, 0), 0.005, seed), 1200)
    assert search.status == "lost"
    assert bell(search.best_x, 0, 0.1) > 0.8


def test_it_waits_for_a_source_that_is_off_at_the_start():
    search = start()
    track(search, noisy(lambda x, t: 0, 0.005, 0), 600)
    assert search.status == "lost"
    track(search, noisy(lambda x, t: bell(x), 0.005, 1), 600)
    assert bell(search.best_x) > 0.99


def test_when_lost_it_takes_a_hint():
    search, centre = locked(0, width=0.03), np.full(3, 0.5)
    read = noisy(lambda x, t: bell(x, centre, 0.03), 0.005, 0)
    track(search, read, 300)
    assert search.status == "lost"
    search.tell([read(centre + 0.02, 0)], x=centre + 0.02)
    track(search, read, 300)
    assert bell(search.best_x, centre, 0.03) > 0.98
