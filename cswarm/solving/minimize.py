"""`minimize` and `maximize`."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cswarm._parameters.files import PathLike
from cswarm._parameters.inputs import as_seed
from cswarm.optimizers.base import Optimizer
from cswarm.solving.calls import Calls, Diverged, RecordedCalls
from cswarm.solving.resuming import open_journal
from cswarm.solving.solver import Solver
from cswarm.solving.task import Task
from cswarm.solving.workers import evaluator

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    fun: Any,
    bounds: Any = None,
    *,
    optimizer: Optimizer | str | None = None,
    evaluations: int | None = None,
    iterations: int | None = None,
    target: float | None = None,
    stall: int | None = None,
    stall_tolerance: float = 0.0,
    max_seconds: float | None = None,
    x0: ArrayLike | Mapping[Any, Any] | None = None,
    y0: ArrayLike | None = None,
    args: Any = (),
    keywords: bool = False,
    vectorized: bool = False,
    noisy: bool = False,
    paired: bool = False,
    integrality: ArrayLike | Collection[str] | None = None,
    log_scale: ArrayLike | Collection[str] = False,
    constraints: Any = (),
    limits: Any = None,
    callback: Callable[["OptimizeResult"], object] | None = None,
    workers: int | Callable[..., Iterable[Any]] | None = None,
    batch_size: int | None = None,
    call_timeout: float | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    history: bool | int = False,
    rng: Any = None,
) -> "OptimizeResult":
    """Find the lowest value of a function. No derivatives are needed.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` takes a point of shape (dim,) and returns a number or a `Reading`. NaN
        ranks worst. It may also be compiled: see `Objective`.
    bounds : iterable or dict of (low, high), or scipy.optimize.Bounds, optional
        A pair, or a `Choice`, for each axis. Equal limits fix an axis. With `x0`, a side may be
        None or infinite, or `bounds` left out. With a dict, `fun` still gets an array, in the
        dict's order, unless `keywords` is set; the result has the values by name in `params`.
    optimizer : Optimizer or str, optional
        Run this optimizer alone. By default a quasi-Newton descent comes first, and then takes
        turns with CMA-ES and `PeakTracker`. Under noise `SurfaceSearch` climbs, and races what
        those two find. An optimizer's `max_step` does not hold for the samples behind a noisy
        `fun`: drive a system that must move gently with `Optimizer.start`.
    evaluations : int, optional
        The budget, which is never exceeded. By default 3,000 for each axis, or no limit if
        `iterations` or `max_seconds` is given.
    iterations : int, optional
        A budget in iterations of the optimizer. One of the default method is 20 to 200
        evaluations, by the number of axes.
    target : float, optional
        Stop at a value this good. A run that ends without one has not succeeded.
    stall : int, optional
        Stop after this many evaluations without an improvement.
    stall_tolerance : float
        Gains of no more than this, in all, are not an improvement.
    max_seconds : float, optional
        Stop after this much wall time. Calls in progress are finished.
    x0 : array_like, optional
        One point or several, to be evaluated first. The default method then searches around the
        best of them, at the scale that the function has there.
    y0 : array_like, optional
        The known values of `x0`, which is then not evaluated and costs no budget.
    args : tuple
        Further arguments of `fun`.
    keywords : bool
        With `bounds` as a dict, call ``fun(*args, **params)``. Integers come as `int`, choices as
        themselves, and the seed of `paired` as ``seed``. If `vectorized`, each is a sequence.
    vectorized : bool
        Whether `fun` takes a batch of shape (n, dim) and returns n numbers.
    noisy : bool
        Whether `fun` gives different values at one point. Its mean is then optimized, and the last
        2% of the evaluations, and three more, estimate the value of the answer.
    paired : bool
        For a simulation that takes a seed. The call is ``fun(x, seed, *args)``, with an `int` under
        2**32, and points that are compared share their seed. It implies `noisy`. `LocalTracker`
        compares no batches, so each of its points gets a new seed.
    integrality : bool, one for each axis, or a list of names, optional
        Which variables are whole numbers. Without `noisy`, no point is then evaluated twice.
    log_scale : bool, one for each axis, or a list of names
        Which variables to search by their logarithm. Their bounds must be above 0.
    constraints : constraint or sequence of constraints
        SciPy's `NonlinearConstraint`, `LinearConstraint`, `Bounds` or dictionary. They are given
        one point at a time. Each point is first moved onto the linear constraints and the
        equalities. Feasible points rank first, the others by their total violation. A point that
        breaks a nonlinear constraint costs budget, but never reaches `fun`.
    limits : sequence of (low, high), optional
        Constraints on the monitors of the `Reading` that `fun` returns: a pair for each, with None
        for an open side. Under noise they hold for the monitor's mean.
    callback : callable, optional
        Called after each batch, and at the end, with an `OptimizeResult` of `x`, `fun`, `nfev` and
        `nit`. To stop the run, it returns True or raises `StopIteration`.
    workers : int or callable, optional
        How many processes evaluate each batch (threads, for a compiled function); -1 for all
        cores. Or a function like `map`, such as an executor's. The result is the same.
    batch_size : int, optional
        About how many points go out at once. Set it to the number of workers to keep them busy.
    call_timeout : float, optional
        Seconds after which a call is ended and counts as NaN. Calls then run in worker processes,
        and the result counts those that were ended, as `n_timeouts`.
    checkpoint : path, optional
        A file that gets each value as it comes. Run again, the same call goes on from there, to
        the same or a larger budget. The file of another problem is refused.
    progress : bool
        Whether to show a bar.
    history : bool or int
        Whether to keep every evaluation, as `history` of the result; or how many of the latest.
    rng : int, SeedSequence or Generator, optional

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `nfev`, `nit`, `success`, `status`, `message`, and `seed`, which repeats
        the run as `rng`. Constraints add `maxcv`, the largest violation at `x`, and `limits` add
        the `monitors` there too. Noise adds `fun_se`, the standard error of `fun`. An exception
        that leaves a started run, such as `KeyboardInterrupt`, carries the result so far as
        `partial_result`. If the optimizer knows them, `peaks` has the points and values of the
        distinct optima that it found, best first.

    Examples
    --------
    >>> best = minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5), (-5, 5)], rng=0)
    >>> round(float(best.x[0]), 3)
    1.0
    """
    return _solve(maximize=False, **locals())


def maximize(
    fun: Any,
    bounds: Any = None,
    *,
    optimizer: Optimizer | str | None = None,
    evaluations: int | None = None,
    iterations: int | None = None,
    target: float | None = None,
    stall: int | None = None,
    stall_tolerance: float = 0.0,
    max_seconds: float | None = None,
    x0: ArrayLike | Mapping[Any, Any] | None = None,
    y0: ArrayLike | None = None,
    args: Any = (),
    keywords: bool = False,
    vectorized: bool = False,
    noisy: bool = False,
    paired: bool = False,
    integrality: ArrayLike | Collection[str] | None = None,
    log_scale: ArrayLike | Collection[str] = False,
    constraints: Any = (),
    limits: Any = None,
    callback: Callable[["OptimizeResult"], object] | None = None,
    workers: int | Callable[..., Iterable[Any]] | None = None,
    batch_size: int | None = None,
    call_timeout: float | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    history: bool | int = False,
    rng: Any = None,
) -> "OptimizeResult":
    """Find the highest value of a function. The parameters are those of `minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        Its `fun` is the function's own value, not the negative.
    """
    return _solve(maximize=True, **locals())


def _solve(*, callback: Any, rng: Any, **others: Any) -> "OptimizeResult":
    if callback is not None and callback_parameters(callback) == ["intermediate_result"]:
        callback = functools.partial(_call_by_keyword, callback)
    task = Task(callback=callback, **others)
    path, seed = task.options.checkpoint, as_seed(rng)
    with evaluator(task.job, task.caller, task.options) as evaluate:
        if not path:
            return Solver(task, seed, Calls(evaluate)).solve()
        with open_journal(path, task, seed, rng, evaluate) as journal:
            with contextlib.suppress(Diverged):
                return Solver(task, journal.seed, RecordedCalls(evaluate, journal)).solve()
            journal.restart()
            return Solver(task, journal.seed, RecordedCalls(evaluate, journal)).solve()


def callback_parameters(callback: Any) -> list[str]:
    """The names by which `callback` can be given arguments."""
    keywords: dict[str, Any] = {}
    if sys.version_info >= (3, 14):  # an annotation may name what is imported only for typing
        import annotationlib

        keywords["annotation_format"] = annotationlib.Format.FORWARDREF
    try:
        parameters = inspect.signature(callback, **keywords).parameters.values()
    except (TypeError, ValueError):
        return []
    return [each.name for each in parameters if each.kind != each.POSITIONAL_ONLY]


def _call_by_keyword(callback: Any, result: "OptimizeResult") -> object:
    return callback(intermediate_result=result)
