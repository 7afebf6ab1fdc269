"""`minimize`, `maximize` and `scipy_method`."""

import ctypes
import inspect
import itertools
import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult
from support import every_optimizer, sphere

import cswarm

BOUNDS = [(-2, 3)] * 2
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)


def minimize(fun=sphere, bounds=BOUNDS, **options):
    return cswarm.minimize(fun, bounds, **{"rng": 0} | options)


def recording(fun, calls):
    return lambda x: calls.append(x) or fun(x)


def noisy_sphere(sd):
    rng = np.random.default_rng(0)
    return lambda x: sphere(x) + rng.normal(0, sd, len(x))


def failing(x):
    raise LookupError("in a worker")


def process_number(x):
    return os.getpid()


@pytest.mark.parametrize("name", ["rosenbrock", "rastrigin", "ackley", "beale"])
def test_the_defaults_solve_small_classics(name):
    function = getattr(cswarm.functions, name)
    best = minimize(function, [(-4, 5)] * 2, vectorized=True)
    assert isinstance(best, OptimizeResult)
    assert (best.success, best.status) == (True, 0)
    assert best.fun == function(best.x) < 1e-8


def test_maximize_mirrors_minimize():
    assert inspect.signature(cswarm.maximize) == inspect.signature(cswarm.minimize)
    options = {"target": 1e-6, "constraints": DISC, "rng": 0}
    low = cswarm.minimize(sphere, BOUNDS, **options)
    high = cswarm.maximize(lambda x: -sphere(x), BOUNDS, **options | {"target": -1e-6})
    assert (high.fun, high.nfev, high.success) == (-low.fun, low.nfev, True)


@pytest.mark.parametrize("args", [(1.5,), 1.5])
def test_args_reach_the_function(args):
    best = minimize(lambda x, center: ((x - center) ** 2).sum(), args=args, evaluations=2000)
    assert_allclose(best.x, 1.5, atol=1e-3)


def test_the_seed_of_an_unseeded_run_repeats_it():
    first = minimize(evaluations=100, rng=None)
    assert minimize(evaluations=100, rng=first.seed).fun == first.fun


def test_a_target_stops_the_run_or_fails_it():
    met, missed = minimize(target=1e-4), minimize(target=-1, evaluations=100)
    assert (met.success, met.status) == (True, 1)
    assert met.fun <= 1e-4
    assert met.nfev < 100
    assert (missed.success, missed.status) == (False, 0)
    assert "target is not met" in missed.message


def test_a_stall_stops_the_run():
    flat = minimize(lambda x: 1, stall=200)
    assert (flat.success, flat.status) == (True, 2)
    assert 200 < flat.nfev < 400
    counter = itertools.count()
    assert minimize(lambda x: -next(counter), stall=200, evaluations=1000).status == 0
    assert minimize(lambda x: -next(counter), stall=200, stall_tolerance=1000).status == 2


def test_iterations_are_a_budget():
    best = minimize(optimizer=cswarm.PSO(n_particles=10), iterations=2000)
    assert (best.nit, best.nfev, best.success) == (2000, 20_010, True)


def test_time_runs_out_within_a_batch(monkeypatch):
    calls = []
    monkeypatch.setattr(time, "perf_counter", lambda: float(len(calls)))  # a second a call
    best = minimize(recording(sphere, calls), optimizer="PSO", max_seconds=44.5)
    assert (best.success, best.status, best.nfev) == (True, 3, 45)


def test_the_callback_sees_each_iteration_and_can_stop():
    seen = []

    def raising(*, intermediate_result):
        raise StopIteration

    best = minimize(callback=lambda now: seen.append(now) or now.nit == 5, optimizer="PSO")
    assert [(now.nit, now.nfev) for now in seen] == [(n, 30 + 30 * n) for n in range(1, 6)]
    assert seen[-1].fun == best.fun == sphere(best.x)
    assert (best.success, best.status) == (False, 4)
    assert minimize(callback=raising).nit == 1
    assert minimize(callback=lambda now: 17, evaluations=200).nfev == 200


@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_do_not_change_the_result(vectorized):
    options = {"evaluations": 60, "vectorized": vectorized}
    alone = minimize(**options)
    with ThreadPoolExecutor(2) as pool:
        mapped = minimize(workers=pool.map, **options)
    for best in (mapped, minimize(workers=2, **options), minimize(workers=-1, **options)):
        assert_array_equal(best.x, alone.x)
    assert not multiprocessing.active_children()


def test_workers_are_other_processes_and_pass_exceptions_on():
    assert minimize(process_number, workers=2, evaluations=4).fun != os.getpid()
    with pytest.raises(LookupError, match="in a worker"):
        minimize(failing, workers=2)
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("workers", [None, 2])
def test_takes_a_compiled_function(workers):
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    compiled = signature(lambda n, x: sphere(x[:n]))
    assert minimize(compiled, workers=workers, evaluations=99).fun == minimize(evaluations=99).fun
    with pytest.raises(ValueError, match="takes no args"):
        minimize(compiled, args=(1,))


@every_optimizer
def test_integer_variables_are_whole_and_reach_their_ends(optimizer):
    calls = []
    best = minimize(
        recording(lambda x: x[0] - x[1] + (x[2] - 0.3) ** 2, calls),
        [(-2.5, 3), (0, 4.9), (-1, 1), (1.5, 2.5)],
        integrality=[True, True, False, True],
        x0=[-2.5, 0.2, 0.5, 1.5],
        optimizer=optimizer,
        evaluations=500,
    )
    points = np.array(calls)
    assert_array_equal(points[0], [-2, 0, 0.5, 2])
    assert set(points[:, 0]) <= set(range(-2, 4))
    assert set(points[:, 1]) <= set(range(5))
    if isinstance(optimizer, cswarm.LocalTracker):
        return  # it stays where it starts unless it feels a slope, and a rounded axis has none
    assert_array_equal(best.x[[0, 1, 3]], [-2, 4, 2])
    assert best.x[2] == pytest.approx(0.3, abs=0.1)


def test_each_integer_has_an_equal_share_of_the_box():
    calls = []
    swarm = cswarm.PSO(n_particles=3000)
    options = {"integrality": [True, False], "optimizer": swarm, "evaluations": 3000}
    minimize(recording(sum, calls), [(0, 2)] * 2, **options)
    assert_allclose(np.unique(np.array(calls)[:, 0], return_counts=True)[1], 1000, atol=100)


@pytest.mark.parametrize(
    ("constraints", "optimum", "budget"),
    [
        (DISC, -(2**0.5), 300),
        ({"type": "ineq", "fun": lambda x, r: r**2 - x @ x, "args": (1,)}, -(2**0.5), 300),
        (LinearConstraint([[2, 1], [1, 2]], lb=0.3), 0.2, 300),
        ([DISC, Bounds([0, -np.inf], np.inf)], -1, 300),
        (NonlinearConstraint(lambda x: np.where(x < 1, np.nan, x), -np.inf, np.inf), 2, 2000),
    ],
)
def test_finds_the_constrained_optimum(constraints, optimum, budget):
    best = minimize(sum, constraints=constraints, evaluations=budget)
    assert (best.success, best.maxcv) == (True, 0)
    assert optimum - 1e-12 <= best.fun < optimum + 2e-3


@every_optimizer
def test_a_tiny_feasible_region_is_found_and_fun_sees_nothing_else(optimizer):
    calls = []
    spot = NonlinearConstraint(lambda x: np.hypot(*(x - 2)), 0, 0.05)
    best = minimize(recording(sum, calls), constraints=spot, optimizer=optimizer, evaluations=900)
    assert best.success
    assert 0 < len(calls) == best.nfev < 900
    assert max(map(spot.fun, calls)) <= 0.05


def test_no_feasible_point_is_no_success():
    best = minimize(constraints=LinearConstraint([1, 0], lb=5), evaluations=100)
    assert (best.success, best.status, best.nfev, best.fun) == (False, 6, 0, np.inf)
    assert "No feasible point" in best.message
    assert best.maxcv == pytest.approx(2, abs=1e-3)


def test_under_noise_the_value_comes_with_its_standard_error():
    best = minimize(noisy_sphere(1), vectorized=True, noisy=True, evaluations=50_000)
    assert sphere(best.x) < 0.05
    assert best.fun_se == pytest.approx(1 / np.sqrt(1000), rel=0.15)
    assert abs(best.fun - sphere(best.x)) < 4 * best.fun_se


def test_under_noise_luck_does_not_meet_a_target():
    options = {"vectorized": True, "noisy": True, "evaluations": 20_000}
    assert not minimize(noisy_sphere(1), target=-0.5, **options).success
    best = minimize(noisy_sphere(0.1), target=0.2, **options)
    assert best.status == 1
    assert sphere(best.x) < 0.2


def test_noise_constraints_and_integers_go_together():
    best = minimize(
        noisy_sphere(0.1),
        vectorized=True,
        noisy=True,
        integrality=[True, False],
        constraints=LinearConstraint([1, 1], lb=1.8),
        evaluations=2000,
    )
    assert best.x[0] == 1
    assert 0.8 <= best.x[1] < 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": "x**2"}, "fun must be a function"),
        ({"evaluations": 0}, "evaluations must be an integer from 1"),
        ({"optimizer": cswarm.PSO}, r"write PSO\(\)"),
        ({"workers": 0}, "workers must be a count"),
        ({"workers": "all"}, "workers must be a count"),
        ({"workers": lambda fun, points: []}, "the result of workers must be"),
        ({"callback": 1}, "callback must be a function"),
        ({"max_seconds": -1}, "max_seconds must be a number above 0"),
        ({"target": np.nan}, "target must be a number"),
        ({"noisy": 0.1}, "noisy must be True or False"),
        ({"integrality": [True] * 3}, "integrality must be .* each of 2"),
        ({"integrality": [0, 2]}, "integrality must be"),
        ({"integrality": True, "bounds": [(0.2, 0.8)]}, "hold an integer"),
        ({"constraints": sum}, r"constraints\[0\] must be a NonlinearConstraint"),
        ({"log_scale": True}, r"bounds\[0\] must be above 0, for log_scale"),
        ({"y0": 1}, "y0 needs x0"),
        ({"x0": [0, 0], "y0": [1, 2]}, "y0 must be one real number"),
        ({"x0": [0, 0.5], "y0": 1, "integrality": True}, "with y0, x0 must be whole"),
        ({"batch_size": 0}, "batch_size must be an integer from 1"),
        ({"call_timeout": 1, "workers": map}, "workers must be a count with call_timeout"),
        ({"checkpoint": 3}, "checkpoint must be the path of a file"),
        ({"history": "all"}, "history must be True, False"),
        ({"bounds": itertools.repeat((0, 1))}, "bounds must have 1 to 10,000 axes"),
        ({"constraints": NonlinearConstraint(sum, 1, 0)}, "lb <= ub"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, "must give 2 values"),
        ({"constraints": NonlinearConstraint(lambda x: None, 0, 1)}, "real numbers; got None"),
        ({"constraints": LinearConstraint([1, 1, 1], 0)}, r"of shape \(m, 2\)"),
    ],
)
def test_refuses_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(**options)


def through_scipy(fun=sphere, x0=(1, 1), **keywords):
    keywords = {"bounds": BOUNDS, "options": {"rng": 0, "maxfev": 500}} | keywords
    return scipy.optimize.minimize(fun, x0, method=cswarm.scipy_method, **keywords)


@pytest.mark.filterwarnings("error")
def test_scipy_method_equals_minimize():
    expected = minimize(x0=[1, 1], evaluations=500, constraints=DISC)
    best = through_scipy(
        lambda x, scale: (scale * sphere(x), None),
        args=(1,),
        jac=True,
        bounds=Bounds(-2, 3),
        constraints=[DISC],
    )
    assert_array_equal(best.x, expected.x)


def test_scipy_method_serves_both_kinds_of_callback():
    points, results = [], []
    through_scipy(callback=points.append)
    through_scipy(callback=lambda intermediate_result: results.append(intermediate_result))
    assert len(points) > 3
    assert_array_equal(points, [result.x for result in results])


def test_scipy_method_knows_scipys_options():
    assert through_scipy(options={"maxiter": 3, "disp": False}).nit == 3
    assert through_scipy(tol=1e-3, options={"seed": 0}).status == 2
    with pytest.warns(scipy.optimize.OptimizeWarning, match="Unknown solver options: popsize"):
        through_scipy(options={"popsize": 3, "maxfev": 1})
    with pytest.warns(scipy.optimize.OptimizeWarning, match="x0 is not within"):
        assert_array_equal(through_scipy(x0=[9, 0], options={"maxfev": 1}).x, [3, 0])


def test_scipy_method_takes_what_scipys_methods_take():
    expected = through_scipy().x
    for bounds in ([(-2, 3)], zip([-2, -2], [3, 3], strict=True)):
        assert_array_equal(through_scipy(bounds=bounds).x, expected)
    assert through_scipy(options={"maxfev": 50, "maxiter": np.inf}).nfev == 50
    assert through_scipy(options={"maxfev": np.inf, "maxiter": 2}).nit == 2
    idle = through_scipy(options={"maxiter": 0})
    assert (idle.x.tolist(), idle.nfev, idle.nit) == ([1, 1], 1, 0)
    assert through_scipy(constraints={"type": "INEQ", "fun": lambda x: x[0] - 1}).x[0] >= 1


def test_scipy_method_needs_a_pair_for_each_axis():
    with pytest.raises(ValueError, match="bounds must have a pair for each"):
        through_scipy(bounds=[(0, 1)] * 3)
