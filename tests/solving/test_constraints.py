"""Constraints that are met by construction, and descents along any constraint."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, nnls

import cswarm
from cswarm.solving.placing.least_distance import least_distance

R = np.random.default_rng


def minimize(fun, bounds, **options):
    return cswarm.minimize(fun, bounds, **{"rng": 0, "history": True} | options)


def test_the_least_distance_is_found_or_shown_not_to_exist():
    n_infeasible = 0
    for seed in range(60):
        rng = R(seed)
        matrix = rng.normal(size=(rng.integers(1, 12), rng.integers(1, 7)))
        matrix[-1] = matrix[0] * rng.choice([1, -2, 0])  # rows may repeat, or be empty
        lower = rng.normal(size=len(matrix)) - 1
        upper = lower + rng.choice([0, 2, np.inf], len(matrix), p=[0.1, 0.3, 0.6])
        has_upper = upper < np.inf
        rows, sides = np.vstack([matrix, -matrix[has_upper]]), np.r_[lower, -upper[has_upper]]
        is_feasible = linprog(0 * rows[0], -rows, -sides, bounds=(None, None)).success
        found = least_distance(matrix, lower, upper)
        assert (found is not None) == is_feasible
        n_infeasible += not is_feasible
        if found:
            step, multipliers = found
            assert (rows @ step > sides - 1e-9).all()
            assert_allclose(multipliers @ matrix, step, atol=1e-9)
            holding = np.vstack([rows[rows @ step < sides + 1e-9], 0 * step])
            assert nnls(holding.T, step)[1] < 1e-8  # so no shorter step is feasible
    assert 5 < n_infeasible < 55


@pytest.mark.parametrize(("optimizer", "gap"), [(None, 1e-8), ("PSO", 0.02)])
def test_ordered_variables_stay_in_order_and_cost_no_budget(optimizer, gap):
    goal, budget = np.linspace(0, 1, 20) ** 2, 3000 if optimizer else 300
    best = minimize(
        lambda x: ((x - goal) ** 2).sum(),
        [(0, 1)] * 20,
        constraints=LinearConstraint(sparse.csr_array(np.diff(np.eye(20), axis=0)), 0.02),
        optimizer=optimizer,
        evaluations=budget,
    )
    assert best.nfev == budget
    assert np.diff(best.history.x).min() >= 0.02
    assert best.fun == pytest.approx(0.005013, abs=gap + 5e-6)


def test_equalities_may_repeat_each_other():
    costs = R(2).random(20)
    matrix = np.vstack([np.kron(np.eye(4), np.ones(5)), np.kron(np.ones(4), np.eye(5))])
    sums = [5] * 4 + [4] * 5
    constraint = LinearConstraint(matrix, sums, sums)
    best = minimize(lambda x: costs @ x, [(0, 5)] * 20, constraints=constraint, evaluations=400)
    assert best.nfev == 400
    assert best.fun == pytest.approx(linprog(costs, A_eq=matrix, b_eq=sums, bounds=(0, 5)).fun)


def test_inequalities_that_leave_no_room_are_met():
    row = [0.1, 0.3, 0.7]
    sides = [LinearConstraint(row, lb=0.59), LinearConstraint(row, ub=0.59)]
    best = minimize(lambda x: x @ x, [(-2, 2)] * 3, constraints=sides, evaluations=100)
    assert_allclose(best.x, row, atol=1e-6)


@pytest.mark.parametrize(("n", "k"), [(200, 3), (60, 5)])
def test_exactly_k_of_n_are_chosen(n, k):
    prices, gaps = R(0).random(n), []
    for seed in range(3):
        best = minimize(
            lambda x: prices @ x,
            [(0, 1)] * n,
            integrality=True,
            constraints=LinearConstraint(np.ones(n), k, k),
            evaluations=2000,
            target=np.sort(prices)[:k].sum() + 1e-9,
            rng=seed,
        )
        assert (best.history.x.sum(axis=1) == k).all()
        gaps.append(best.fun - np.sort(prices)[:k].sum())
    assert np.median(gaps) < 1e-9


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "eq", "fun": lambda x: x.sum() - 3},
        {"type": "ineq", "fun": lambda x: 100.35 - (100 + 0.1 * x.sum())},
        NonlinearConstraint(lambda x: [x[:50].sum(), np.count_nonzero(x)], 0, 3),
    ],
)
def test_a_count_may_be_given_as_a_function(constraint):
    prices = R(0).random(100)
    options = {"integrality": True, "constraints": constraint, "evaluations": 1000}
    most = np.sort(prices)[-3:].sum()
    best = minimize(lambda x: -prices @ x, [(0, 1)] * 100, target=1e-9 - most, **options)
    assert (best.success, best.x.sum()) == (True, 3)


def test_a_function_that_is_linear_only_nearby_is_not_taken_for_linear():
    capped = NonlinearConstraint(lambda x: min(x.sum(), 11 - x.sum()), -np.inf, 2)
    options = {"integrality": True, "constraints": capped, "x0": [0] * 3, "evaluations": 216}
    assert minimize(lambda x: -x.sum(), [(0, 5)] * 3, **options).fun == -15


def test_whole_and_real_variables_share_constraints():
    constraint = LinearConstraint([[2, 1, 1], [1, 3, 0.5]], ub=[10.5, 12])
    best = minimize(
        lambda x: -x @ [3, 2, 1.5],
        [(0, 10)] * 3,
        integrality=[1, 1, 0],
        constraints=constraint,
        evaluations=300,
    )
    assert best.nfev == 300
    assert best.fun == pytest.approx(-16.75)


def test_a_linear_constraint_holds_for_the_variables_and_not_their_logarithms():
    best = minimize(
        lambda x: (1 / x).sum(),
        [(1e-6, 10)] * 4,
        log_scale=True,
        constraints=LinearConstraint([1, 4, 9, 16], ub=10),
        evaluations=300,
    )
    assert_allclose(best.x, 1 / np.arange(1, 5), rtol=1e-4)


def spring_weight(x):
    return (x[2] + 2) * x[1] * x[0] ** 2


def spring_limits(x):
    """Of the tension spring in Arora's "Introduction to Optimum Design"; each must be under 0."""
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4) + 1e-300)
    return [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


@pytest.mark.parametrize("as_monitors", [False, True])
@pytest.mark.parametrize(
    ("fun", "measure", "bounds", "budget", "least"),
    [
        (lambda x: x @ x, lambda x: [1 - x.sum()], [(-2, 2)] * 3, 40, 1 / 3),
        (sum, lambda x: [x @ x - 1], [(-2, 3)] * 4, 120, -2),
        (spring_weight, spring_limits, [(0.05, 2), (0.25, 1.3), (2, 15)], 300, 0.01266523),
    ],
)
def test_a_smooth_constrained_optimum_takes_few_calls(
    fun, measure, bounds, budget, least, as_monitors
):
    if as_monitors:
        limits = [(None, 0)] * len(measure(np.array(bounds)[:, 1]))
        options = {"fun": lambda x: cswarm.Reading(fun(x), monitors=measure(x)), "limits": limits}
    else:
        options = {"fun": fun, "constraints": NonlinearConstraint(measure, -np.inf, 0)}
    best = minimize(bounds=bounds, evaluations=budget, **options)
    assert max(measure(best.x)) <= 0
    assert best.fun == pytest.approx(least, rel=1e-6)
    assert as_monitors or max(max(measure(x)) for x in best.history.x) <= 0
