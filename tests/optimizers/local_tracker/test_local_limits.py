"""LocalTracker under limits on monitors."""

import copy

import numpy as np
import pytest
from local_rigs import bell

import cswarm

NOISE = 0.01  # of a monitor
PEAK = np.full(3, 0.4)


def output(x):
    return bell(x, PEAK, 0.6)


def plane(x, t):
    return [x[0] + x[1]]


def start(seed, limits=((None, 0.4),), x0=(0, 0, 0), **options):
    tracker = cswarm.LocalTracker(**options)
    return tracker.start([(-1, 1)] * 3, maximize=True, x0=x0, limits=limits, rng=seed, history=True)


def watch(search, monitors, n_readings, seed, value=output):
    """The true monitors at the points tried."""
    rng, seen = np.random.default_rng(seed), []
    for t in range(n_readings):
        [x] = search.ask(1)
        seen.append(monitors(x, t))
        read = seen[-1] + rng.normal(0, NOISE, len(seen[-1]))
        search.tell([value(x) + rng.normal(0, 0.005)], monitors=[read])
    return np.array(seen)


def ball(x, t):
    return [2 * x @ x + 0.08]


def wedge(x, t):
    return [x[0] + x[1], x[2] - x[0] + 0.3]


@pytest.mark.parametrize(
    ("monitors", "value", "best", "max_step"),
    [
        (plane, output, [0.2, 0.2, 0.4], None),
        (plane, output, [0.2, 0.2, 0.4], 0.03),
        (ball, output, [0.4 / 3**0.5] * 3, None),
        (ball, lambda x: 1 + x.sum(), [0.4 / 3**0.5] * 3, None),
    ],
    ids=["plane", "small steps", "ball", "no curvature"],
)
def test_it_ends_on_the_limit_and_seldom_crosses_it(monitors, value, best, max_step):
    n_over, shares = [], []
    for seed in range(5):
        search = start(seed, [(None, 0.4)] * len(monitors(PEAK, 0)), max_step=max_step)
        seen = watch(search, monitors, 700, seed, value)
        n_over.append((seen.max(axis=1) > 0.4 + 3 * NOISE).sum())
        shares.append(value(search.best_x) / value(np.array(best)))
        assert max(monitors(search.best_x, 0)) < 0.4 + NOISE
    assert max(n_over) <= 7
    assert min(shares) > 0.97


def test_it_usually_finds_the_edge_where_two_limits_meet():
    n_over, shares = [], []
    for seed in range(15):
        search = start(seed, [(None, 0.4)] * 2)
        n_over.append((watch(search, wedge, 1000, seed).max(axis=1) > 0.4 + 3 * NOISE).sum())
        shares.append(output(search.best_x) / output(np.array([0.7, 0.5, 1]) / 3))
    assert np.median(n_over) <= 10
    assert np.median(shares) > 0.97


def test_a_lower_limit_holds_too():
    search = start(0, [(-0.4, 3)])
    assert watch(search, lambda x, t: [-x[0] - x[1]], 500, 0)[100:].min() > -0.4 - 3 * NOISE
    assert search.best_x[:2].sum() == pytest.approx(0.38, abs=0.03)


def test_a_limit_that_is_far_away_costs_nothing():
    search = start(0, [(None, 1.5)])
    watch(search, plane, 400, 0)
    assert search.status == "tracking"
    assert output(search.best_x) > 0.995


@pytest.mark.parametrize("change", [0.3, -0.3])
def test_it_follows_a_limit_that_drifts(change):
    search = start(0)
    seen = watch(search, lambda x, t: [x[0] + x[1] + change * t / 1500], 1500, 0)
    assert (seen > 0.4 + 3 * NOISE).mean() <= 0.01
    assert output(search.best_x) > 0.97 * output(np.array([0.2 - change / 2] * 2 + [0.4]))


@pytest.mark.parametrize("seed", range(3))
def test_it_backs_off_from_a_limit_that_jumps(seed):
    search = start(seed)
    watch(search, plane, 400, seed)
    seen = watch(search, lambda x, t: [x[0] + x[1] + 0.25], 400, seed + 1)
    assert (seen > 0.4 + 3 * NOISE).sum() < 20
    assert "retreat" in search.history.reasons[400:420]
    assert output(search.best_x) > 0.97 * output(np.array([0.075, 0.075, 0.4]))


@pytest.mark.parametrize("value", [output, lambda x: np.nan if x[0] + x[1] > 0.5 else output(x)])
def test_it_makes_for_safety_from_an_unsafe_start(value):
    for seed in range(10):
        search = start(seed, x0=PEAK)
        assert (watch(search, plane, 900, seed, value)[250:] > 0.4 + 3 * NOISE).mean() <= 0.01
        assert output(search.best_x) > 0.97 * output(np.array([0.2, 0.2, 0.4]))


def test_a_monitor_of_nan_counts_as_unsafe():
    shares_failed = []
    for seed in range(30):
        search = start(seed)
        seen = watch(search, lambda x, t: [np.nan if x[0] + x[1] > 0.4 else 0], 1000, seed)
        shares_failed.append(np.isnan(seen).mean())
        assert 0.25 < search.best_x[:2].sum() <= 0.4
    assert np.mean(shares_failed) <= 0.01


def test_limits_survive_a_checkpoint_and_new_bounds():
    search = start(0)
    watch(search, plane, 300, 0)
    twin = copy.copy(search)
    assert (watch(search, plane, 50, 1) == watch(twin, plane, 50, 1)).all()
    search.set_bounds([(-1, 0.1), (-2, 2), (-1, 1)])
    assert (watch(search, plane, 400, 2) > 0.4 + 3 * NOISE).mean() <= 0.01
    assert output(search.best_x) > 0.97 * output(np.array([0.1, 0.3, 0.4]))


def test_an_earlier_reading_over_a_limit_is_no_place_to_go():
    search = start(0, x0=None)
    earlier = np.array([PEAK, [0.1, 0.1, 0.1], [0, 0, 0]])
    search.tell(output(earlier), x=earlier, monitors=[plane(x, 0) for x in earlier])
    assert watch(search, plane, 20, 0).max() < 0.4
