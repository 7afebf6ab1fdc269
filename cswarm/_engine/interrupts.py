"""Keeps Ctrl-C out of steps that must not be left half done, and breaks off overdue calls."""

import contextlib
import signal
import threading
from collections.abc import Iterator

# Between reports of progress. No wait is longer, since on Windows a wait does not hear Ctrl-C.
POLL_SECONDS = 0.1
MAX_TIMER_SECONDS = 1e8  # that every system accepts


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off until the block ends. Only the main thread can be interrupted at all."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    frames = []
    try:
        signal.signal(signal.SIGINT, lambda _, frame: frames.append(frame))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if frames:
            handler(signal.SIGINT, frames[0])


class Overdue(BaseException):
    """Is no `Exception`, so that it passes through a user's ``except Exception``."""


def can_break_off() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `Overdue` in the block when its time is up, wherever Ctrl-C could stop it."""
    if seconds is None or not can_break_off():
        yield
        return

    def ring(*_: object) -> None:
        raise Overdue

    handler, earlier = signal.signal(signal.SIGALRM, ring), signal.getitimer(signal.ITIMER_REAL)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, min(seconds, MAX_TIMER_SECONDS))
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    finally:
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, *earlier)
