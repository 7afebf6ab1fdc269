"""`Choice`, `keywords`, and bounds in the forms of other packages."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import cswarm
from cswarm import Choice

BOUNDS = {"kind": Choice("a", None, {0: 1}, np.sin), "n": (1, 9), "gain": (1e-3, 10)}
OPTIONS = {"keywords": True, "integrality": ["n"], "log_scale": ["gain"], "rng": 0}


def loss(kind, n, gain):
    assert (type(n), type(gain)) == (int, float)
    return (kind is not np.sin) + (n - 7) ** 2 + np.log10(gain) ** 2


def minimize(fun=loss, bounds=BOUNDS, **options):
    return cswarm.minimize(fun, bounds, **{"evaluations": 300} | OPTIONS | options)


def test_the_function_gets_its_variables_by_name_and_type():
    best = minimize()
    assert best.params == {"kind": np.sin, "n": 7, "gain": pytest.approx(1, rel=1e-3)}
    assert best.x[:2].tolist() == [3, 7]
    assert minimize(x0=best.params, evaluations=1).fun == best.fun
    assert minimize(integrality="n", log_scale="gain").fun == best.fun
    assert pickle.loads(pickle.dumps(best)).params == best.params
    assert "{0: 1}" in str(minimize(x0=[2, 1, 1], evaluations=1))


def test_keywords_go_with_workers_checkpoints_and_vectorized_functions(tmp_path):
    def batch_loss(kind, n, gain):
        assert n.dtype == np.int64
        return list(map(loss, kind, n.tolist(), gain.tolist()))

    expected, path = minimize(evaluations=90), tmp_path / "run"
    minimize(checkpoint=path, evaluations=49)
    for options in ({"checkpoint": path, "workers": 2}, {"fun": batch_loss, "vectorized": True}):
        assert minimize(evaluations=90, **options).params == expected.params
    with pytest.raises(ValueError, match="another problem, with choices="):
        minimize(bounds=BOUNDS | {"kind": Choice("a", None, {0: 1}, np.cos)}, checkpoint=path)


def test_args_come_first_and_a_seed_comes_by_name():
    def simulate(scale, *, seed, **params):
        return loss(**params) + scale * np.random.default_rng(seed).normal()

    best = minimize(simulate, paired=True, args=(0.1,), evaluations=1000)
    assert (best.params["kind"], best.params["n"]) == (np.sin, 7)


def test_without_names_an_array_holds_the_index():
    best = cswarm.minimize(lambda x: x[1] - x[0], [Choice(16, 32, 64), (1, 2)], log_scale=True)
    assert (best.x.tolist(), best.params) == ([2, 1], [64, 1])


def test_choices_have_no_order():
    tables = np.random.default_rng(0).random((6, 30))
    best = cswarm.minimize(
        lambda x: tables[range(6), x.astype(int)].sum(),
        [Choice(*range(30))] * 6,
        evaluations=1500,
        rng=0,
    )
    assert best.params == tables.argmin(axis=1).tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"k": [16, 32, 64]}}, r"bounds\['k'\] must be a pair.*cswarm.Choice"),
        ({"bounds": {"k": range(3, 11)}}, "cswarm.Choice"),
        ({"bounds": {"k": range(1, 3)}}, "cswarm.Choice"),
        ({"bounds": {"k": [False, True]}}, "cswarm.Choice"),
        ({"bounds": {"k": np.logspace(0, 3, 4)}}, "cswarm.Choice"),
        ({"bounds": [["a", "b"]]}, "cswarm.Choice"),
        ({"bounds": [(1, 2)], "integrality": None, "log_scale": False}, "a dict with text for"),
        ({"x0": {"kind": "b", "n": 1, "gain": 1}}, r"x0\['kind'\] must be one of"),
        ({"integrality": ["m"]}, "integrality must be .* the variables' names"),
        ({"bounds": BOUNDS | {"seed": (0, 1)}, "paired": True}, "no variable may be named 'seed'"),
    ],
)
def test_refusals_say_what_to_write(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(**options)


def test_a_choice_needs_its_options_one_by_one():
    with pytest.raises(TypeError, match=r"Choice\(\*options\)"):
        Choice(["a", "b"])
    with pytest.raises(ValueError, match="at least one"):
        Choice()


@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        ((np.array([0, 1]), np.array([5, 10])), [0, 5]),
        (([0, 1], [5, 10]), [0, 5]),
        ([(-5, -5), (5, 5)], [-5, 5]),
        ([np.array([0, 1]), np.array([5, 10])], [0, 5]),
        ([[0, 0], [5, 10]], [0, 5]),
    ],
)
def test_lower_and_upper_on_two_axes_get_a_warning_and_keep_their_meaning(bounds, x):
    with pytest.warns(UserWarning, match=r"write list\(zip\(lower, upper\)\), which is"):
        assert_allclose(cswarm.minimize(sum, bounds, evaluations=50).x, x)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bounds", [((0, 1), (5, 10)), [[0, 1], [5, 10]], ([-5, 5], [-5, 5])])
def test_ordinary_pairs_get_none(bounds):
    assert cswarm.minimize(sum, bounds, evaluations=50).fun == bounds[0][0] + bounds[1][0]


@pytest.mark.parametrize(
    ("result", "recipe"), [((1.0, {"m": 1}), "Extra outputs"), ([1.0, 2.0], "Two objectives")]
)
def test_several_results_are_pointed_to_a_recipe(result, recipe):
    with pytest.raises((TypeError, ValueError), match=f'"{recipe}" in docs/minimize-recipes.md'):
        cswarm.minimize(lambda x: result, [(0, 1)])
    with pytest.raises((TypeError, ValueError), match=recipe):
        cswarm.minimize(lambda x: [result] * len(x), [(0, 1)], vectorized=True, optimizer="PSO")
    assert f"## {recipe}\n" in (ROOT / "docs/minimize-recipes.md").read_text("utf-8")
