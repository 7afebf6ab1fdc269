"""The benchmark functions against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from cswarm import functions


def levy5(x):
    i = np.arange(1, 6)
    waves = (i * np.cos((i - 1) * x[0] + i)).sum() * (i * np.cos((i + 1) * x[1] + i)).sum()
    return waves + (x[0] + 1.42513) ** 2 + (x[1] + 0.80032) ** 2


ANY_DIM = {
    "sphere": lambda x: x @ x,
    "beacon": np.linalg.norm,
    "rosenbrock": lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(),
    "rastrigin": lambda x: (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(),
    "griewank": lambda x: 1 + x @ x / 4000 - np.cos(x / np.sqrt(np.arange(len(x)) + 1)).prod(),
    "ackley": lambda x: (
        20 + np.e - 20 * np.exp(-0.2 * np.mean(x**2) ** 0.5) - np.exp(np.cos(2 * np.pi * x).mean())
    ),
}
PLANAR = {
    "schaffer_f6": lambda x: 0.5 + (np.sin(np.hypot(*x)) ** 2 - 0.5) / (1 + 0.001 * x @ x) ** 2,
    "levy5": levy5,
    "beale": lambda x: (([1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** np.arange(1, 4))) ** 2).sum(),
}


@pytest.mark.parametrize("name", ANY_DIM | PLANAR)
@given(data=st.data())
def test_function_matches_numpy(name, data):
    dim = 2 if name in PLANAR else data.draw(st.integers(2, 35))
    x = data.draw(arrays(float, (data.draw(st.integers(1, 19)), dim), elements=st.floats(-50, 50)))
    values = getattr(functions, name)(x)
    assert_allclose(values, list(map((ANY_DIM | PLANAR)[name], x)), rtol=1e-11, atol=1e-11)
    assert getattr(functions, name)(x[-1]) == values[-1]


@pytest.mark.parametrize("name", ["rastrigin", "griewank", "ackley"])
@pytest.mark.parametrize("dim", [20, 250, 700])
def test_rows_may_straddle_the_buffer_of_waves(name, dim):
    x = np.random.default_rng(dim).normal(0, 0.3, (15, dim))
    values = getattr(functions, name)(x)
    assert_allclose(values, list(map(ANY_DIM[name], x)), rtol=1e-12)
    assert_array_equal(values, list(map(getattr(functions, name), x)))


def test_rastrigin_keeps_its_digits_near_the_optimum():
    x = np.geomspace(1e-150, 0.5, 2000)
    expected = x**2 + 20 * np.sin(np.pi * x) ** 2
    assert_allclose(functions.rastrigin(x[:, None]), expected, rtol=3e-15, atol=0)


def test_values_worked_by_hand():
    assert functions.sphere([3]) == 9
    assert functions.rosenbrock([1, 1, 1]) == functions.beale([3, 0.5]) == 0
    assert functions.griewank([0] * 9) == functions.ackley([0] * 9) == 0
    assert functions.rastrigin([0.5, 1]) == pytest.approx(21.25)
    assert functions.levy5([-1.3068, -1.4248]) == pytest.approx(-176.1375, abs=1e-4)
    assert_array_equal(functions.rastrigin([[np.nan, 0], [np.inf, 0]]), [np.nan, np.inf])
    assert functions.sphere(np.empty((0, 3))).shape == (0,)


def near_and_far(rng, centers):
    near = centers[rng.integers(len(centers), size=40)]
    near = near + rng.normal(size=near.shape) * 10.0 ** rng.integers(-9, 2, (40, 1))
    return np.concatenate([near, centers[:2], rng.uniform(-50, 50, (30, centers.shape[1]))])


@given(st.sampled_from([1, 2, 5, 8, 11]), st.integers(1, 90), st.integers(0, 1000))
def test_cone_peaks_match_numpy(dim, n_peaks, seed):
    rng = np.random.default_rng(seed)
    centers = rng.uniform(-50, 50, (n_peaks, dim))
    heights, widths = rng.uniform(30, 70, n_peaks), rng.uniform(0, 12, n_peaks)
    x = near_and_far(rng, centers)
    expected = (heights - widths * np.linalg.norm(x[:, None] - centers, axis=2)).max(axis=1)
    values = functions.cone_peaks(x, centers=centers, heights=heights, widths=widths)
    assert_allclose(values, expected, rtol=0, atol=1e-11)


def generalized_peaks(x, centers, heights, widths, rotations, tau, eta):
    y = np.einsum("kij,nkj->nki", rotations, x[:, None] - centers)
    logs = np.log(np.where(y == 0, 1, np.abs(y)))
    a, b = (np.where(y > 0, eta[:, [i]], eta[:, [i + 2]]) for i in (0, 1))
    warped = y * np.exp(tau[:, None] * (np.sin(a * logs) + np.sin(b * logs)))
    return (heights - np.sqrt((widths * warped**2).sum(axis=2))).max(axis=1)


@given(st.sampled_from([1, 2, 5, 8, 11]), st.integers(1, 50), st.booleans(), st.integers(0, 1000))
def test_generalized_peaks_match_numpy(dim, n_peaks, orthogonal, seed):
    rng = np.random.default_rng(seed)
    matrices = rng.uniform(size=(n_peaks, dim, dim))
    peaks = {
        "centers": rng.uniform(-50, 50, (n_peaks, dim)),
        "heights": rng.uniform(30, 70, n_peaks),
        "widths": rng.uniform(1, 12, (n_peaks, dim)),
        "rotations": np.linalg.qr(matrices).Q if orthogonal else matrices,
        "tau": rng.uniform(0, 1, n_peaks),
        "eta": rng.uniform(0, 50, (n_peaks, 4)),
    }
    x = near_and_far(rng, peaks["centers"])
    values = functions.generalized_peaks(x, **peaks)
    assert_allclose(values, generalized_peaks(x, **peaks), rtol=0, atol=1e-8)
    assert functions.generalized_peaks(x[-1], **peaks) == values[-1]


@pytest.mark.parametrize(("dim", "n"), [(1, 20), (2, 2), (2, 200), (5, 9), (5, 10), (20, 20)])
def test_no_winning_peak_is_skipped_at_the_limits_of_the_ranges(dim, n):
    rng = np.random.default_rng(dim)
    peaks = {
        "centers": rng.uniform(-50, 50, (n, dim)),
        "heights": rng.uniform(30, 70, n),
        "widths": rng.choice([1.0, 12.0], (n, dim)),
        "rotations": np.linalg.qr(rng.uniform(size=(n, dim, dim))).Q,
        "tau": np.ones(n),
        "eta": rng.uniform(45, 50, (n, 4)),
    }
    x = rng.uniform(-50, 50, (200_000 // n, dim))
    x[:40] *= np.geomspace(1, 1e40, 40)[:, None]
    alone = [
        functions.generalized_peaks(x, **{key: value[[k]] for key, value in peaks.items()})
        for k in range(n)
    ]
    assert_array_equal(functions.generalized_peaks(x, **peaks), np.max(alone, axis=0))


@pytest.mark.parametrize(("dim", "n"), [(1, 9), (2, 3), (2, 70), (5, 10), (11, 20)])
def test_no_winning_peak_is_skipped_for_points_that_lie_together(dim, n):
    rng = np.random.default_rng(dim)
    peaks = {
        "centers": rng.uniform(-40, 40, (n, dim)) / dim,
        "heights": rng.uniform(30, 70, n),
        "widths": rng.choice([1.0, 12.0], (n, 1)) * np.ones(dim),
        "rotations": np.linalg.qr(rng.uniform(size=(n, dim, dim))).Q,
        "tau": rng.choice([0, 0, 1.0], n),  # without ripples, a peak touches its cone
        "eta": rng.uniform(0, 50, (n, 4)),
    }
    spreads = rng.uniform(0, 2, (300, 1, 1)) / np.sqrt(dim)
    groups = rng.choice(peaks["centers"], (300, 1)) + spreads * rng.normal(size=(300, 16, dim))
    x = groups.reshape(-1, dim)
    expected = generalized_peaks(x, **peaks)
    assert_allclose(functions.generalized_peaks(x, **peaks), expected, rtol=0, atol=1e-8)


def test_a_generalized_peak_worked_by_hand():
    peak = {"centers": [[0]], "heights": [50], "widths": [[4]], "rotations": [[[1]]], "tau": [0.5]}
    values = functions.generalized_peaks(
        [[0], [1], [np.e], [-np.e]], eta=[[np.pi / 2, np.pi / 2, 0, 0]], **peak
    )
    assert_allclose(values, [50, 48, 50 - 2 * np.e**2, 50 - 2 * np.e])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: functions.beale([1, 2, 3]), "dim of beale"),
        (lambda: functions.sphere([]), "axes"),
        (lambda: functions.sphere(None), "got None"),
        (lambda: functions.sphere(np.ones((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (lambda: functions.cone_peaks([0], centers=[[0]], heights=[1, 2], widths=[1]), "heights"),
        (lambda: functions.cone_peaks([0], centers=[[0]], heights=[1], widths=[-1]), "widths"),
        (lambda: functions.cone_peaks([0, 0], centers=[[0]], heights=[1], widths=[1]), "x must"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
