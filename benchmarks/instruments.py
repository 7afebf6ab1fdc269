"""Simulated drifting instruments, and three methods that laboratories tune to them by hand.

Knobs lie in [-1, 1] and start at 0, the output is maximized, and one reading is one tick of the
clock. The loss is the share of the attainable output that the tried points lost. Needs Numba.
"""

import dataclasses
import itertools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy.signal import lfilter

import cswarm

N_READINGS = 3000
BELL, LORENTZIAN, CONE, RIDGE, FLAT_TOP, LOPSIDED, FRINGES, BANANA, RMS, BOWL = range(10)

Array = np.ndarray
Rig = tuple[Array, Array, Array]


@dataclasses.dataclass(frozen=True)
class Instrument:
    dim: int
    width: float  # of the peak
    noise: float  # as a share of the peak's height
    wander: float  # of the best setting on each knob, per reading, in widths
    shape: int = BELL
    spread: float = 1.5  # the widest direction over the narrowest
    coupled: bool = True  # whether those directions mix the knobs
    drift_follows_width: bool = False
    start: float = 0.3  # distance from the best setting, in widths
    ramp: float = 0  # widths per reading
    swing: float = 0  # amplitude of a slow cycle, in widths
    glide: float = 0  # speed of a smooth drift that changes course, in widths per reading
    course: float = 200  # readings for which that drift keeps its course
    causes: int = 0  # of the drift, such as temperature and pressure; 0 for one on each knob
    knock: float = 0  # size of a sudden move every 500 readings or so, in widths
    on_wall: bool = False
    flicker: float = 0  # random walk of the source's power, per reading
    power_steps: float = 0
    spikes: float = 0  # share of readings that are far off, either way
    failures: float = 0  # share of readings that are NaN
    heavy_tails: bool = False
    counts: float = 0  # photons at the peak
    quantum: float = 0  # of the converter that digitizes the reading
    lag: float = 0  # share of the previous reading that remains in the next
    delay: bool = False  # whether each reading belongs to the point before
    backlash: float = 0  # in widths
    residual: float = 0  # of an RMS error: what no knob corrects, in widths
    n_readings: int = N_READINGS

    def rig(self, seed: int) -> Rig:
        """One run's course of events, the peak's matrix, and constants followed by memory."""
        rng, n, dim = np.random.default_rng(seed), self.n_readings, self.dim
        time = np.arange(n)[:, None]

        def walk(step: float, columns: int, memory: float = 0.999) -> np.ndarray:
            return lfilter([1], [1, -memory], rng.normal(0, step, (n, columns)), axis=0)

        def heading() -> np.ndarray:
            vector = rng.normal(size=dim)
            return vector / np.linalg.norm(vector)

        widths = self.width * self.spread ** (
            np.linspace(-0.5, 0.5, dim) if dim > 1 else np.zeros(1)
        )
        is_turned = self.coupled and not self.on_wall
        turn = np.linalg.qr(rng.normal(size=(dim, dim)))[0] if is_turned else np.eye(dim)
        moves = walk(self.wander, dim) + self.ramp * time * heading()
        moves += self.swing * np.sin(time * rng.uniform(1e-3, 6e-3, dim)) / np.sqrt(dim)
        knocks = rng.normal(0, self.knock / np.sqrt(dim), (n, dim)) * (rng.random((n, 1)) < 0.002)
        moves += np.cumsum(knocks, axis=0)
        if self.glide:
            speeds = walk(self.glide * np.sqrt(2 / self.course), dim, 1 - 1 / self.course)
            moves += lfilter([1], [1, -0.999], speeds, axis=0)
        if self.causes:
            mixing = rng.normal(0, self.causes**-0.5, (self.causes, dim))
            moves = moves[:, : self.causes] @ mixing + walk(0.1 * self.wander, dim)
        natural = widths[:, None] * turn.T
        centre = moves @ natural if self.drift_follows_width else moves * np.median(widths[:2])
        centre = np.clip(centre + self.start * heading() @ natural, -0.9, 0.9)
        beyond = 0.5 * self.width * self.on_wall
        steps = rng.normal(0, self.power_steps, n) * (rng.random(n) < 0.003)
        power = np.exp(walk(self.flicker, 1)[:, 0] + np.cumsum(steps))
        error = self.noise * (rng.standard_t(2.5, n) if self.heavy_tails else rng.normal(size=n))
        error += (rng.random(n) < self.spikes) * rng.choice([-1, 1], n) * rng.uniform(0.2, 3, n)
        error[rng.random(n) < self.failures] = np.nan
        if self.on_wall:
            centre[:, 0] = beyond
        constants = [self.shape, self.counts, self.quantum, self.lag, self.delay]
        constants += [self.backlash * self.width, self.residual, 0 if self.on_wall else 1]
        events = np.column_stack([centre, power, error, rng.normal(size=n)])
        return events, np.ascontiguousarray((turn / widths).T), np.r_[constants, np.zeros(3 + dim)]


UPPER, LOST, SENSED, LAST, KNOBS = range(7, 12)  # places in a rig's third array


@numba.njit(cache=True)
def read(x: Array, t: int, events: Array, matrix: Array, state: Array) -> float:
    """Set the knobs and take a reading. The first knob has its upper limit at `state[UPPER]`."""
    dim, shape, play = len(x), state[0], state[5]
    for j in range(dim):
        wanted = min(max(x[j], -1.0), state[UPPER] if j == 0 else 1.0)
        state[KNOBS + j] = min(max(state[KNOBS + j], wanted - play / 2), wanted + play / 2)
    total = first = 0.0
    for i in range(dim):
        z = 0.0
        for j in range(dim):
            z += matrix[i, j] * (state[KNOBS + j] - events[t, j])
        first = z if i == 0 else first
        if shape == RIDGE and i == 0:
            total += abs(z)
        elif shape == LOPSIDED:
            total += 0.5 * (np.exp(min(2 * z, 50)) - 1 - 2 * z)
        elif shape == FRINGES:
            total += 2 * (1 - np.cos(z))
        elif shape == BANANA and i == 1:
            total += (z - first**2) ** 2
        else:
            total += z * z
    if shape == LORENTZIAN:
        output = 1 / (1 + total / 2)
    elif shape == CONE:
        output = max(1 - 0.4 * np.sqrt(total), 0)
    elif shape == RMS:
        output = 1 - 0.4 * (np.sqrt(total + state[6] ** 2) - state[6])
    elif shape == BOWL:
        output = 1 - 0.2 * total
    else:
        output = np.exp(-0.5 * (total**2 if shape == FLAT_TOP else total))
    attainable = 1.0 if state[UPPER] else np.exp(-0.5 * (matrix[0, 0] * events[t, 0]) ** 2)
    state[LOST] += 1 - output / attainable
    signal = output * events[t, dim]
    if state[4] and t:
        signal, state[LAST] = state[LAST], signal
    else:
        state[LAST] = signal
    state[SENSED] = signal + (state[3] * (state[SENSED] - signal) if t else 0)
    reading = state[SENSED] + events[t, dim + 1]
    if state[1]:
        mean = state[1] * state[SENSED]
        reading = max(np.rint(mean + np.sqrt(mean) * events[t, dim + 2]), 0) / state[1]
    return np.rint(reading / state[2]) * state[2] if state[2] else reading


@numba.njit(cache=True)
def confine(x: Array, state: Array) -> None:
    for j in range(len(x)):
        x[j] = min(max(x[j], -1.0), state[UPPER] if j == 0 else 1.0)


@numba.njit(cache=True)
def dither(amplitude: float, gain: float, events: Array, matrix: Array, state: Array) -> None:
    """Stochastic parallel gradient descent, with a limit on each step."""
    np.random.seed(0)  # noqa: NPY002
    x, u = np.zeros(len(matrix)), np.zeros(len(matrix))
    for t in range(0, len(events), 2):
        for j in range(len(x)):
            u[j] = amplitude if np.random.random() < 0.5 else -amplitude  # noqa: NPY002
        rise = read(x + u, t, events, matrix, state) - read(x - u, t + 1, events, matrix, state)
        if not np.isnan(rise):
            x += min(max(gain * rise, -2.0), 2.0) * u
            confine(x, state)


@numba.njit(cache=True)
def perturb_and_observe(
    step: float, dwell: float, events: Array, matrix: Array, state: Array
) -> None:
    """Step one knob `dwell` times, turning round whenever the reading falls, then the next."""
    x, heading, last = np.zeros(len(matrix)), np.ones(len(matrix)), -np.inf
    for t in range(len(events)):
        j = int(t // dwell) % len(x)
        x[j] += step * heading[j]
        confine(x, state)
        reading = read(x, t, events, matrix, state)
        if reading <= last:
            heading[j] *= -1
        last = last if np.isnan(reading) else reading


@numba.njit(cache=True)
def extremum_seeking(
    amplitude: float,
    gain: float,
    speed: float,
    washout: float,
    events: Array,
    matrix: Array,
    state: Array,
) -> None:
    """A sine of its own frequency on each knob, a high-pass filter, and an integrator."""
    dim = len(matrix)
    x, mean = np.zeros(dim), np.nan
    turns = np.exp(1j * speed * (0.5 + 0.5 * (np.arange(dim) + 0.6) / dim))
    phases = np.exp(1j * np.arange(dim) ** 2.0)
    for t in range(len(events)):
        phases *= turns
        u = np.sqrt(2) * amplitude * phases.imag
        reading = read(x + u, t, events, matrix, state)
        if not np.isnan(reading):
            mean = reading if np.isnan(mean) else mean
            x += min(max(gain * (reading - mean), -1.0), 1.0) * u
            mean += washout * (reading - mean)
            confine(x, state)


AMPLITUDES = 2.0 ** np.arange(-8, -1)  # in widths of the peak
GAINS = [0.3, 1, 3, 10, 30, 100]
GRIDS: dict[Any, list[Any]] = {
    dither: [AMPLITUDES, GAINS],
    perturb_and_observe: [2.0 ** np.arange(-8, 0), [1, 2, 4]],
    extremum_seeking: [AMPLITUDES, GAINS, [0.8, 2.8], [0.1, 0.5]],
}


def mean_loss(rigs: list[Rig], play: Callable[..., None], *settings: Any) -> float:
    total = 0.0
    for events, matrix, fresh in rigs:
        state = fresh.copy()
        play(*settings, events, matrix, state)
        total += state[LOST] / len(events)
    return total / len(rigs)


def tracker_loss(tracker: cswarm.LocalTracker, rig: Rig, seed: int) -> float:
    def play(events: Array, matrix: Array, state: Array) -> None:
        bounds = [(-1, state[UPPER])] + [(-1, 1)] * (len(matrix) - 1)
        search = tracker.start(bounds, maximize=True, x0=np.zeros(len(matrix)), rng=seed)
        for t in range(len(events)):
            search.tell(read(search.ask(1)[0], t, events, matrix, state))

    return mean_loss([rig], play)


def tuned_loss(instrument: Instrument, rigs: list[Rig], method: Any) -> float:
    """The lowest loss over a grid of settings, chosen in hindsight on these very runs."""
    return min(
        mean_loss(rigs, method, size * instrument.width, *map(float, others))
        for size, *others in itertools.product(*GRIDS[method])
    )


def _kinds(rng: np.random.Generator) -> dict[str, Instrument]:
    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    dim = round(between(1.6, 9))
    plain = Instrument(dim, between(0.04, 0.4), between(0.001, 0.02), between(0.002, 0.012))
    slow = plain.wander / 8
    many, brief = round(between(6, 18)), round(between(25, 400))
    poor = {"width": between(0.15, 0.5), "start": between(1, 2), "n_readings": brief}
    error = {"shape": RMS, "noise": plain.noise / 2}
    brisk = {"dim": round(between(8, 20)), "width": between(0.1, 0.3), "start": 0.05}
    brisk |= {"glide": between(5e-4, 3e-3), "course": between(10, 200), "spread": between(2, 15)}
    common = brisk | {"causes": round(between(1, 5))}
    rough = {"glide": 0, "wander": between(0.01, 0.05), "noise": plain.noise / 4}
    rough |= {"spread": between(8, 50)}
    changes: dict[str, dict[str, Any]] = {
        "wander": {},
        "one knob": {"dim": 1, "shape": LOPSIDED, "flicker": between(0.001, 0.01)},
        "30 knobs": {"dim": 30, "wander": plain.wander / 3, "noise": plain.noise / 2},
        "100 knobs": {"dim": 100, "wander": slow, "noise": plain.noise / 4},
        "still": {"wander": 0},
        "no noise": {"noise": 0},
        "loud noise": {"noise": between(0.04, 0.12)},
        "counting noise": {"counts": between(100, 10_000)},
        "coarse readings": {"noise": 0, "quantum": between(0.001, 0.02)},
        "spikes": {"spikes": between(0.01, 0.08)},
        "failed readings": {"failures": between(0.02, 0.2)},
        "flicker": {"flicker": between(0.002, 0.01)},
        "cone": {"shape": CONE},
        "ridge": {"shape": RIDGE, "spread": 3},
        "coupled, 30 to 1": {"spread": 30, "width": between(0.06, 0.15)},
        "coupled, 5 to 1": {"spread": 5.5, "wander": slow, "swing": between(0.5, 2)},
        "unequal knobs": {
            "spread": 30,
            "coupled": False,
            "drift_follows_width": True,
            "width": 0.06,
        },
        "ramp": {"wander": slow, "ramp": between(0.3, 0.8) / plain.width / N_READINGS},
        "cycle": {"wander": 0, "swing": between(0.5, 2)},
        "knocks": {"wander": slow, "knock": between(0.4, 1.2)},
        "far start": {"start": between(1.2, 2)},
        "on a wall": {"on_wall": True},
        "lagging sensor": {"lag": between(0.3, 0.8)},
        "backlash": {"backlash": between(0.01, 0.08)},
        "narrow spot": {"width": between(0.003, 0.02), "dim": min(dim, 4)},
        "delayed reading": {"delay": True},
        "smooth drift": {"wander": slow, "glide": between(3e-4, 3e-3), "dim": many, "spread": 3},
        "RMS error": error
        | {"dim": many, "spread": between(3, 30), "residual": between(0.1, 1), "glide": 1e-3},
        "RMS error to zero": error | {"spread": between(3, 30), "wander": 0, "start": 1.5},
        "weak knob": {"spread": between(4, 12), "width": between(0.3, 0.7), "wander": slow}
        | {"swing": 0.2, "start": 0.05},
        "few counts": {"counts": between(4, 40), "dim": min(dim, 4), "wander": slow},
        "poor start": poor | {"spread": 3},
        "poor start, many knobs": poor | {"dim": many, "spread": 4, "width": 1.2 * poor["width"]},
        "poor start, bowl": poor | {"shape": BOWL, "spread": between(1.5, 10)},
        "poor start, RMS error": poor | error | {"dim": many, "spread": 10, "residual": 0.3},
        "flat top": {"shape": FLAT_TOP},
        "brisk drift": brisk | {"wander": slow},
        "brisk drift, all modes": brisk
        | {"wander": slow, "drift_follows_width": True, "width": brisk["width"] / 2},
        "few causes": common,
        "few causes, RMS error": common | error | {"residual": between(0.05, 0.5)},
        "few rough causes": common | error | rough | {"residual": between(0.2, 1)},
        "small hops": {"wander": slow, "knock": between(0.1, 0.4), "spread": 4, "start": 0.05},
        # The constants were never tuned on the kinds below.
        "Lorentzian": {"shape": LORENTZIAN, "swing": 1},
        "Lorentzian, few causes": common | {"shape": LORENTZIAN},
        "fringes": {"shape": FRINGES, "knock": 0.5},
        "curved valley": {"shape": BANANA, "spread": 4},
        "heavy tails": {"heavy_tails": True},
        "power steps": {"power_steps": 0.2},
        "all at once": {"spikes": 0.01, "flicker": 0.003, "lag": 0.3, "spread": 5, "swing": 1},
    }
    return {kind: dataclasses.replace(plain, **own) for kind, own in changes.items()}


KINDS = list(_kinds(np.random.default_rng(0)))
TUNED_KINDS = KINDS[: KINDS.index("Lorentzian")]


def draws(kind: str, first: int, count: int) -> list[Instrument]:
    """Instruments of one kind, each with its own number of knobs, width, noise and drift."""
    seeds = ([KINDS.index(kind), number] for number in range(first, first + count))
    return [_kinds(np.random.default_rng(seed))[kind] for seed in seeds]
