"""The default method on the functions that trouble other optimizers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import cswarm

R = np.random.default_rng


def sphere(x):
    return x @ x


def rastrigin(x):
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=-1)


def recording(fun, calls):
    return lambda x: calls.append(x) or fun(x)


def test_a_smooth_valley_takes_few_evaluations():
    rotation = np.linalg.qr(R(0).normal(size=(5, 5)))[0]
    best = cswarm.minimize(
        lambda x: np.logspace(0, 4, 5) @ (rotation @ (x - 1)) ** 2,
        [(-5, 5)] * 5,
        evaluations=150,
        rng=0,
    )
    assert best.fun < 1e-8


def test_a_rugged_sum_is_solved_axis_by_axis():
    shift = R(0).uniform(-3, 3, 10)
    best = cswarm.minimize(lambda x: rastrigin(x - shift), [(-5, 5)] * 10, evaluations=1500, rng=0)
    assert best.fun < 1e-8


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.nan if x.sum() < 0.5 else sphere(x - 1),
        lambda x: np.floor(4 * abs(x - 1)).sum(),
        lambda x: abs(x - 1).max(),
        lambda x: np.float32(sphere(x - 1)),
        lambda x: 1e300 if x[0] < 0.5 else rosen(x),
    ],
    ids=["nan", "plateaus", "kinks", "float32", "penalty"],
)
def test_functions_without_usable_slopes_are_solved_too(fun):
    best = cswarm.minimize(fun, [(-5, 5)] * 4, evaluations=2000, rng=0)
    assert best.fun == fun(best.x) < 1e-6


@pytest.mark.parametrize("x0", [None, [1, 2, -1]])
def test_the_units_of_x_and_f_do_not_matter(x0):
    def points(x_scale, f_scale):
        calls = []
        fun = recording(lambda x: f_scale * (rosen(x / x_scale) + rastrigin(x / x_scale)), calls)
        start = None if x0 is None else x0 * x_scale
        cswarm.minimize(fun, np.outer(x_scale, [-4, 5]), x0=start, evaluations=700, rng=0)
        return np.array(calls) / x_scale

    assert_array_equal(points(np.ones(3), 1), points(2.0 ** np.array([-40, 0, 40]), 2.0**-60))


def test_noise_is_found_without_being_declared():
    rng = R(0)
    best = cswarm.minimize(lambda x: sphere(x - 1) + rng.normal(0, 0.5), [(-5, 5)] * 3, rng=0)
    assert sphere(best.x - 1) < 0.1
    assert best.fun > -0.7  # the luckiest sample is near -1.7


@pytest.mark.parametrize(("width", "noise"), [(0.03, 0.1), (0.05, 0.05)])
def test_a_good_x0_in_the_dark_is_not_lost_to_noise(width, noise):
    def glow(x):
        return np.exp(-sphere(x - 0.3) / (2 * width**2))

    x0 = np.full(4, 0.315)
    for seed in range(10):
        rng = R(1000 + seed)
        best = cswarm.maximize(
            lambda x, rng=rng: glow(x) + rng.normal(0, noise),
            [(-1, 1)] * 4,
            x0=x0,
            noisy=True,
            evaluations=2000,
            rng=seed,
        )
        assert glow(best.x) > glow(x0)


def test_under_noise_a_chosen_optimizer_cannot_lose_x0_either():
    rng, x0 = R(0), np.full(4, 0.3)
    best = cswarm.minimize(
        lambda x: rng.normal(0, 0.1) - (sphere(x - x0) < 1e-12),
        [(-1, 1)] * 4,
        x0=x0,
        optimizer=cswarm.PeakTracker(noisy=True),
        evaluations=1000,
        rng=0,
    )
    assert best.fun < -0.8


@pytest.mark.parametrize("width", [300, 1e9, 1e100])
@pytest.mark.parametrize(
    ("fun", "x0"),
    [
        (rosen, [0.5] * 3),
        (rosen, [0] * 3),
        (lambda x: 1 - np.exp(-sphere(x - [1, 2, 3])), [1.5, 2.5, 3.5]),
        (lambda x: 1 - np.exp(-abs(x - 200).sum()), [200.5] * 3),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_x0_is_improved_at_its_own_scale(fun, x0, width):
    best = cswarm.minimize(fun, [(-width, width)] * 3, x0=x0, evaluations=750, rng=0)
    assert best.fun < 1e-8


def test_a_box_that_is_far_too_wide_needs_no_x0():
    assert cswarm.minimize(rosen, [(-1e9, 1e9)] * 3, evaluations=800, rng=0).fun < 1e-8


def test_a_knapsack_is_packed():
    rng = R(0)
    weights, values = rng.integers(1, 50, 50), rng.integers(1, 100, 50)
    best = cswarm.maximize(
        lambda x: values @ x,
        [(0, 1)] * 50,
        integrality=True,
        constraints=LinearConstraint(weights, ub=114),
        evaluations=1500,
        rng=0,
    )
    assert 1117 <= best.fun == values @ best.x <= 1145


@pytest.mark.parametrize("optimizer", [None, "PSO"])
def test_no_point_of_a_grid_is_evaluated_twice(optimizer):
    calls = []
    fun = recording(lambda x: sphere(x - [3, 7, 5]), calls)
    best = cswarm.minimize(fun, [(0, 9)] * 3, integrality=True, optimizer=optimizer, rng=0)
    assert (best.fun, best.success) == (0, True)
    assert len(np.unique(calls, axis=0)) == len(calls) == best.nfev
    assert (best.nfev == 1000) == ("Every point" in best.message) == (optimizer is None)


def test_decades_are_searched_on_a_log_scale():
    calls, x0 = [], [3e-5, 0.7, 0.1, 11, -1]
    best = cswarm.minimize(
        recording(lambda x: sphere(np.log10(x[:4]) - [-7, -4, -1, 2]) + x[4] ** 2, calls),
        [(1e-9, 1e3)] * 4 + [(-1, 2)],
        log_scale=[True] * 4 + [False],
        x0=x0,
        evaluations=1000,
        rng=0,
    )
    assert best.fun < 1e-20
    assert calls[0].tolist() == x0
    assert 1e-9 <= np.array(calls)[:, :4].min() < np.max(calls) <= 1e3


@pytest.mark.parametrize("condition", [0, 3])
def test_a_thousand_axes(condition):
    center, weights = R(0).uniform(-3, 3, 1000), np.logspace(0, condition, 1000)
    options = {"vectorized": True, "evaluations": 5000, "rng": 0}
    best = cswarm.minimize(lambda x: (x - center) ** 2 @ weights, [(-5, 5)] * 1000, **options)
    assert best.fun < 1e-8


@pytest.mark.parametrize("seed", range(5))
def test_an_error_that_a_whole_batch_shares_does_no_harm(seed):
    rng = R(seed)
    best = cswarm.minimize(
        lambda x: ((x - 0.3) ** 2).sum(axis=1) + rng.normal(),
        [(-1, 1)] * 5,
        vectorized=True,
        noisy=True,
        evaluations=1500,
        rng=seed,
    )
    assert sphere(best.x - 0.3) < 1e-12


@pytest.mark.parametrize(
    ("constraint", "optimum"),
    [
        (LinearConstraint(np.ones(4), 1, 1), 0.48),
        ({"type": "eq", "fun": lambda x: 1e9 * (x.sum() - 1)}, 0.48),
        (NonlinearConstraint(sphere, 1, 1), 1),
        (LinearConstraint([[1, 1, 1, 1], [0, 0, 0, 1]], [1, 0.5], [1, np.inf]), 1 + 3 / 22),
        (LinearConstraint(np.ones(4), 3.9, 3.9), 6 + 4 * 0.81),
    ],
)
def test_equalities_are_met(constraint, optimum):
    options = {"constraints": constraint, "evaluations": 200, "rng": 0}
    best = cswarm.minimize(lambda x: [1, 2, 3, 4] @ x**2, [(0, 1)] * 4, **options)
    assert (best.success, best.maxcv) == (True, 0)
    assert best.fun == [1, 2, 3, 4] @ best.x**2 == pytest.approx(optimum, abs=1e-6)


def test_an_equality_that_cannot_be_met_is_no_success():
    constraint = NonlinearConstraint(sphere, 9, 9)
    best = cswarm.minimize(sum, [(0, 1)] * 2, constraints=constraint, evaluations=30, rng=0)
    assert (best.status, best.nfev) == (6, 0)
    assert_allclose(best.maxcv, 7)


@pytest.mark.parametrize("rate", [0.05, 0.2])
def test_calls_that_fail_by_chance_are_made_again(rate):
    values = []
    for seed in range(5):
        rng = R(1000 + seed)
        best = cswarm.minimize(
            lambda x, rng=rng: np.nan if rng.random() < rate else rosen(x),
            [(-5, 5)] * 5,
            x0=[-1.2, 1, -1.2, 1, -1.2],
            evaluations=1500,
            rng=seed,
        )
        values.append(best.fun)
    assert np.median(values) < 1e-9


@pytest.mark.parametrize("penalty", [999.0, 1e10])
def test_a_penalty_for_chance_failures_is_not_taken_for_noise(penalty):
    for seed in range(8):
        rng = R(seed)
        best = cswarm.minimize(
            lambda x, rng=rng: penalty if rng.random() < 0.2 else rosen(x) + np.pi,
            [(-2, 2)] * 3,
            evaluations=600,
            rng=seed,
        )
        assert best.fun == rosen(best.x) + np.pi


def test_calls_that_fail_for_good_are_seldom_made_again():
    calls = []
    fun = recording(lambda x: np.nan if x.sum() < 4 else sphere(x), calls)
    cswarm.minimize(fun, [(-5, 5)] * 4, evaluations=2000, rng=0)
    failed = np.array([x for x in calls if x.sum() < 4])
    assert len(failed) > 500
    assert len(failed) - len(np.unique(failed, axis=0)) < 50


@pytest.mark.parametrize(
    ("fun", "reached"),
    [
        (lambda x: rosen(x.round(4)), 2e-6),
        (lambda x: rosen([float(f"{each:.5g}") for each in x]), 2e-6),
        (lambda x: rosen(np.float32(x).astype(float)), 1e-8),
        (lambda x: rosen(np.rint(4096 * x) / 4096), 1e-3),
        (lambda x: round(rosen(x), 4), 1e-3),
    ],
)
def test_a_function_that_rounds_is_still_descended(fun, reached):
    assert cswarm.minimize(fun, [(-5, 5)] * 5, x0=[0] * 5, evaluations=1000, rng=0).fun < reached


@pytest.mark.parametrize("options", [{}, {"x0": np.zeros(32)}, {"stall": 200}])
def test_a_network_leaves_the_saddle_at_the_centre(options):
    inputs = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])

    def loss(w):
        outputs = np.tanh(inputs @ w[:16].reshape(2, 8) + w[16:24]) @ w[24:]
        return ((outputs - [-1, 1, 1, -1]) ** 2).mean()

    runs = [
        cswarm.minimize(loss, [(-2, 2)] * 32, evaluations=600, rng=seed, **options)
        for seed in range(9)
    ]
    assert np.median([best.fun for best in runs]) < 0.1  # all zeros give 1, and PSO 0.2


@pytest.mark.parametrize("optimizer", [None, "PeakTracker"])
def test_equal_optima_are_all_listed(optimizer):
    def himmelblau(x):
        return -((x[0] ** 2 + x[1] - 11) ** 2) - (x[0] + x[1] ** 2 - 7) ** 2

    counts = []
    for seed in range(5):
        best = cswarm.maximize(himmelblau, [(-5, 5)] * 2, optimizer=optimizer, rng=seed)
        x, values = best.peaks
        assert (x[0].tolist(), values[0]) == (best.x.tolist(), best.fun)
        assert values.tolist() == sorted(map(himmelblau, x), reverse=True)
        counts.append((values > -1e-3).sum())
    assert np.median(counts) == max(counts) == 4
