"""`suggest`, `tell(x=)`, `set_bounds` and `history`."""

import collections
import copy
import csv
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import OPTIMIZERS, drive, sphere

import cswarm

BOUNDS = [(-1, 1)] * 3
TRACKERS = [cls() for cls in OPTIMIZERS if cls._takes_any_point]
every_tracker = pytest.mark.parametrize("tracker", TRACKERS, ids=repr)


def read(search, points):
    search.tell(sphere(points), x=points)


@every_tracker
@pytest.mark.parametrize("n_ahead", [3, 20])
@pytest.mark.parametrize("shuffled", [False, True])
def test_points_may_be_out_together_and_return_in_any_order(tracker, n_ahead, shuffled):
    search, rng = tracker.start(BOUNDS, rng=0), np.random.default_rng(0)
    queue = [search.suggest(1)[0] for _ in range(n_ahead)]
    assert len(np.unique(queue, axis=0)) == n_ahead
    count = 750 if n_ahead == 3 else 3000
    for _ in range(count):
        read(search, queue.pop(rng.integers(n_ahead) if shuffled else 0))
        queue.append(search.suggest(1)[0])
    assert sphere(search.best_x) < 1e-4
    assert search.n_evaluations == count


@every_tracker
def test_suggest_gives_exactly_so_many_points(tracker):
    search = tracker.start(BOUNDS, x0=[0.1, 0.2, 0.4], rng=0)
    points = np.vstack([search.suggest(n) for n in (0, 1, 7, 600)])
    assert points[0].tolist() == [0.1, 0.2, 0.4]
    assert len(np.unique(points, axis=0)) == 608
    assert abs(points).max() <= 1
    read(search, points[::-1])
    assert search.n_evaluations == 608


@every_tracker
def test_taking_turns_by_x_equals_ask_and_tell(tracker):
    search = tracker.start(BOUNDS, rng=0)
    for point in drive(tracker.start(BOUNDS, rng=0), sphere, 300, 1):
        assert_array_equal(search.suggest(1)[0], point)
        read(search, point)


@every_tracker
@pytest.mark.parametrize("hand_out", ["ask", "suggest"])
@pytest.mark.parametrize(
    "alter",
    [
        lambda x: x.round(2),
        lambda x: x.astype(np.float32).astype(float),
        lambda x: 0.9 * x + 0.01,
        lambda x: x.clip(-0.2, 0.5),
    ],
    ids=["rounded", "single", "miscalibrated", "clipped"],
)
def test_the_instrument_may_alter_points(tracker, hand_out, alter):
    search = tracker.start(BOUNDS, rng=0)
    for _ in range(1000):
        read(search, alter(getattr(search, hand_out)(1)))
    assert sphere(search.best_x) < 1e-3
    assert search.n_evaluations == 1000


@every_tracker
@pytest.mark.parametrize(
    "is_lost",
    [lambda x, rng: rng.random() < 0.3, lambda x, rng: x[0] < -0.5],
    ids=["at random", "in a region"],
)
def test_points_never_told_block_nothing_and_leak_nothing(tracker, is_lost):
    search, rng, n_told, sizes = tracker.start(BOUNDS, rng=0), np.random.default_rng(0), 0, []
    for turn in range(3000):
        [point] = search.suggest(1)
        if not is_lost(point, rng):
            read(search, point)
            n_told += 1
        if turn % 1000 == 999:
            twin = copy.copy(search)
            twin.notify_change()  # ends the batch in progress, whose size varies
            sizes.append(len(pickle.dumps(twin)))
    assert sphere(search.best_x) < 1e-4
    assert search.n_evaluations == n_told
    assert sizes[-1] < sizes[0] + 5000


@every_tracker
def test_suggesting_without_ever_telling_takes_bounded_memory(tracker):
    search, sizes = tracker.start(BOUNDS, rng=0), []
    for _ in range(3):
        search.suggest(5000)
        sizes.append(len(pickle.dumps(search)))
    assert sizes[2] < sizes[0] + 100


def test_peak_tracker_takes_up_a_point_that_it_never_asked():
    def needle(x):
        return sphere(x) - 5 * np.exp(-((x + 0.7) ** 2).sum(axis=-1) / 1e-4)

    search = cswarm.PeakTracker().start(BOUNDS, rng=0)
    drive(search, needle, 500)
    asked, hint = search.ask(), np.full(3, -0.703)
    search.tell(needle(hint), x=hint)
    assert_array_equal(search.best_x, hint)
    search.tell(needle(asked))
    drive(search, needle, 1000)
    assert search.best_value < -2
    assert search.n_changes_detected == 0


@every_tracker
def test_a_point_outside_the_box_counts_and_is_never_recommended(tracker):
    search = tracker.start([(0.5, 1)] * 3, rng=0)
    for _ in range(100):
        search.tell([0.0], x=[0.3] * 3)
        assert drive(search, sphere, 3).min() >= 0.5
        assert search.best_x.min() >= 0.5
    assert search.n_evaluations == 400


@every_tracker
@pytest.mark.parametrize(
    ("bounds", "end"),
    [([(-1, 1)] * 2, [1, 1]), ([(0, 9), (4, 4)], [3, 4]), ([(6, 7), (-50, 50)], [6, 3])],
)
def test_the_search_goes_on_in_new_bounds(tracker, bounds, end):
    def fun(x):
        return ((x - 3) ** 2).sum(axis=1)

    search, (lower, upper) = tracker.start([(-5, 5)] * 2, rng=0), np.transpose(bounds)
    drive(search, fun, 500)
    late = search.ask()
    search.set_bounds(bounds)
    assert_array_equal(search.bounds, bounds)
    points = [copy.copy(search).ask(), [search.best_x]]
    search.tell(fun(late))
    points = np.vstack([*points, drive(search, fun, 500)])
    assert ((lower <= points) & (points <= upper)).all()
    assert search.best_x == pytest.approx(end, abs=0.02)
    assert search.n_evaluations == 1000 + len(late)


@every_tracker
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 12)), max_size=40))
def test_any_order_of_calls_keeps_the_box_the_count_and_a_copys_bits(tracker, calls):
    plain, copied = (tracker.start(BOUNDS, rng=0, history=True) for _ in range(2))
    out, asked, n_told = collections.deque(), None, 0
    for call, size in calls:
        copied = pickle.loads(pickle.dumps(copied))
        both = (plain, copied)
        if call < 2:
            points, twins = ((each.suggest if call else each.ask)(size) for each in both)
            assert_array_equal(points, twins)
            assert ((plain.bounds[:, 0] <= points) & (points <= plain.bounds[:, 1])).all()
            out.extend(points if call else [])
            asked = asked if call else points
        elif call == 2 and asked is not None:
            for each in both:
                each.tell(sphere(asked))
            asked, n_told = None, n_told + len(asked)
        elif call in (3, 4) and out:
            points = np.array([out.pop() for _ in range(min(size, len(out)))]) + 0.01 * (call - 3)
            asked = None
            for each in both:
                read(each, points)
            n_told += len(points)
        elif call == 5:
            for each in both:
                each.set_bounds([(size / 6 - 1.5, size / 5)] * 3)
        elif call == 6:
            asked = None
            for each in both:
                each.notify_change()
        assert plain.n_evaluations == copied.n_evaluations == len(copied.history) == n_told


@every_tracker
def test_bad_calls_are_refused_and_harm_nothing(tracker):
    search = tracker.start(BOUNDS, rng=0)
    for call, error, message in [
        (lambda: setattr(search, "bounds", [(0, 1)] * 3), AttributeError, "set_bounds"),
        (lambda: search.bounds.__setitem__(0, (0, 1)), ValueError, "read-only"),
        (lambda: search.set_bounds([(0, 1)]), ValueError, "3 axes; got 1"),
        (lambda: search.set_bounds([(1, 0)] * 3), ValueError, "low <= high"),
        (lambda: search.suggest(-1), ValueError, "n must be an integer from 0"),
        (lambda: search.suggest(10**12), ValueError, "n must be an integer from 0"),
        (lambda: search.tell([1], x=[0, 0]), ValueError, r"x must be .*\(3,\)"),
        (lambda: search.tell([1], x=[0, np.nan, 0]), ValueError, "x must be finite"),
        (lambda: search.tell([1, 2], x=[0, 0, 0]), ValueError, "values must be one real"),
        (lambda: search.tell([1]), RuntimeError, "or pass the points as x="),
        (lambda: search.history, AttributeError, "history=True"),
        (lambda: tracker.start(BOUNDS, history=0), ValueError, "history must be True, False"),
        (lambda: tracker.start(BOUNDS, history="all"), TypeError, "history must be True, False"),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert_array_equal(drive(search, sphere, 99), drive(tracker.start(BOUNDS, rng=0), sphere, 99))


def test_a_published_method_refuses_and_names_those_that_can():
    search = cswarm.PSO().start(BOUNDS)
    for call in (
        search.suggest,
        lambda: read(search, [0, 0, 0]),
        lambda: search.set_bounds(BOUNDS),
    ):
        with pytest.raises(TypeError, match="by PSO") as refusal:
            call()
        assert "LocalTracker" in str(refusal.value) and "PeakTracker" in str(refusal.value)
    with pytest.raises(AttributeError, match="LocalTracker has status"):
        _ = search.status


@pytest.mark.parametrize("optimizer", [cswarm.PSO(), *TRACKERS], ids=repr)
@pytest.mark.parametrize(("history", "n_rows"), [(True, 500), (1, 1), (70, 70), (10**9, 500)])
def test_history_has_a_row_for_each_reading(optimizer, history, n_rows, tmp_path):
    search = optimizer.start(BOUNDS, rng=0, history=history)
    points = drive(search, sphere, 500)
    assert_array_equal(points, drive(optimizer.start(BOUNDS, rng=0), sphere, 500))
    search.save(tmp_path / "search")
    for kept in (search.history, cswarm.load(tmp_path / "search").history):
        assert_array_equal(kept.x, points[-n_rows:])
        assert_array_equal(kept.values, sphere(points[-n_rows:]))
        assert kept.best_x.shape == (n_rows, 3)
        assert_array_equal(kept.best_x[-1], search.best_x)
        assert kept.readings.tolist() == list(range(501 - n_rows, 501))
    assert len(search.history._buffer) < 2 * n_rows + 100


def test_history_exports_every_digit(tmp_path):
    search = cswarm.PeakTracker().start([(0, 1)], maximize=True, history=True)
    search.tell([1 / 3, np.nan], x=[[0.1], [0.7]])
    search.history.to_csv(tmp_path / "log.csv")
    header, first, second = csv.reader((tmp_path / "log.csv").read_text().splitlines())
    assert header == ["reading", "x0", "value", "best_x0", "n_changes_detected"]
    assert (first, second[2]) == (["1", "0.1", repr(1 / 3), "0.1", "0"], "")
    pytest.importorskip("pandas")
    assert search.history.to_frame()["x0"].tolist() == [0.1, 0.7]
