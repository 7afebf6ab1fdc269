"""Runs compiled trials so that Ctrl-C and a progress bar are still served."""

import threading
import time
from collections.abc import Callable

from cswarm._engine.driver import Trials
from cswarm._engine.interrupts import POLL_SECONDS, uninterrupted

BRIEF_SECONDS = 0.02
MAX_UNWATCHED_BATCHES = 256


def run_briefly(trials: Trials) -> bool:
    """Give a lone worker a moment on this thread, and return whether that was enough.

    Starting a thread can cost as much as ten thousand evaluations.
    """
    deadline = time.perf_counter() + BRIEF_SECONDS
    n_batches = 1
    while not trials.run(n_batches):
        if time.perf_counter() > deadline:
            return False
        n_batches = min(2 * n_batches, MAX_UNWATCHED_BATCHES)
    return True


def run_in_background(trials: Trials, on_poll: Callable[[], object]) -> None:
    """Run trials on a fresh thread while this one waits.

    The waiting thread stays free for Ctrl-C and progress. And GNU OpenMP keeps its pool with the
    thread that made it, so no pool outlives the run, to be inherited broken by a forked child.
    """
    errors: list[BaseException] = []
    finished = threading.Event()

    def work() -> None:
        try:
            trials.run()
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    thread = threading.Thread(target=work, name="cswarm-trials", daemon=True)
    try:
        with uninterrupted():
            thread.start()
        while not finished.wait(POLL_SECONDS):
            on_poll()
    finally:
        trials.stop()
        if thread.is_alive():
            thread.join()
    if errors:
        raise errors[0]
