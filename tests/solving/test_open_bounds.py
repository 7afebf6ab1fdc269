"""Bounds with an open side, or none."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import cswarm


def minimize(fun, bounds=None, **options):
    return cswarm.minimize(fun, bounds, **{"x0": [0.5, 0.5], "rng": 0} | options)


@pytest.mark.parametrize(
    "bounds",
    [None, [(0, None)] * 2, [(0, np.inf)] * 2, [(None, 3), (0, 2)], [None, (0, 2)], Bounds(0)],
)
def test_an_open_side_needs_no_number(bounds):
    best = minimize(rosen, bounds, evaluations=400, history=True)
    assert (best.success, best.fun < 1e-15) == (True, True)
    assert abs(best.history.x).max() < 20
    options = {"rng": 0, "maxfev": bounds and 300}
    through_scipy = scipy.optimize.minimize(
        rosen, [0.5, 0.5], method=cswarm.scipy_method, bounds=bounds, options=options
    )
    assert (through_scipy.success, through_scipy.fun < 1e-15) == (True, True)


def test_one_number_is_a_start_on_one_axis():
    assert_allclose(minimize(lambda x: (x[0] - 50) ** 2, x0=1, evaluations=100).x, [50])


@pytest.mark.parametrize(
    "options", [{}, {"optimizer": "PSO"}, {"batch_size": 8}, {"integrality": [1, 0]}]
)
@pytest.mark.parametrize("optimum", [[3e6, -2e6], [-1e7, 0.25]])
def test_an_optimum_far_beyond_x0_is_reached(optimum, options):
    budget = 6000 if "optimizer" in options else 2000
    best = minimize(lambda x: ((x - optimum) ** 2).sum(), evaluations=budget, **options)
    assert best.success
    assert_allclose(best.x, optimum, atol=0.05)


def test_a_side_that_is_given_holds_while_the_other_gives_way():
    best = minimize(
        lambda x: x[0] + np.log(x[1] / 1e8) ** 2,
        [(0.25, None), (1e-3, None)],
        log_scale=[False, True],
        evaluations=1000,
    )
    assert_allclose(best.x, [0.25, 1e8], rtol=1e-5)


@pytest.mark.parametrize("optimum", [[1, 2], [30, -500]])
def test_open_bounds_work_under_noise(optimum):
    errors = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        best = minimize(
            lambda x, rng=rng: ((x - optimum) ** 2).sum() + rng.normal(0, 0.1),
            noisy=True,
            evaluations=1000,
            rng=seed,
        )
        assert best.success
        errors.append(((best.x - optimum) ** 2).sum())
    assert np.median(errors) < 0.05


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("options", [{}, {"evaluations": 200}, {"optimizer": "PSO"}])
@pytest.mark.parametrize(
    "fun",
    [sum, lambda x: -x @ x, lambda x: x[1] ** 2 - np.log1p(abs(x[0])), lambda x: -np.exp(x[0])],
)
def test_a_function_with_no_least_value_says_so(fun, options):
    best = minimize(fun, **options)
    assert (best.success, best.status) == (False, 8)
    assert "unbounded" in best.message


@pytest.mark.parametrize("noise", [0, 0.1])
def test_an_axis_without_effect_is_not_taken_for_an_unbounded_one(noise):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        best = minimize(
            lambda x, rng=rng: abs(x[0] - 1) + max(0, 30 - x[2]) + rng.normal(0, noise),
            x0=[0, 0, 0],
            noisy=noise > 0,
            evaluations=2000,
            rng=seed,
        )
        assert (best.success, abs(best.x).max() < 1e5) == (True, True)


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([1, 1], 1000),
        NonlinearConstraint(sum, 1000, np.inf),
        NonlinearConstraint(np.prod, 500**2, 500**2),
    ],
)
def test_the_box_follows_the_constraints(constraint):
    best = minimize(lambda x: x @ x, constraints=constraint, evaluations=200)
    assert_allclose(abs(best.x), 500, rtol=1e-4)


@pytest.mark.parametrize("later", [{}, {"batch_size": 3}])
def test_a_checkpoint_goes_on_in_the_wider_box(tmp_path, later):
    def fun(x):
        return abs(x - [3e4, 2]).sum()

    minimize(fun, evaluations=150, checkpoint=tmp_path / "run")
    best = minimize(fun, evaluations=1500, checkpoint=tmp_path / "run", **later)
    assert (best.nfev, best.fun < 1e-2) == (1500, True)
    if not later:
        assert_array_equal(best.x, minimize(fun, evaluations=1500).x)


@pytest.mark.parametrize(
    ("bounds", "x0", "message"),
    [
        (None, None, "give x0, or a finite"),
        ([(0, None)], None, "give x0, or a finite"),
        ([(0, None)], [-1], "x0 must lie within the bounds"),
        (None, [np.inf], "x0 must lie within the bounds"),
        ([(np.inf, None)], [0], r"bounds\[0\] must be None for an open side, or"),
        ([(np.nan, 1)], [0], r"bounds\[0\] must be"),
    ],
)
def test_what_is_missing_is_named(bounds, x0, message):
    with pytest.raises(ValueError, match=message):
        minimize(sum, bounds, x0=x0)


def test_lmfit_fits_through_it():
    lmfit = pytest.importorskip("lmfit")
    t = np.linspace(0, 5, 30)
    params = lmfit.create_params(size=1, rate={"value": 0.1, "min": 0})
    fitter = lmfit.Minimizer(
        lambda p: p["size"] * np.exp(-p["rate"] * t) - 250 * np.exp(-t), params
    )
    fit = fitter.scalar_minimize(method=cswarm.scipy_method, options={"rng": 0})
    assert (fit.success, fit.aborted) == (True, False)
    assert_allclose([fit.params["size"], fit.params["rate"]], [250, 1], rtol=1e-6)
