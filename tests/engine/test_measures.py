"""What `run` records, against the same measures taken by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cswarm
from cswarm._engine.measures import MEASURES


@pytest.mark.parametrize("informed", [False, True])
@pytest.mark.parametrize("noise", [None, "additive"])
def test_history_matches_a_loop_by_hand(informed, noise):
    optimizer, n = cswarm.PSO(n_particles=8), 30
    environment = cswarm.Landscape("sphere", dim=3, motion="random_walk", noise=noise)
    results = cswarm.run(
        optimizer, environment, iterations=n, rng=0, informed=informed, record=list(MEASURES)
    )
    live = environment.start(rng=0)
    search = optimizer.start(live.bounds, informed=informed, rng=0)
    rows = []
    for iteration in range(1, n + 1):
        while search.n_iterations < iteration:
            search.tell(live.evaluate(search.ask()))
        memories, current = live.peek(search.memories), live.peek(search.positions)
        rows.append(
            {
                "evaluations": live.n_evaluations,
                "mean_personal_best": memories.mean(),
                "best_personal_best": memories.min(),
                "mean_current": current.mean(),
                "best_current": current.min(),
                "diameter": np.ptp(search.positions, axis=0).max(),
                "reported_value": search.best_value,
                "recommended_value": live.peek(search.best_x),
                "changes": live.n_changes,
            }
        )
        live.next_iteration()
        rows[-1]["offline_error"] = live.offline_error  # which warns before the first iteration
        if informed and live.n_changes > rows[-1]["changes"]:
            search.notify_change()
    for name in rows[0]:
        assert_allclose(results.history[name][0], [row[name] for row in rows], err_msg=name)
    assert results.mean_personal_best == pytest.approx(results.history["mean_personal_best"].mean())
    assert results.fun[0] == rows[-1]["recommended_value"]


def test_recording_changes_no_bit():
    arguments = (cswarm.MultiSwarm(), cswarm.GeneralizedMovingPeaks(change_period=300))
    plain = cswarm.run(*arguments, evaluations=1000, rng=0)
    recorded = cswarm.run(*arguments, evaluations=1000, rng=0, record=list(MEASURES))
    assert_array_equal(plain.x, recorded.x)
    assert recorded.history["error"].mean() == pytest.approx(plain.offline_error[0])
    assert plain.history == {}


def test_stride():
    record = cswarm.Record("error", every=70)
    results = cswarm.run(cswarm.PSO(), cswarm.MovingPeaks(), evaluations=250, record=record)
    assert results.history["evaluations"].tolist() == [[70, 140, 210]]


def test_target():
    arguments = (cswarm.PSO(), cswarm.Landscape("sphere", dim=2))
    results = cswarm.run(*arguments, iterations=60, n_trials=20, rng=0, target=1e-5, record=True)
    met = results.history["error"] <= 1e-5
    assert 0 < results.success_rate == met[:, -1].mean() < 1
    assert_array_equal(
        results.iterations_to_target, np.where(met[:, -1], met.argmax(axis=1) + 1, np.nan)
    )


def test_a_drawn_seed_repeats_the_run():
    arguments = (cswarm.PSO(), cswarm.MovingPeaks())
    for rng in (None, np.random.default_rng(1), np.random.SeedSequence(1)):
        first = cswarm.run(*arguments, evaluations=100, rng=rng)
        assert_array_equal(first.x, cswarm.run(*arguments, evaluations=100, rng=first.seed).x)


def test_the_main_job_is_near_the_published_error():
    results = cswarm.run(
        cswarm.MultiSwarm(), cswarm.MovingPeaks(), evaluations=500_000, n_trials=50, rng=0
    )
    assert results.offline_error.mean() == pytest.approx(1.75, rel=0.15)
    assert (results.n_changes == 99).all()
    assert results.n_changes_detected.mean() == pytest.approx(99, abs=1)
