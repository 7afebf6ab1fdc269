"""A search in progress."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cswarm._parameters import checks
from cswarm._parameters.archive import Archive, write_archive
from cswarm._parameters.files import PathLike
from cswarm._parameters.inputs import Floats, as_bounds, as_points, as_values
from cswarm.optimizers import checkpoint
from cswarm.optimizers.exchange import Exchange
from cswarm.optimizers.history import History
from cswarm.optimizers.method import those_with
from cswarm.optimizers.readings import as_monitors, as_se

MAX_SUGGESTED = 10**8  # coordinates in one call

_check_max_points = checks.integer(1, 2**63 - 1)


class TrackedPeaks(NamedTuple):
    """Points, of shape (n, dim), and their values."""

    x: Floats
    values: Floats


class Search:
    """An optimizer at work, driven by `ask` and `tell`. `Optimizer.start` makes one.

    Calls from several threads take turns. `save`, `pickle` and `copy` all keep the whole state,
    so that the copy goes on with the same bits.
    """

    def __init__(self, exchange: Exchange, history: History | None = None) -> None:
        self._exchange = exchange
        self._history = history
        self._lock = threading.RLock()

    def ask(self, max_points: int | None = None) -> Floats:
        """Return the points to evaluate next. Asking again before `tell` gives the same points.

        Parameters
        ----------
        max_points : int, optional
            Return no more than this; the rest come later. It never changes the search.

        Returns
        -------
        ndarray of shape (n, dim), n >= 1
        """
        limit = checks.MAX_BUDGET
        if max_points is not None:
            limit = _check_max_points("max_points", max_points)
        with self._lock:
            return self._exchange.ask(limit)

    def suggest(self, n: int = 1) -> Floats:
        """Return exactly `n` new points, whatever is still out. Answer with ``tell(values, x=)``.

        A point that is never told holds nothing up. For `LocalTracker`, `SurfaceSearch` and
        `PeakTracker`.

        Parameters
        ----------
        n : int

        Returns
        -------
        ndarray of shape (n, dim)
        """
        self._require_any_point("suggest")
        n = checks.integer(0, MAX_SUGGESTED // self._exchange.dim)("n", n)
        with self._lock:
            return self._exchange.suggest(n) if n else np.empty((0, self._exchange.dim))

    def tell(
        self,
        values: ArrayLike,
        *,
        se: ArrayLike | None = None,
        monitors: ArrayLike | None = None,
        x: ArrayLike | None = None,
    ) -> None:
        """Give the values of the points last asked, or of the points `x`.

        Parameters
        ----------
        values : array_like
            One for each point, in order. NaN stands for a failed reading, and ranks worst.
        se : array_like, optional
            The standard error of each value, or one for all; NaN if unknown. `SurfaceSearch`
            weighs the values by it.
        monitors : array_like of shape (n, n_limits)
            For each value, the quantities that the search's `limits` hold for. Required if there
            are limits. NaN stands for one that could not be read, and counts as unsafe.
        x : array_like of shape (dim,) or (n, dim), optional
            The points that were read, in any order and number: suggested ones, ones that the
            instrument altered, or ones never asked. A point outside the bounds is never
            recommended. For the optimizers that take `suggest`.
        """
        with self._lock:
            exchange, history = self._exchange, self._history
            if x is not None:
                points = self._as_read_points(x)
                count = len(points)
            elif not (count := exchange.n_asked):
                raise RuntimeError(
                    "tell needs points that were asked and not told: call ask first"
                    + ", or pass the points as x=" * exchange.optimizer._takes_any_point
                )
            elif history is not None:
                points = exchange.asked
            told = as_values("values", values, count)
            errors = rows = None
            if se is not None or monitors is not None or exchange.n_limits:
                errors, rows = as_se(se, count), as_monitors(monitors, count, exchange.n_limits)
            if x is None:
                reasons = exchange.tell(told, errors, rows)
            else:
                reasons = exchange.tell_points(points, told, errors, rows)
            if history is not None:
                best_x, n_changes = exchange.machine.best_x, exchange.machine.n_changes_detected
                history.append(
                    points, told, best_x, n_changes, reasons=reasons, se=errors, monitors=rows
                )

    def settle(self) -> Floats:
        """Return the points that lead from the last one handed out to `best_x`.

        Apply them in order, to leave the system on the best setting. Each move is within
        `max_step`. They need not be told, and the search can go on from there.

        Returns
        -------
        ndarray of shape (n, dim), n >= 1
            The last row is `best_x`.
        """
        with self._lock:
            return self._exchange.settle()

    def _as_read_points(self, x: ArrayLike) -> Floats:
        self._require_any_point("tell(x=)")
        dim = self._exchange.dim
        is_empty = isinstance(x, list | tuple) and not x
        points = np.empty((0, dim)) if is_empty else as_points("x", x, dim).reshape(-1, dim)
        if not (abs(points) <= checks.MAX_MAGNITUDE).all():
            raise ValueError(checks.refusal("x", f"finite, within ±{checks.MAX_MAGNITUDE:g}", x))
        return points

    def set_bounds(self, bounds: Any) -> None:
        """Go on in another box, with what has been learned. Every later point lies in it.

        If the new box excludes the present point, the box wins: the next point is inside it, even
        if that takes more than `max_step`. Points that are out can still be told. For
        the optimizers that take `suggest`.

        Parameters
        ----------
        bounds : sequence of (low, high), or scipy.optimize.Bounds
            One pair for each axis of the search.
        """
        self._require_any_point("set_bounds")
        pairs = as_bounds(bounds)
        if len(pairs) != self._exchange.dim:
            raise ValueError(
                f"bounds must have one pair for each of the search's {self._exchange.dim} axes; "
                f"got {len(pairs)}"
            )
        with self._lock:
            if (pairs != self.bounds).any():
                self._exchange = self._exchange.within(pairs)

    def _require_any_point(self, call: str) -> None:
        if not self.optimizer._takes_any_point:
            raise TypeError(
                f"{call} needs a search by {those_with('_takes_any_point')}; this one is by "
                f"{type(self.optimizer).__name__}, which takes only ask and tell in turn"
            )

    def notify_change(self) -> None:
        """Announce that the objective has changed. Points asked and not told are dropped."""
        with self._lock:
            self._exchange.notify_change()

    def save(self, path: PathLike) -> None:
        """Write a checkpoint that `cswarm.load` reads, at any moment of the search.

        Parameters
        ----------
        path : str or path
            The file is replaced whole or not at all.
        """
        checkpoint.require_loadable(self.optimizer)
        write_archive(path, self._archive(compact=True))

    def _archive(self, *, compact: bool = False) -> Archive:
        with self._lock:
            return checkpoint.pack(self._exchange, self._history, compact=compact)

    def __getstate__(self) -> dict[str, Any]:
        # With the optimizer itself, whose class need not be registered.
        return self._archive()._asdict() | {"optimizer": self.optimizer}

    def __setstate__(self, state: dict[str, Any]) -> None:
        archive = Archive(*(state[name] for name in Archive._fields))
        Search.__init__(self, *checkpoint.unpack(archive, state.get("optimizer")))

    @property
    def optimizer(self) -> Any:
        """The `Optimizer` that this search runs."""
        return self._exchange.optimizer

    @property
    def bounds(self) -> Floats:
        """The box, of shape (dim, 2). `set_bounds` changes it."""
        bounds = np.column_stack([self._exchange.problem.lower, self._exchange.problem.upper])
        bounds.flags.writeable = False  # a change to this copy would be lost in silence
        return bounds

    @bounds.setter
    def bounds(self, _: Any) -> None:
        raise AttributeError("cannot assign to bounds: call search.set_bounds(bounds)")

    @property
    def limits(self) -> Floats:
        """The range of each monitor, of shape (n, 2). An open side is infinite."""
        limits = self._exchange.problem.limits.copy()
        limits.flags.writeable = False
        return limits

    @property
    def maximize(self) -> bool:
        """Whether higher values are better."""
        return self._exchange.problem.maximize

    @property
    def history(self) -> History:
        """The readings so far, if the search was started with `history`."""
        if self._history is None:
            raise AttributeError("this search keeps no history: start it with history=True")
        return self._history

    @property
    def status(self) -> str:
        """Of a `LocalTracker`: "locking" on to the peak, "tracking" it, or the signal is "lost"."""
        return str(self._special("status", "LocalTracker"))

    def _special(self, name: str, owner: str) -> Any:
        if not hasattr(self._exchange.machine, name):
            own = type(self.optimizer).__name__
            raise AttributeError(f"only a search by {owner} has {name}; this one is by {own}")
        return getattr(self._exchange.machine, name)

    @property
    def best_x(self) -> Floats:
        """The best point since the last known change; until one is told, the best guess."""
        return self._exchange.machine.best_x

    @property
    def best_value(self) -> float:
        """The value of `best_x`, or NaN while nothing is known of the present landscape."""
        return self._exchange.machine.best_value

    @property
    def n_evaluations(self) -> int:
        """How many values have been told."""
        return self._exchange.n_evaluations

    @property
    def n_iterations(self) -> int:
        """How many iterations are complete. Evaluating the starting points is not one."""
        return self._exchange.machine.n_iterations

    @property
    def n_changes_detected(self) -> int:
        """How many changes the optimizer has found by itself."""
        return self._exchange.machine.n_changes_detected

    @property
    def positions(self) -> Floats:
        """Where the particles are, of shape (n, dim)."""
        return self._exchange.machine.positions

    @property
    def memories(self) -> Floats:
        """The particles' personal bests, of shape (n, dim)."""
        return self._exchange.machine.memories

    @property
    def peaks(self) -> TrackedPeaks:
        """The optima that a `PeakTracker` follows, best first: their points `x` and `values`.

        A value is NaN if its peak has not been evaluated since the last change.
        """
        with self._lock:
            return TrackedPeaks(*self._special("peaks", "PeakTracker")())

    def __repr__(self) -> str:
        return (
            f"<Search by {self.optimizer!r}: best value {self.best_value:.6g} "
            f"after {self.n_evaluations:,} evaluations>"
        )
