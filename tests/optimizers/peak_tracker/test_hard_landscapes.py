"""Ripples, ridges, hidden and sharp peaks, noise, and changes that keep no regular time."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import special_ortho_group
from support import drive

import cswarm
from cswarm import PeakTracker
from cswarm.optimizers.peak_tracker.machine import Tracker
from cswarm.optimizers.peak_tracker.tuning import Tuning


def tuned(**constants):
    class Tuned(PeakTracker):
        def _machine(self, problem):
            return Tracker(problem, self.max_peaks, self.noisy, Tuning(**constants))

    return Tuned()


def errors(optimizer, environment, landscapes, n_trials, informed=True):
    budget = landscapes * environment.change_period
    return cswarm.run(
        optimizer, environment, evaluations=budget, n_trials=n_trials, informed=informed, rng=0
    ).offline_error


def rippled(dim, seed=0):
    """A bowl under deep ripples that lie along turned axes. Its least value is 0."""
    rotation = special_ortho_group.rvs(dim, random_state=seed) if dim > 1 else np.eye(1)

    def fun(x):
        y = (x - 0.3) @ rotation
        return (abs(y) * (1.5 + np.sin(25 * np.log(abs(y) + 1e-300)))).sum(axis=1)

    return fun


def test_sweeps_get_through_ripples():
    peaks = cswarm.DynPortal.cec("P12")
    swept, unswept = (errors(each, peaks, 20, 10) for each in (tuned(), tuned(max_swept_dim=0)))
    assert np.median(swept / unswept) < 0.9


@pytest.mark.parametrize("dim", [1, 2, 6, 50, 51])
def test_sweeps_stay_in_the_box_and_leave_fixed_axes_alone(dim):
    bounds = np.array([(-1.0, 0.3)] * dim)  # the optimum is in a corner
    bounds[1::3] = 0.3
    search = tuned(rugged=0, quick_scouts=0).start(bounds, rng=0, history=True)
    asked = drive(search, rippled(dim), 6000)
    assert ((bounds[:, 0] <= asked) & (asked <= bounds[:, 1])).all()
    assert ("sweep" in search.history.reasons) == (dim <= 50)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308])
def test_sweeps_survive_failed_readings(bad):
    fun = rippled(4)
    search = tuned(rugged=0).start([(-5, 5)] * 4, rng=0, history=True)
    asked = drive(search, lambda x: np.where(x[:, 0] * 1e7 % 1 < 0.2, bad, fun(x)), 20_000)
    assert "sweep" in search.history.reasons
    assert (abs(asked) <= 5).all()
    assert search.best_value < 1


def test_a_search_copied_in_mid_sweep_keeps_its_bits():
    live = cswarm.DynPortal(dim=3, change_period=700).start(rng=0)
    plain = PeakTracker(max_peaks=8).start(live.bounds, maximize=True, rng=0)
    while plain._exchange.machine.reason != "sweep":
        plain.tell(live.evaluate(plain.ask()))
    copied, n_sweep_batches = plain, 0
    for _ in range(250):
        copied = pickle.loads(pickle.dumps(copied))
        points = plain.ask()
        assert_array_equal(copied.ask(), points)
        n_sweep_batches += plain._exchange.machine.reason == "sweep"
        values = live.evaluate(points)
        plain.tell(values)
        copied.tell(values)
    assert n_sweep_batches > 20


def test_surveys_find_peaks_that_lie_under_the_slopes_of_others():
    blind = tuned(survey_size=0, least_survey_size=3, least_surprise=-np.inf)
    seeing, guessing = (errors(each, cswarm.MovingPeaks(), 20, 40) for each in (tuned(), blind))
    assert seeing.mean() < 0.8 * guessing.mean()


@pytest.mark.parametrize(
    "environment", [cswarm.DynPortal.cec("P1"), cswarm.GeneralizedMovingPeaks.cec("F1")], ids=repr
)
def test_lists_few_bumps_among_the_peaks(environment):
    live = environment.start(rng=0)
    search = PeakTracker().start(live.bounds, maximize=True, rng=0)
    while search.n_evaluations < 99_000:
        search.tell(live.evaluate(search.ask()))
    assert 3 <= len(search.peaks.x) <= 10
    assert search.peaks.values[0] == search.best_value


@pytest.mark.parametrize(
    ("peaks", "most", "most_error"),
    [
        (cswarm.MovingPeaks(period_jitter=0.5), 2, 0.1),
        (cswarm.GeneralizedMovingPeaks.cec("F2").replace(period_jitter=0.5), 1.4, 0.25),
        (cswarm.MovingPeaks(change_period=3500, memoryless_after=500), 2, 0.2),
    ],
    ids=["irregular", "irregular F2", "at any moment"],
)
def test_irregular_changes_cost_little_more_without_news(peaks, most, most_error):
    told, untold = (errors(PeakTracker(), peaks, 100, 15, news) for news in (True, False))
    assert np.median(untold / told) < most
    assert np.median(untold) < most_error
    assert untold.max() < 10 * most_error  # a trial that stops scouting has far more


def test_finishes_its_climbs_of_sharp_peaks():
    needles = cswarm.MovingPeaks(peak_shape="rational", shift=5, change_period=100_000)
    ours, theirs = (errors(each, needles, 10, 5) for each in (PeakTracker(), cswarm.MultiCMAES()))
    assert np.median(ours / theirs) < 0.35


def test_noise_of_the_size_of_the_gaps_between_peaks():
    noisy = cswarm.MovingPeaks(noise=cswarm.AdditiveNoise(sd=1))
    assert np.median(errors(PeakTracker(), noisy, 100, 11, informed=False)) < 0.5


def test_detects_each_irregular_change_once():
    peaks = cswarm.MovingPeaks(change_period=1000, period_jitter=0.5)
    results = cswarm.run(PeakTracker(), peaks, evaluations=40_000, n_trials=10, rng=0)
    # The last change may come just before the end.
    assert set(results.n_changes - results.n_changes_detected) <= {0, 1}


@pytest.mark.parametrize("profile", [np.sqrt, np.asarray, np.log1p], ids=["cone", "bowl", "spire"])
def test_leaps_to_the_top_of_a_round_peak_of_any_profile(profile):
    def distance_left(optimizer, seed):
        search = optimizer.start([(-5, 5)] * 5, x0=np.full(5, 0.6), rng=seed)
        drive(search, lambda x: profile(((x - 1) ** 2).sum(axis=1)), 120)
        return np.linalg.norm(search.best_x - 1)

    leaping, ranking = (
        np.median([distance_left(each, seed) for seed in range(15)])
        for each in (tuned(), tuned(max_misfit=0))
    )
    assert leaping < 0.25 * ranking


def test_scouts_seldom_run_where_a_missed_change_would_cost_much():
    walk = cswarm.RandomWalk(step_sd=0.01, clock="evaluations", period=45)
    sphere = cswarm.Landscape("sphere", motion=walk)
    results = cswarm.run(PeakTracker(), sphere, evaluations=45_000, n_trials=9, rng=0)
    # The first descent alone makes about 70.
    assert np.median(results.offline_error) < 150
