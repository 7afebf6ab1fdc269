"""`plot.history` of a run of `minimize`."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import rosen

import cswarm

Figure = pytest.importorskip("matplotlib.figure").Figure


def plotted(results, **options):
    return cswarm.plot.history(results, ax=Figure().subplots(), **options)


def solved(solver, fun, **options):
    return solver(fun, [(-5, 5)] * 3, **{"evaluations": 600, "history": True, "rng": 0} | options)


def test_the_best_value_so_far_is_drawn_on_a_fitting_axis():
    low, high = solved(cswarm.minimize, rosen), solved(cswarm.maximize, lambda x: -rosen(x))
    curve = np.minimum.accumulate(low.history.values)
    for results in (low, low.history):
        ax = plotted(results)
        assert_array_equal(ax.lines[0].get_xydata().T, [np.arange(1, 601), curve])
        assert ax.get_yscale() == "log"
    ax = plotted({"low": low, "high": high})
    assert_array_equal([line.get_ydata() for line in ax.lines], [curve, -curve])
    assert ax.get_yscale() == plotted(low, log=False).get_yscale() == "linear"


def test_values_that_rise_towards_zero_get_a_logarithmic_axis_and_runs_may_be_listed():
    runs = [solved(cswarm.maximize, lambda x: -rosen(x), rng=seed) for seed in range(2)]
    ax = plotted(runs)
    assert ax.get_yscale() == "symlog"
    assert ax.get_ylim()[0] < runs[0].history.values[0] < ax.get_ylim()[1] < 0
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["run 1", "run 2"]


def test_under_noise_no_lucky_reading_counts_as_the_best():
    rng = np.random.default_rng(0)
    best = solved(cswarm.minimize, lambda x: x @ x + rng.normal(), noisy=True)
    last = plotted(best).lines[0].get_ydata()[-1]
    assert last == pytest.approx(best.history.values[-60:].mean())


def test_a_result_without_a_history_says_how_to_get_one():
    with pytest.raises(ValueError, match="history=True"):
        plotted(solved(cswarm.minimize, rosen, history=False))
