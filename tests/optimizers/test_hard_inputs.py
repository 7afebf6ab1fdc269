"""Values, bounds and calls that are known to trip optimizers, tried on every optimizer."""

import dataclasses
import itertools
import random
import threading
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import Bounds
from support import drive, every_optimizer, sphere

import cswarm
from cswarm.optimizers.rivals.base import RivalOptimizer

pytestmark = every_optimizer

BOUNDS = [(-1, 2), (-2, 1), (-3, 3)]
BOTH_SENSES = pytest.mark.parametrize("sign", [1, -1], ids=["min", "max"])


def solve(optimizer, fun, bounds=BOUNDS, sign=1, evaluations=300, **options):
    solver = cswarm.minimize if sign == 1 else cswarm.maximize
    return solver(fun, bounds, optimizer=optimizer, evaluations=evaluations, rng=0, **options)


def with_options(optimizer, **options):
    """With those of the options that this optimizer has."""
    names = {field.name for field in dataclasses.fields(optimizer)}
    return optimizer.replace(**{name: item for name, item in options.items() if name in names})


def detecting(optimizer):
    is_blind = getattr(optimizer, "detection", "its own") is None
    return optimizer.replace(detection="best") if is_blind else optimizer


def asked(optimizer, fun=sphere, bounds=BOUNDS, evaluations=1500, **options):
    return drive(optimizer.start(bounds, rng=0, **options), fun, evaluations)


def reported(search, value):
    """These two recommend the top of a model, where they have taken no reading."""
    is_estimate = isinstance(search.optimizer, cswarm.LocalTracker | cswarm.SurfaceSearch)
    return pytest.approx(value, abs=1e-6 * is_estimate, rel=0)


def within(points, bounds):
    lower, upper = np.transpose(bounds)
    return ((lower <= points) & (points <= upper)).all()


@BOTH_SENSES
def test_nan_on_half_the_box_ranks_worst_and_is_no_change(optimizer, sign):
    search = with_options(optimizer, detection="all").start(BOUNDS, maximize=sign < 0, rng=0)
    drive(search, lambda x: np.where(x[:, 0] > 0.5, np.nan, sign * sphere(x)), 4000)
    assert search.best_x[0] <= 0.5
    assert sign * search.best_value == reported(search, sphere(search.best_x))
    assert sphere(search.best_x) < 0.1
    assert search.n_changes_detected == 0


@BOTH_SENSES
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_no_finite_value_is_no_success(optimizer, sign, value, noisy):
    best = solve(optimizer, lambda x: sign * value, sign=sign, evaluations=1000, noisy=noisy)
    assert not best.success
    assert "NaN or infinity" in best.message
    assert within(best.x, BOUNDS)


def test_recovers_from_infinity_in_the_first_batch(optimizer):
    search = optimizer.start(BOUNDS, rng=0)
    search.tell(np.full(len(search.ask()), np.inf))
    drive(search, sphere, 4000)
    assert search.best_value < 0.1


def test_extreme_values_leave_the_points_sound(optimizer):
    extremes = [np.inf, -np.inf, np.nan, 1.7e308, -1.7e308, 5e-324, 0.0, 1.0]
    rng = np.random.default_rng(0)
    for noisy in (False, True):
        variant = with_options(optimizer, noisy=noisy)
        assert within(asked(variant, lambda x: rng.choice(extremes, len(x))), BOUNDS)


def test_accepts_any_spelling_of_a_number(optimizer):
    def coarse(x):
        return np.floor(1000 * sphere(x))  # exact as float32 and as an integer

    expected = solve(optimizer, coarse).x
    for wrap in (np.float32, np.array, int, Fraction, lambda v: [v], lambda v: np.array([[v]])):
        assert_array_equal(solve(optimizer, lambda x, wrap=wrap: wrap(coarse(x))).x, expected)
    for wrap in (list, np.float32, lambda v: v[:, None], lambda v: v.astype(">f8")[::-1][::-1]):
        best = solve(optimizer, lambda x, wrap=wrap: wrap(coarse(x)), vectorized=True)
        assert_array_equal(best.x, expected)


@pytest.mark.parametrize(
    ("result", "shown"),
    [(None, "None"), ("1.5", "'1.5'"), (np.complex128(1j), "1j"), ([1, 2], r"shape \(2,\)")],
)
def test_refuses_a_result_that_is_no_number(optimizer, result, shown):
    with pytest.raises((TypeError, ValueError), match=f"fun must be one real number; got.*{shown}"):
        solve(optimizer, lambda x: result)


@pytest.mark.parametrize("wrong", [lambda x: x.sum(axis=0), lambda x: x, lambda x: x.sum()])
def test_refuses_a_wrong_shape_even_if_the_batch_is_square(optimizer, wrong):
    size = max(2, len(optimizer.start(BOUNDS).ask()))
    if len(optimizer.start(BOUNDS).ask()) == 1 and not wrong(np.eye(2)).ndim:
        pytest.skip("one number is right for its batches of one point")
    with pytest.raises(ValueError, match=r"vectorized fun must be .* real number.*; got shape"):
        solve(optimizer, wrong, [(0, 1)] * size, vectorized=True)


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_function_may_change_and_keep_its_argument(optimizer, vectorized):
    kept = []

    def vandal(x):
        value = sphere(x)
        x[...] = len(kept)
        kept.append(x)
        return value

    assert_array_equal(
        solve(optimizer, vandal, vectorized=vectorized).x, solve(optimizer, sphere).x
    )
    assert all((x == index).all() for index, x in enumerate(kept))


def test_the_function_may_reshape_or_lock_an_argument_that_it_drops(optimizer):
    tricks = itertools.cycle(
        [
            lambda x: x.setflags(write=False),
            lambda x: x.resize(1, refcheck=False),
            lambda x: x.resize((3, 1), refcheck=False),
            lambda x: x.fill(np.nan),
        ]
    )

    def meddler(x):
        assert x.shape == (3,) and x.flags.writeable
        value = sphere(x)
        next(tricks)(x)
        return value

    assert_array_equal(solve(optimizer, meddler).x, solve(optimizer, sphere).x)


def test_arrays_of_a_search_are_the_callers_own(optimizer):
    bounds, x0 = np.array(BOUNDS, float), np.zeros(3)
    search = optimizer.start(bounds, x0=x0, rng=0)
    for array in (bounds, x0, search.ask(), search.best_x, search.positions, search.memories):
        array[...] = np.nan
    assert_array_equal(drive(search, sphere, 1500), asked(optimizer, x0=np.zeros(3)))


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
def test_the_same_exception_reaches_the_caller(optimizer, kind):
    error = kind("from the function")

    def broken(x):
        raise error

    with pytest.raises(kind) as from_minimize:
        solve(optimizer, broken)
    with pytest.raises(kind) as from_run:
        cswarm.run(optimizer, cswarm.Objective(broken, BOUNDS), evaluations=10, n_trials=3)
    assert from_minimize.value is from_run.value is error


def test_a_search_goes_on_after_a_failed_evaluation_or_a_bad_tell(optimizer):
    search = optimizer.start(BOUNDS, rng=0)
    with pytest.raises(RuntimeError, match="call ask first"):
        search.tell([1.0])
    first = drive(search, sphere, 100)
    with pytest.raises(ZeroDivisionError):
        search.tell([1 / 0 for _ in search.ask()])
    count = len(search.ask())
    with pytest.raises(ValueError, match=rf"values must be .*; got shape \({count + 1},\)"):
        search.tell(np.zeros(count + 1))
    with pytest.raises(TypeError, match="None"):
        search.tell([None] * count)
    assert_array_equal(np.vstack([first, drive(search, sphere, 1400)]), asked(optimizer))


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("budget", [1, 2, 7, 333])
def test_calls_equal_nfev_and_the_budget(optimizer, budget, noisy):
    calls = []
    best = solve(optimizer, lambda x: calls.append(x) or sphere(x), evaluations=budget, noisy=noisy)
    assert len(calls) == best.nfev == budget
    assert best.success
    assert best.fun == pytest.approx(sphere(best.x))


@pytest.mark.parametrize("noisy", [False, True])
def test_the_scale_and_sense_of_values_change_no_point(optimizer, noisy):
    peaks = cswarm.MovingPeaks(dim=3, change_period=700, noise="additive" if noisy else None)
    optimizer, bounds = with_options(optimizer, noisy=noisy), [(0, 100)] * 3

    def scaled(factor):
        live = peaks.start(rng=0)
        return asked(optimizer, lambda x: factor * live.evaluate(x), bounds, maximize=factor > 0)

    plain = scaled(1)
    for factor in (2.0**60, 2.0**-60, -1.0):
        assert_array_equal(scaled(factor), plain, f"factor {factor}")


@pytest.mark.parametrize("offset", [100, -100])
def test_an_offset_in_mid_run_leaves_no_stale_value(optimizer, offset):
    search = detecting(optimizer).start(BOUNDS, rng=0)
    drive(search, sphere, 2000)
    drive(search, lambda x: sphere(x) + offset, 2000)
    assert search.best_value == reported(search, sphere(search.best_x) + offset)


def test_tracking_outlasts_a_long_plateau(optimizer):
    search = detecting(optimizer).start(BOUNDS, rng=0)
    drive(search, lambda x: np.zeros(len(x)), 20_000)
    drive(search, lambda x: sphere(x) + 1, 5000)
    assert search.best_value == reported(search, sphere(search.best_x) + 1)
    assert search.best_value < 1.1


def test_all_spellings_of_bounds_agree(optimizer):
    pairs = [(-1.0, 2.0), (0.0, 5.0)]  # as (lower, upper) arrays, this would be another box
    expected = asked(optimizer, bounds=pairs, evaluations=200)
    assert within(expected, pairs)
    for bounds in (np.array(pairs), [[-1, 2], [0, 5]], np.int8(pairs), Bounds([-1, 0], [2, 5])):
        assert_array_equal(asked(optimizer, bounds=bounds, evaluations=200), expected)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (([0, 0, 0], [1, 1, 1]), r"such as \[\(0, 1\).*list\(zip\(lower, upper\)\)"),
        ([(0, 1), (2, 1)], r"bounds\[1\] must be .*low <= high; got \(2.0, 1.0\)"),
        ([(0, np.nan)], r"bounds\[0\] must be finite"),
        ([(-np.inf, 0)], r"bounds\[0\] must be finite"),
        ([(-1.5e308, 1.5e308)], r"within ±1e\+300"),
        ([(0, 10**400)], "bounds must be"),
        ([(0, 1e-320)], "at least 1e-200 wide"),
        ([(0, None)], "bounds must be .*None"),
        ([], "bounds must be"),
        (np.empty((0, 2)), "1 to 10,000 axes; got 0"),
    ],
)
def test_refuses_bad_bounds(optimizer, bounds, message):
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.start(bounds)


@pytest.mark.parametrize(
    "bounds", [[(-1, 2)], [(-1, 2), (0.7, 0.7), (-2, 1)], [(0.7, 0.7)] * 2], ids=str
)
def test_one_axis_and_fixed_axes_work(optimizer, bounds):
    search = optimizer.start(bounds, rng=0)
    points = drive(search, sphere, 1500)
    search.notify_change()
    assert within(np.vstack([points, drive(search, sphere, 1500)]), bounds)
    assert search.best_x == pytest.approx(np.clip(0.3, *np.transpose(bounds)), abs=0.1)


def test_axes_of_very_different_widths_are_treated_alike(optimizer):
    scale = np.array([2.0**-20, 1, 2.0**20])  # about 1e-6 and 1e6, and exact
    peaks, cube = cswarm.MovingPeaks(dim=3, change_period=700), np.array([(0, 100)] * 3)
    live = peaks.start(rng=0)
    box = cube * scale[:, None]
    stretched = asked(optimizer, lambda x: live.evaluate(x / scale), box, 4000, maximize=True)
    plain = asked(optimizer, peaks.start(rng=0).evaluate, cube, 4000, maximize=True)
    assert_array_equal(stretched / scale, plain)


@pytest.mark.parametrize("half_width", [1, 1e300])
def test_unstable_coefficients_give_no_nan_and_no_stray_point(optimizer, half_width):
    wild = cswarm.InertiaWeight(weight=1000, cognitive=1000, social=1000)
    optimizer = with_options(optimizer, velocity=wild, cloud_radius=1e300, initial_velocity=1000)
    bounds = [(-half_width, half_width), (0, half_width), (3, 3)]
    boundaries = ("clamp", "reflect", "random", "none")
    for variant in {with_options(optimizer, boundary=boundary) for boundary in boundaries}:
        search = variant.start(bounds, rng=0)
        for _ in range(4):
            points = drive(search, lambda x: np.sin(x[:, 0]) + x[:, 1] / half_width, 2500)
            search.notify_change()
            assert np.isfinite(points).all(), variant
            assert getattr(variant, "boundary", None) == "none" or within(points, bounds), variant


def test_x0_is_asked_first_and_must_be_inside(optimizer):
    several = [[0, 0, 0], [2, 1, 3], [0.5, -2, 1]]
    assert_array_equal(asked(optimizer, x0=several[1], evaluations=5)[0], several[1])
    assert_array_equal(asked(optimizer, x0=several, evaluations=5)[:3], several)
    assert solve(optimizer, sphere, x0=[0.3] * 3).fun == 0
    with pytest.raises(ValueError, match=r"x0 must lie within .* axis 1; got 1.5"):
        optimizer.start(BOUNDS, x0=[0, 1.5, 0])
    with pytest.raises(ValueError, match=r"x0 must be one point of shape \(3,\)"):
        optimizer.start(BOUNDS, x0=[0, 0])


def test_a_seed_repeats_and_global_generators_are_untouched(optimizer):
    def global_states():
        return random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = global_states()
    assert_array_equal(solve(optimizer, sphere).x, solve(optimizer, sphere).x)
    unseeded = [optimizer.start(BOUNDS) for _ in range(2)]
    assert (drive(unseeded[0], sphere, 50) != drive(unseeded[1], sphere, 50)).any()
    assert global_states() == before


def test_minimize_run_and_short_stretches_of_ask_and_tell_agree(optimizer):
    by_minimize, by_run = [], []
    best = solve(optimizer, lambda x: by_minimize.append(x) or sphere(x), evaluations=700)
    objective = cswarm.Objective(lambda x: by_run.append(x) or sphere(x), BOUNDS)
    results = cswarm.run(optimizer, objective, evaluations=700, rng=0)
    search = optimizer.start(BOUNDS, rng=0)
    by_stretches = np.vstack([drive(search, sphere, 7) for _ in range(100)])
    assert_array_equal(by_minimize, by_stretches)
    assert_array_equal(by_run, by_stretches)
    assert best.fun == reported(search, search.best_value)
    assert results.fun[0] == reported(search, search.best_value)


def test_two_threads_on_one_search_take_turns(optimizer):
    search = optimizer.start(BOUNDS, rng=0)
    told = []

    def work():
        for _ in range(400):
            values = sphere(search.ask())
            try:
                search.tell(values)
                told.append(len(values))
            except (RuntimeError, ValueError):  # the other thread told these points first
                pass

    threads = [threading.Thread(target=work) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert search.n_evaluations == sum(told) > 0


def test_sizes_past_the_limits_are_refused(optimizer):
    counts = [field.name for field in dataclasses.fields(optimizer) if field.name != "max_step"]
    for name in (name for name in counts if name.startswith(("n_", "max_"))):
        with pytest.raises(ValueError, match=f"{name} must be .*; got 1000000000"):
            optimizer.replace(**{name: 10**9})
    with pytest.raises(ValueError, match="n_trials must be an integer from 1 to 10,000,000"):
        cswarm.run(optimizer, cswarm.MovingPeaks(), evaluations=1, n_trials=10**12)
    with pytest.raises(ValueError, match="results may hold at most"):
        cswarm.run(optimizer, cswarm.Landscape(dim=100), evaluations=1, n_trials=10**7)
    with pytest.raises(ValueError, match="1 to 10,000 axes"):
        optimizer.start([(0, 1)] * 10_001)


@pytest.mark.parametrize("budget", [95, 98], ids=["in mid-batch", "on the last evaluation"])
def test_offline_error_across_changes_equals_one_by_hand(optimizer, budget):
    errors = []

    def rising(x, t):
        errors.append(sphere(x))
        return errors[-1] + 10 * t

    objective = cswarm.Objective(rising, BOUNDS, change_period=7, optimum_value=lambda t: 10 * t)
    results = cswarm.run(optimizer, objective, evaluations=budget, rng=0)
    bests = [np.minimum.accumulate(errors[start : start + 7]) for start in range(0, budget, 7)]
    assert results.offline_error[0] == pytest.approx(np.concatenate(bests).mean())
    assert results.best_error_before_change[0] == pytest.approx(np.mean([b[-1] for b in bests]))


def test_under_noise_the_reported_value_is_not_the_luckiest(optimizer):
    if isinstance(optimizer, RivalOptimizer):
        pytest.skip("the published methods take no account of noise")
    landscape = cswarm.Landscape("sphere", dim=2, bounds=(-2, 3), noise=cswarm.AdditiveNoise(sd=1))
    results = cswarm.run(
        with_options(optimizer, noisy=True),
        landscape,
        evaluations=10_000,
        n_trials=100,
        rng=0,
        record=cswarm.Record("reported_value", every=10_000),
    )
    # The luckiest of so many samples is more than 3 too low.
    misses = results.history["reported_value"][:, 0] - results.fun
    assert abs(misses.mean()) < 0.1
    assert misses.std() < 0.6
