"""The published rivals: their errors, their rules, and their restarts."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, pdist
from support import drive, sphere

import cswarm
from cswarm.reproduce.cec_comparisons import PUBLISHED_NAMES, RIVALS, published_errors

BOUNDS = [(0, 100)] * 2
TOPS = np.array([[20.0, 20], [80, 30], [40, 85]])

every_rival = pytest.mark.parametrize("rival", RIVALS, ids=repr)


def three_pits(x):
    return (cdist(x, TOPS) + np.array([0, 1, 2])).min(axis=1)


def f8_error(optimizer, **options):
    peaks = cswarm.GeneralizedMovingPeaks.cec("F8")
    options = {"n_trials": 20, "informed": True, "rng": 1} | options
    return cswarm.run(optimizer, peaks, evaluations=50_000, **options).offline_error.mean()


@pytest.mark.parametrize("rival", RIVALS[:6], ids=repr)
def test_the_error_on_f8_is_near_the_published_one(rival):
    # The full run is held to 15%; 20 trials add two standard errors of up to 6%.
    expected = published_errors()["F8"][PUBLISHED_NAMES[rival]]
    assert f8_error(rival) == pytest.approx(expected, rel=0.27)


def test_the_four_that_tie_on_f8_come_in_the_published_order_on_f12():
    rivals = [cswarm.AMPPSO(), cswarm.GIAMPPSO(), cswarm.ACFPSO(), cswarm.MultiCMAES()]
    published = [published_errors()["F12"][PUBLISHED_NAMES[rival]] for rival in rivals]
    errors = [
        cswarm.run(rival, "F12", n_trials=8, informed=True, rng=1).offline_error.mean()
        for rival in rivals
    ]
    assert_array_equal(np.argsort(errors), np.argsort(published))
    assert errors == pytest.approx(published, rel=0.27)


def test_jde_does_better_with_its_own_scale_factor():
    own, published = (cswarm.MultiJDE(scale_factor=name) for name in ("jde", "published"))
    assert f8_error(own, n_trials=8) < 0.75 * f8_error(published, n_trials=8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rival", "min_size"), [(cswarm.AMPPSO(), 2), (cswarm.AMPDE(), 5)])
def test_the_first_populations_are_scipys_complete_linkage_clusters(rival, min_size, seed):
    state = rival.start([(0, 1)] * 3, rng=seed)._exchange.machine.export_state()
    points = np.resize(state["points"], (108, 8))[8:, :3]  # spares too, which no one is shown
    tree, distances = hierarchy.complete(pdist(points)), cdist(points, points)
    for n_groups in range(50, 0, -1):  # more are far from the end
        labels = hierarchy.fcluster(tree, n_groups, "maxclust")
        groups = [np.flatnonzero(labels == label) for label in set(labels)]
        to_groups = np.array([distances[group].min(axis=0) for group in groups])
        between = sum(to_groups[:, group].min(axis=1).sum() for group in groups)
        if distances[labels[:, None] == labels].sum() >= between:  # both count each pair twice
            break
    edges = state["first"][: state["n_groups"][0] + 1]
    assert {tuple(range(*pair)) for pair in itertools.pairwise(edges)} == {
        tuple(group) for group in groups if len(group) >= min_size
    }


@every_rival
def test_uninformed_it_detects_the_changes(rival):
    peaks = cswarm.MovingPeaks(change_period=2000)
    results = cswarm.run(rival, peaks, evaluations=41_000, rng=0)
    assert 19 <= results.n_changes_detected[0] <= results.n_changes[0] == 20


@every_rival
def test_a_change_that_improves_every_value_is_detected(rival):
    search = rival.start(BOUNDS, rng=0)
    for offset in range(6):
        drive(search, lambda x, offset=offset: three_pits(x) - 1000 * offset, 1001)
    assert search.n_changes_detected == 5


@every_rival
def test_a_threshold_tells_noise_from_change(rival):
    rng = np.random.default_rng(0)
    search = rival.replace(change_threshold=0.1).start(BOUNDS, rng=0)
    for offset in (0, 1):
        drive(search, lambda x, at=offset: three_pits(x) + at + rng.uniform(0, 0.1, len(x)), 2000)
        assert search.n_changes_detected == offset


@every_rival
def test_it_holds_each_peak_and_keeps_them_in_a_warm_restart(rival, tmp_path, monkeypatch):
    search = rival.start(BOUNDS, rng=0)
    drive(search, three_pits, 10_000)
    x, values, radii = search._exchange.machine.findings()
    assert cdist(TOPS, x).min(axis=1).max() < 1
    assert values[0] < 0.5 and (radii >= 0).all()
    search.save(tmp_path / "search")
    monkeypatch.setattr(type(rival), "_revision", 99)
    resumed = cswarm.load(tmp_path / "search")
    assert resumed.n_evaluations == 10_000
    assert_array_equal(resumed.best_x, search.best_x)
    drive(resumed, three_pits, 1000)
    assert cdist(TOPS, resumed.memories).min(axis=1).max() < 1


@every_rival
def test_many_starting_points_come_first_and_are_searched_around(rival):
    x0 = np.random.default_rng(0).uniform(0, 100, (30, 2))
    search = rival.start(BOUNDS, x0=x0, rng=0)
    assert cdist(x0, search.memories).min(axis=1).max() == 0
    first = drive(search, three_pits, 11)
    search.notify_change()
    assert_array_equal(np.vstack([first, drive(search, three_pits, 19)]), x0)


@pytest.mark.parametrize(
    ("rival", "most"),
    [
        (cswarm.AMPPSO(n_individuals=10, max_individuals=12), 12),
        (cswarm.AMPDE(n_individuals=10, max_individuals=10), 10),
        (cswarm.ACFPSO(max_swarms=1), 10),
        (cswarm.MultiCMAES(max_populations=2), 2),
        (cswarm.MultiJDE(max_populations=2), 20),
    ],
    ids=repr,
)
def test_at_its_limit_it_goes_on_within_the_box(rival, most):
    live = cswarm.MovingPeaks(dim=2, n_peaks=50, change_period=500, shift=20).start(rng=0)
    search = rival.start(BOUNDS, x0=[[0, 0], [100, 100], [0, 100]], maximize=True, rng=0)
    for _ in range(10):
        points = drive(search, live.evaluate, 400)
        assert points.min() >= 0 and points.max() <= 100
        assert 0 < len(search.memories) <= most


@every_rival
def test_a_checkpoint_is_small(rival, tmp_path):
    search = rival.start([(-5, 5)] * 5, rng=0)
    drive(search, sphere, 2000)
    search.save(tmp_path / "search")
    assert (tmp_path / "search").stat().st_size < 60_000


def test_more_individuals_than_the_limit_are_refused():
    with pytest.raises(ValueError, match="n_individuals must be at most max_individuals, 50; got"):
        cswarm.AMPDE(max_individuals=50)
