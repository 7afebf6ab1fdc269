"""What every registered optimizer must do."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import drive, every_optimizer, sphere

import cswarm
from cswarm._engine import waiting
from cswarm._parameters.expressions import parse
from cswarm._parameters.registry import build, describe

pytestmark = every_optimizer

PEAKS = cswarm.MovingPeaks(dim=3, change_period=777)
BOUNDS = [(-1, 2), (0, 1), (-30, 5)]


def outcome(results):
    return np.column_stack([results.offline_error, results.mean_personal_best, results.x])


def test_is_an_immutable_value(optimizer):
    assert optimizer == type(optimizer)() == pickle.loads(pickle.dumps(optimizer))
    assert hash(optimizer) == hash(copy.deepcopy(optimizer))
    assert build(cswarm.Optimizer, "optimizer", describe(optimizer)) == optimizer
    assert build(cswarm.Optimizer, "optimizer", parse(repr(optimizer))) == optimizer
    with pytest.raises(dataclasses.FrozenInstanceError):
        optimizer.anything = 1


def test_seed_decides_the_bits(optimizer):
    first, again, other = (
        outcome(cswarm.run(optimizer, PEAKS, evaluations=4000, rng=seed)) for seed in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert (first != other).any()


def test_a_trial_ignores_thread_and_trial_counts(optimizer):
    few = cswarm.run(optimizer, PEAKS, evaluations=4000, n_trials=3, rng=0, n_threads=1)
    many = cswarm.run(optimizer, PEAKS, evaluations=4000, n_trials=7, rng=0, n_threads=2)
    assert_array_equal(outcome(few), outcome(many)[:3])
    assert len(set(many.offline_error)) == 7


def test_a_trial_ignores_where_it_pauses(optimizer, monkeypatch):
    def trials(**options):
        results = cswarm.run(
            optimizer, PEAKS, evaluations=2000, n_trials=3, rng=0, record="error", **options
        )
        return np.column_stack([outcome(results), results.history["error"]])

    unbroken = trials(n_threads=2)
    monkeypatch.setattr(waiting, "MAX_UNWATCHED_BATCHES", 1)
    for seconds in (-1, np.inf):  # move to a thread after one batch, or pause after each
        monkeypatch.setattr(waiting, "BRIEF_SECONDS", seconds)
        assert_array_equal(trials(n_threads=1), unbroken)


@pytest.mark.parametrize("budget", [1, 7, 1001])
def test_budget_is_exact(optimizer, budget):
    assert cswarm.run(optimizer, PEAKS, evaluations=budget).n_evaluations[0] == budget
    assert cswarm.run(optimizer, PEAKS, iterations=budget).n_iterations[0] == budget


@pytest.mark.parametrize("dim", [1, 3, 9])
def test_points_stay_in_bounds(optimizer, dim):
    bounds = np.array((BOUNDS * 3)[:dim])
    points = drive(optimizer.start(bounds, rng=0), lambda x: x.sum(axis=1), 4000)
    assert ((bounds[:, 0] <= points) & (points <= bounds[:, 1])).all()


@pytest.mark.parametrize("informed", [False, True])
def test_run_equals_ask_and_tell(optimizer, informed):
    budget = 4000
    results = cswarm.run(optimizer, PEAKS, evaluations=budget, rng=5, informed=informed)
    live = PEAKS.start(rng=5)
    search = optimizer.start(live.bounds, maximize=True, informed=informed, rng=5)
    while search.n_evaluations < budget:
        n_changes = live.n_changes
        room = min(budget - search.n_evaluations, live.evaluations_until_change)
        search.tell(live.evaluate(search.ask(room)))
        if informed and live.n_changes > n_changes:
            search.notify_change()
    assert live.offline_error == results.offline_error[0]
    assert live.best_error_before_change == results.best_error_before_change[0]
    assert search.n_changes_detected == results.n_changes_detected[0]
    assert_array_equal(search.best_x, results.x[0])


def test_cutting_batches_changes_nothing(optimizer):
    whole, cut = (
        drive(optimizer.start(BOUNDS, rng=0), PEAKS.start(rng=0).evaluate, 2000, max_points)
        for max_points in (None, 3)
    )
    assert_array_equal(whole, cut)


def test_asking_twice_gives_the_same_points(optimizer):
    search = optimizer.start(BOUNDS, rng=0)
    drive(search, sphere, 500)
    assert_array_equal(search.ask(), search.ask())


def test_news_drops_open_points_and_the_old_best(optimizer):
    search = optimizer.start(BOUNDS, informed=True, rng=0)
    drive(search, sphere, 1000)
    points = search.ask()
    search.notify_change()
    assert np.isnan(search.best_value)
    with pytest.raises(RuntimeError, match="ask"):
        search.tell(sphere(points))
    drive(search, lambda x: sphere(x) + 100, 500)
    assert search.best_value == pytest.approx(sphere(search.best_x) + 100)
    assert search.n_changes_detected == 0


def test_constant_news_cannot_stall_a_run(optimizer):
    restless = cswarm.MovingPeaks(change_period=1)
    results = cswarm.run(optimizer, restless, iterations=20, evaluations=10**5, informed=True)
    assert results.n_iterations[0] == 20


def test_beats_random_search(optimizer):
    results = cswarm.run(
        optimizer, cswarm.Landscape("sphere", dim=3), evaluations=10_000, n_trials=9, rng=0
    )
    # The best of 10,000 uniform points has a median value of 26.
    # With their paper's social weight of 5, these two swarms stay spread over the box.
    never_settles = isinstance(optimizer, cswarm.DOFPSO | cswarm.RestartPSO)
    assert np.median(results.fun) < (5 if never_settles else 0.02)
