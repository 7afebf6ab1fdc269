"""How well LocalTracker follows a peak, and what it does when the signal fails."""

import numpy as np
import pytest
from local_rigs import bell, locked, noisy, start, track

import cswarm

SEEDS = pytest.mark.parametrize("seed", range(3))


@SEEDS
def test_it_settles_where_nothing_moves(seed):
    search = start(seed=seed)
    assert search.status == "locking"
    points = track(search, noisy(lambda x, t: bell(x), 0.01, seed), 3000)
    assert search.status == "tracking"
    assert bell(points[1500:]).mean() > 0.996  # it loses less than half the noise
    assert search.best_value == pytest.approx(1, abs=0.015)
    assert search.n_changes_detected == 0


def test_it_trails_a_steady_ramp_by_a_few_readings():
    centre, trails = np.outer(np.arange(2000), [4e-4, -3e-4, 0]), []
    for seed in range(11):
        points = track(start(seed=seed), noisy(lambda x, t: bell(x, centre[t]), 0.002, seed), 2000)
        trails.append(abs((centre - points)[1000:].mean(axis=0)).max() / 4e-4)
    assert np.median(trails) < 5


@SEEDS
def test_a_knock_is_counted_and_soon_made_good(seed):
    search, centre = locked(seed), np.array([0.1, -0.08, 0.05])
    points = track(search, noisy(lambda x, t: bell(x, centre), 0.005, seed), 120)
    assert search.n_changes_detected == 1
    assert bell(points[60:], centre).mean() > 0.98


def test_a_knock_that_is_too_small_for_a_jump_is_soon_made_good():
    centre, left = np.array([0.03, -0.02, 0]), []
    for seed in range(11):
        points = track(locked(seed), noisy(lambda x, t: bell(x, centre), 0.005, seed), 80)
        left.append((1 - bell(points[40:], centre).mean()) / (1 - bell(np.zeros(3), centre)))
    assert np.median(left) < 0.1


def test_a_drift_with_one_cause_is_followed_along_its_own_direction():
    """A round of the knobs takes 24 readings, in which this optimum walks off by 2%."""
    course, losses = np.random.default_rng(0).normal(size=12), []
    course *= 0.2 * (0.04 / 24) ** 0.5 / np.linalg.norm(course)
    for seed in range(5):
        centre = np.outer(np.random.default_rng(seed).normal(size=1500).cumsum(), course)
        read = noisy(lambda x, t, c=centre: bell(x, c[t]), 0.0005, seed + 1)
        losses.append(1 - bell(track(start(12, seed, x0=0), read, 1500), centre)[500:].mean())
    assert np.median(losses) < 0.019  # 0.023 along the knobs alone


@SEEDS
def test_coupled_knobs_of_very_unequal_strength(seed):
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]
    widths = np.geomspace(0.02, 0.6, 4)

    def output(x, t=None):
        return bell((x - turn @ (0.5 * widths)) @ turn, 0, widths)

    points = track(start(4, seed, x0=0), noisy(output, 0.002, seed), 3000)
    assert output(points[2000:]).mean() > 0.995


@pytest.mark.parametrize("dim", [1, 100, 500])
def test_few_knobs_and_many(dim):
    centre = np.random.default_rng(0).uniform(-0.05, 0.05, dim)
    search = start(dim, x0=0)
    track(search, lambda x, t: -np.sum((x - centre) ** 2), 100 + 16 * dim)
    assert abs(search.best_x - centre).max() < 1e-4


@pytest.mark.parametrize(("offset", "unit"), [(0, 1e-200), (1e6, 1), (-3e250, -1e250)])
@pytest.mark.parametrize(("origin", "length"), [(0, 1e-9), (1e9, 1), (0, 1e200)])
def test_units_and_offsets_do_not_matter(offset, unit, origin, length):
    search = cswarm.LocalTracker().start(
        [(origin - length, origin + length)] * 2, maximize=unit > 0, rng=0
    )
    read = noisy(lambda x, t: bell((x - origin) / length, 0.1), 0.005, 0)
    points = track(search, lambda x, t: offset + unit * read(x, t), 600)
    assert bell((points[300:] - origin) / length, 0.1).mean() > 0.99


@pytest.mark.parametrize("width", [1e-6, 1e-3])
def test_a_tiny_spot_in_a_dark_box(width):
    search = start(2, x0=width / 2)
    points = track(search, noisy(lambda x, t: bell(x, 0, width), 0.005, 0), 800)
    assert bell(points[400:], 0, width).mean() > 0.99


@SEEDS
def test_an_optimum_beyond_a_wall_is_held_there_and_followed_back(seed):
    search, centre = start(seed=seed, bounds=(0, 1), x0=0), np.array([-0.1, 0.1, 0.05])
    points = track(search, noisy(lambda x, t: bell(x, centre), 0.003, seed), 1000)
    assert search.status == "tracking"
    assert bell(points[500:], centre).mean() > 0.99 * bell(centre.clip(0), centre)
    path = centre + np.outer(np.linspace(0, 1, 1500), [0.3, 0, 0])
    track(search, noisy(lambda x, t: bell(x, path[t]), 0.003, seed), 1500)
    assert search.best_x == pytest.approx(path[-1], abs=0.03)


@SEEDS
@pytest.mark.parametrize("delay", [1, 2])
def test_readings_that_belong_to_an_earlier_point(seed, delay):
    outputs = [bell(np.full(2, 0.05))] * delay

    def stale(x, t):
        outputs.append(bell(x))
        return outputs[t]

    track(start(2, seed), noisy(stale, 0.003, seed), 1500)
    assert np.mean(outputs[1000:]) > 0.99


@SEEDS
@pytest.mark.parametrize(
    ("dim", "turns", "max_step"), [(4, [1, -1, 1, -1], None), (2, [3, -2], 0.1)]
)
def test_phases_that_wrap(seed, dim, turns, max_step):
    rng = np.random.default_rng(seed)
    first, speeds = rng.uniform(0, 2 * np.pi, dim), np.multiply(turns, 2 * np.pi / 4000)

    def output(x, t):
        return abs(1 + np.exp(1j * (x - first - speeds * t)).sum()) ** 2 / (dim + 1) ** 2

    tracker = cswarm.LocalTracker(periodic=True, max_step=max_step)
    search, at_setting = tracker.start([(0, 2 * np.pi)] * dim, maximize=True, rng=seed), []

    def read(x, t):
        at_setting.append(output(search.best_x, t))
        return output(x, t) + rng.normal(0, 0.002)

    track(search, read, 4000)
    assert np.mean(at_setting[1000:]) > 0.998


@SEEDS
@pytest.mark.parametrize("spike", [2, -2, 1e200])
def test_rare_false_readings_move_nothing(seed, spike):
    rng, shortfalls = np.random.default_rng(seed), []
    search = start(seed=seed, x0=0)

    def read(x, t):
        shortfalls.append(np.sum((search.best_x - 0.3) ** 2))
        return 1 - np.sum((x - 0.3) ** 2) + spike * (rng.random() < 0.01)

    track(search, read, 3000)
    assert max(shortfalls[1000:]) < 1e-4
    assert search.n_changes_detected == 0


@SEEDS
def test_moves_are_small_without_being_limited(seed):
    search = start(4, seed, x0=0.25)
    points = track(search, lambda x, t: 1 - np.sum((x - 0.3) ** 2), 2000)
    assert abs(np.diff(points, axis=0)).max() < 0.03 * 2
    assert search.best_x == pytest.approx(0.3, abs=1e-6)


@SEEDS
def test_a_solar_cell_yields_nearly_all_it_can(seed):
    def power(x, t=None):
        return (x * (1 - np.exp((x - 1) / 0.07)))[..., 0]

    points = track(start(1, seed, (0, 1), 0.5), power, 2000)
    assert power(points[200:]).mean() > 0.9999 * power(np.linspace(0, 1, 10_001)[:, None]).max()


def test_points_of_the_users_own_move_the_setting():
    search, rng = locked(0), np.random.default_rng(0)
    for t in range(2000):
        x = search.best_x + rng.normal(0, 0.012, 3)
        search.tell([bell(x, 2e-5 * t) + rng.normal(0, 0.005)], x=x)
    assert search.best_x == pytest.approx(0.04, abs=0.02)


@SEEDS
def test_a_drift_that_begins_after_long_rest_without_noise(seed):
    search = start(seed=seed)
    track(search, lambda x, t: bell(x), 1500)
    points = track(search, lambda x, t: bell(x, 2e-4 * t), 1000)
    assert bell(points, 2e-4 * np.arange(1000)[:, None]).mean() > 0.995


def test_a_knob_without_effect_does_no_harm():
    search = start()
    points = track(search, noisy(lambda x, t: bell(x[:2]), 0.005, 0), 2000)
    assert search.status == "tracking"
    assert bell(points[1000:, :2]).mean() > 0.995


def test_of_several_starting_points_it_stays_at_the_best():
    starts = [[-0.6], [0.55], [0.0]]
    search = cswarm.LocalTracker().start([(-1, 1)], maximize=True, x0=starts, rng=0)
    points = track(search, lambda x, t: bell(x, -0.6, 0.1) + 2 * bell(x, 0.6, 0.1), 200)
    assert points[:3].tolist() == starts
    assert abs(points[3:] - 0.6).max() < 0.1


def test_an_rms_error_does_not_relapse():
    """A cone in a narrow valley: its curvature changes all the way down."""
    for seed in range(30):
        rng, errors = np.random.default_rng(seed), []
        matrix = np.linalg.qr(rng.normal(size=(5, 5)))[0] * np.geomspace(1, 1 / 30, 5)
        centre, search = rng.uniform(-0.3, 0.3, 5), start(5, seed, x0=0)
        matrix /= np.linalg.norm(centre @ matrix)
        for noise in rng.normal(0, 1e-3, 800):
            search.tell(noise - np.linalg.norm((search.ask(1)[0] - centre) @ matrix))
            errors.append(np.linalg.norm((search.best_x - centre) @ matrix))
        assert (errors - np.minimum.accumulate(errors)).max() < 0.2
        assert errors[-1] < 0.1


def test_it_does_not_run_along_a_valley_that_it_can_hardly_see():
    def output(x, t):
        return bell(x @ turn, 0, np.array([0.4, 0.4, 6]))

    for seed in range(30):
        turn = np.linalg.qr(np.eye(3) + np.random.default_rng(seed).normal(0, 0.1, (3, 3)))[0]
        points = track(start(seed=seed, x0=0), noisy(output, 0.007, seed), 200)
        assert output(points, 0).mean() > 0.975


def test_a_poor_start_is_mostly_made_good_in_thirty_readings():
    left = []
    for seed in range(30):
        centre, search = np.random.default_rng(seed).uniform(-0.4, 0.4, 5), start(5, seed, x0=0)
        track(search, noisy(lambda x, t, c=centre: -(x - c) @ (x - c), 0.001, seed), 30)
        left.append(np.sum((search.best_x - centre) ** 2) / (centre @ centre))
    assert np.median(left) < 0.05


def test_a_spot_of_a_few_counts_is_kept():
    centre, kept = np.outer(np.arange(3000) / 1e4, [1, -1, 0.5]), []
    for seed in range(10):
        rng, search = np.random.default_rng(seed), start(seed=seed, max_step=0.1)
        points = track(search, lambda x, t, r=rng: r.poisson(5 * bell(x, centre[t]) + 0.25), 3000)
        kept.append(bell(points, centre)[1000:].mean())
    assert min(kept) > 0.7
    assert np.median(kept) > 0.84


@pytest.mark.parametrize("x0", [None, [0.3, 0.3]])
def test_earlier_readings_say_where_the_system_is_and_where_it_was_best(x0):
    earlier = np.array([[-0.9, 0.9], [-0.52, 0.47], [0.0, 0.0], [0.5, 0.9]])
    tracker = cswarm.LocalTracker(max_step=0.1)
    search = tracker.start([(-1, 1)] * 2, maximize=True, x0=x0, rng=0)
    read = noisy(lambda x, t: bell(x, np.array([-0.5, 0.5]), 0.05), 0.003, 0)
    search.tell([read(x, 0) for x in earlier], x=earlier)
    assert search.best_x.tolist() == earlier[1].tolist()
    points = track(search, read, 60)
    assert points[0].tolist() == (x0 or earlier[-1].tolist())
    assert abs(np.diff(points, axis=0)).max() <= 0.1
    assert search.best_x == pytest.approx([-0.5, 0.5], abs=0.01)


def test_an_earlier_reading_that_no_longer_holds_is_not_trusted():
    search = start(2)
    search.tell([5.0], x=[0.8, 0.8])
    track(search, noisy(lambda x, t: bell(x), 0.003, 0), 60)
    assert bell(search.best_x) > 0.98
