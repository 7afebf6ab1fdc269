"""`minimize` under noise. Each test judges true errors, over several seeds."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.stats import norm

import cswarm

TOP = np.array([0.3, -0.4, 0.5])
BOX = [(-1, 1)] * 3


def bowl(x, top=TOP):
    return ((x - top) ** 2).sum()


def runs(fun, bounds, n_seeds, solve=cswarm.minimize, **options):
    """`fun` takes the point and a generator of its run's own."""
    options.setdefault("noisy", True)
    return [
        solve(fun, bounds, args=(np.random.default_rng(1000 + seed),), rng=seed, **options)
        for seed in range(n_seeds)
    ]


def errors(results, error=bowl):
    return np.array([error(result.x) for result in results])


@pytest.mark.parametrize(
    ("dim", "budget", "share"), [(2, 20, 0.01), (5, 20, 0.1), (5, 40, 0.01), (10, 40, 0.05)]
)
def test_few_readings_close_most_of_the_gap(dim, budget, share):
    results = runs(
        lambda x, r: bowl(x, 0.3) + r.normal(0, 0.001),
        [(-1, 1)] * dim,
        20,
        x0=np.zeros(dim),
        evaluations=budget,
    )
    assert np.median(errors(results, lambda x: bowl(x, 0.3))) < share * 0.09 * dim
    assert not any("x0" in result.message for result in results)


@pytest.mark.parametrize(("top", "budget", "most"), [([0.3], 1000, 0.004), (TOP, 4000, 0.015)])
def test_outcomes_of_0_or_1(top, budget, most):
    def shortfall(x):
        return 0.25 * bowl(x, top) / len(top)

    results = runs(
        lambda x, r: float(r.random() < 0.6 - shortfall(x)),
        [(-1, 1)] * len(top),
        11,
        cswarm.maximize,
        evaluations=budget,
    )
    assert np.median(errors(results, shortfall)) < most


def test_outcomes_that_are_nearly_all_1():
    results = runs(
        lambda x, r: float(r.random() > 0.01 + 0.1 * bowl(x)),
        BOX,
        6,
        cswarm.maximize,
        evaluations=3000,
    )
    assert np.median(errors(results)) < 0.05
    assert all(result.fun_se > 0 for result in results)


@pytest.mark.parametrize("is_stated", [False, True])
def test_a_loud_region_does_not_hold_the_answer(is_stated):
    def fun(x, r):
        sd = 5 if x[0] > 0 else 0.05
        return cswarm.Reading(bowl(x, -TOP) + r.normal(0, sd), sd if is_stated else None)

    results = runs(fun, BOX, 10 if is_stated else 40, evaluations=1000 if is_stated else 2000)
    found = errors(results, lambda x: bowl(x, -TOP))
    assert np.median(found) < 0.001
    assert np.mean(found < 0.01) >= (1 if is_stated else 0.8)


def test_wild_readings_do_not_spoil_the_fit():
    results = runs(
        lambda x, r: bowl(x) + r.normal(0, 0.01) + (r.random() < 0.05) * 100 * r.standard_cauchy(),
        BOX,
        20,
        evaluations=200,
    )
    assert np.median(errors(results)) < 1e-3


@pytest.mark.parametrize("dim", [2, 8])
def test_a_slow_drift_is_followed_to_the_end(dim):
    def error(seed):
        rng, clock = np.random.default_rng(seed), itertools.count()
        shift = 0.3 * rng.choice([-1, 1], dim)

        def read(x):
            done = next(clock) / 200
            return ((x - shift * done) ** 2).mean() + 0.05 * done + rng.normal(0, 0.002)

        best = cswarm.minimize(read, [(-1, 1)] * dim, noisy=True, evaluations=200, rng=seed)
        return ((best.x - shift) ** 2).mean()

    assert np.median([error(seed) for seed in range(15)]) < 0.002  # half of the way leaves 0.02


@pytest.mark.parametrize("optimizer", [None, "SurfaceSearch", "PSO"])
def test_paired_batches_are_filled_with_further_seeds(optimizer):
    batches = []

    def pool(function, items):
        batches.append(len(items := list(items)))
        return map(function, items)

    def simulate(x, seed):
        return bowl(x) + np.random.default_rng(seed).normal(0, 100)

    options = {"paired": True, "batch_size": 64, "workers": pool, "evaluations": 1000, "rng": 0}
    best = cswarm.minimize(simulate, BOX, optimizer=optimizer, **options)
    assert np.median(batches) > 32
    assert optimizer == "PSO" or bowl(best.x) < 1e-4


def test_a_target_that_the_last_samples_meet_is_a_success():
    options = {"noisy": True, "evaluations": 6, "rng": 0}
    assert cswarm.minimize(lambda x: 0.0, BOX, target=100, **options).success
    assert not cswarm.minimize(lambda x: 0.0, BOX, target=-1, **options).success


def test_the_history_keeps_errors_and_monitors():
    def read(x):
        return cswarm.Reading(bowl(x), se=0.25, monitors=[x[0]])

    options = {"limits": [(None, 0)], "noisy": True, "evaluations": 30, "history": True}
    history = cswarm.minimize(read, BOX, rng=0, **options).history
    assert history.se.tolist() == [0.25] * 30
    assert history.monitors.tolist() == history.x[:, :1].tolist()


@pytest.mark.parametrize("optimizer", [None, "SurfaceSearch", "SurfaceSearch(max_step=50)"])
def test_a_shared_seed_cancels_most_of_the_noise(optimizer):
    demands = np.array([20, 35, 50, 65, 80])

    def simulate(x, seed):
        demand = np.random.default_rng(seed).normal(demands, 15, (10, 5))
        return (np.maximum(x - demand, 4 * (demand - x)) - 20 * demand).sum(axis=1).mean()

    def excess(x):
        z = (x - demands) / 15
        return (15 * (z + 5 * (norm.pdf(z) - z * norm.sf(z) - norm.pdf(norm.ppf(0.8))))).sum()

    results = [
        cswarm.minimize(
            simulate, [(0, 150)] * 5, optimizer=optimizer, paired=True, evaluations=1000, rng=seed
        )
        for seed in range(3)
    ]
    assert np.median(errors(results, excess)) < 1.7


def test_an_error_that_a_whole_batch_shares_is_found_and_cancelled():
    def fun(x, r):
        return ((x - TOP) ** 2).sum(axis=1) + r.normal(0, 100) + r.normal(0, 0.01, len(x))

    assert np.median(errors(runs(fun, BOX, 5, vectorized=True, evaluations=300))) < 1e-3


@pytest.mark.parametrize("by_monitor", [False, True])
def test_a_noisy_limit_holds_in_the_mean(by_monitor):
    noise = np.random.default_rng(0)

    def total(x):
        return x.sum() + noise.normal(0, 0.1)

    def fun(x, r):
        return cswarm.Reading(x @ x + r.normal(0, 0.02), monitors=total(x) if by_monitor else None)

    limit = {"constraints": NonlinearConstraint(total, 1, np.inf)}
    results = runs(
        fun,
        [(-2, 2)] * 3,
        4,
        evaluations=750,
        **({"limits": [(1, None)]} if by_monitor else limit),
    )
    assert all(result.success for result in results)
    assert errors(results, np.sum) == pytest.approx(1, abs=0.04)
    assert np.median(errors(results, lambda x: x @ x)) < 0.36


def test_a_limit_that_cannot_be_met_is_no_success():
    def fun(x, r):
        return cswarm.Reading(x[0], monitors=[1 + x[0] ** 2 + r.normal(0, 0.5)])

    results = runs(fun, [(-1, 1)], 5, limits=[(None, 0)], evaluations=1000)
    assert not any(result.success for result in results)


@pytest.mark.parametrize(
    "constraint",
    [NonlinearConstraint(lambda x: x @ x, 0, 0.25), LinearConstraint([0, 0, 1], -np.inf, 0.1)],
)
def test_an_exact_constraint_is_never_broken(constraint):
    def is_feasible(x):
        return x @ x <= 0.25 if isinstance(constraint, NonlinearConstraint) else x[2] <= 0.1 + 1e-9

    def fun(x, r):
        assert is_feasible(x)
        return bowl(x) + r.normal(0, 0.01)

    results = runs(fun, BOX, 3, constraints=constraint, evaluations=500)
    least = (0.5**0.5 - 0.5) ** 2 if isinstance(constraint, NonlinearConstraint) else 0.16
    assert errors(results).max() < least + 0.01


def test_the_best_of_noisy_choices_wins():
    means = np.random.default_rng(0).permutation(20) / 10
    results = runs(
        lambda x, r: means[int(x[0])] + r.normal(0, 0.3),
        [(0, 19)],
        10,
        integrality=True,
        evaluations=1000,
    )
    assert (errors(results, lambda x: means[int(x[0])]) == 0).sum() >= 9


def test_a_choice_and_its_own_best_setting_are_found():
    levels = {"a": (0.5, 0.2), "b": (0.3, -0.5), "c": (0.0, 0.6)}
    noise = np.random.default_rng(0)

    def fun(kind, gain):
        return levels[kind][0] + (gain - levels[kind][1]) ** 2 + noise.normal(0, 0.05)

    bounds = {"kind": cswarm.Choice(*levels), "gain": (-1, 1)}
    found = [
        cswarm.minimize(fun, bounds, keywords=True, noisy=True, evaluations=1500, rng=seed).params
        for seed in range(5)
    ]
    assert sum(each["kind"] == "c" and abs(each["gain"] - 0.6) < 0.1 for each in found) >= 4


def test_a_cost_that_blows_up_at_a_wall():
    top = np.geomspace(0.5, 2, 6)
    results = runs(
        lambda x, r: (x / top * r.exponential(size=6) + top / x).sum(),
        [(0.01, 80)] * 6,
        5,
        x0=np.full(6, 8),
        evaluations=4000,
    )

    def gap(x):
        return (x / top + top / x - 2).sum()

    assert np.median(errors(results, gap)) < 0.03 * gap(np.full(6, 8))


def test_an_optimum_on_a_wall_is_reached():
    results = runs(
        lambda x, r: x[0] + bowl(x[1:], 0.2) + r.normal(0, 0.01), BOX, 10, evaluations=200
    )
    assert np.median(errors(results, lambda x: x[0] + 1)) < 1e-6


def test_the_answer_does_not_fail_where_part_of_the_box_does():
    def fun(x, r):
        return np.nan if x[0] > 0.1 or r.random() < 0.05 else bowl(x) + r.normal(0, 0.01)

    results = runs(fun, BOX, 10, evaluations=600)
    assert all(result.success for result in results)
    assert np.median(errors(results)) < 0.08


def test_the_deeper_of_two_wells_is_found():
    def wells(x):
        return min(1 + 10 * bowl(x, 0.1), 30 * bowl(x, -0.6))

    results = runs(lambda x, r: wells(x) + r.normal(0, 0.1), BOX[:2], 10, evaluations=3000)
    assert np.median(errors(results, wells)) < 0.01


@pytest.mark.parametrize(("budget", "x0"), [(30, None), (150, TOP + 0.01)])
def test_fun_is_unbiased_and_two_errors_cover_the_truth(budget, x0):
    results = runs(lambda x, r: bowl(x) + r.normal(0, 0.3), BOX, 200, x0=x0, evaluations=budget)
    misses = np.array([result.fun for result in results]) - errors(results)
    assert abs(misses.mean()) < 3 * misses.std() / np.sqrt(200)
    assert 0.9 <= np.mean(abs(misses) <= [2 * result.fun_se for result in results]) <= 0.99


def test_a_run_that_cannot_improve_on_x0_says_so():
    results = runs(lambda x, r: bowl(x) + r.normal(0, 0.1), BOX, 20, x0=TOP, evaluations=100)
    assert sum("any better than x0" in result.message for result in results) >= 17


@pytest.mark.parametrize(
    ("mean", "read"),
    [
        (lambda x: 0.5 + 5 * bowl(x), lambda mean, r: r.poisson(mean)),
        (lambda x: 1e6 + bowl(x), lambda mean, r: mean + r.normal(0, 0.1)),
        (bowl, lambda mean, r: mean + r.normal(0, 0.1)),
    ],
)
def test_noise_that_was_not_declared_is_found(mean, read):
    results = runs(lambda x, r: read(mean(x), r), BOX, 10, noisy=False, evaluations=2000)
    assert all("noisy" in result.message for result in results)
    assert sum(abs(each.fun - mean(each.x)) <= 2 * each.fun_se for each in results) >= 8
    assert np.median(errors(results)) < 0.005


def test_an_exact_function_is_not_taken_for_noisy():
    best = cswarm.minimize(lambda x: round(bowl(x), 1), BOX, evaluations=2000, rng=0)
    assert "fun_se" not in best
    assert "noisy" not in best.message
