"""What a worker process does: load one function, and call it on each task that comes."""

import contextlib
import enum
import gc
import os
import pickle
import random
import signal
import sys
import threading
import time
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from cswarm._engine.crossing import Fork, Function
from cswarm._engine.homes import at_home
from cswarm._engine.ownership import own_modules
from cswarm._engine.portable_errors import portable, traceback_of
from cswarm._engine.resources import reopen_inherited_files
from cswarm._engine.shipping import Parcel, Unsendable, import_for_effects

ORPHAN_POLL_SECONDS = 0.2


class Word(enum.Enum):
    """What a worker says, each time with one more item."""

    STARTED = enum.auto()  # it awaits the parcel
    READY = enum.auto()
    UNLOADABLE = enum.auto()  # with the reason
    LACKS = enum.auto()  # with the name of a module that the parcel should have held
    RESULT = enum.auto()
    ERROR = enum.auto()  # with the exception and its traceback


class _ImportGuard(NamedTuple):
    """Stops the worker before it imports afresh a module that the parent may have changed."""

    pipe: Any
    names: Collection[str]

    def find_spec(self, name: str, *_: object) -> None:
        if name in self.names:
            with contextlib.suppress(EOFError, ConnectionError):
                self.pipe.send((Word.LACKS, name))
                self.pipe.recv_bytes()  # the parent ends it, with the programs that it started
            os._exit(0)


def serve(pipe: Any, lifeline: Any, parent: int, fork: Fork | None, noisy: bool) -> None:
    _detach(pipe, lifeline, parent)
    # These two errors mean that the parent has hung up.
    with contextlib.suppress(EOFError, ConnectionError), contextlib.ExitStack() as stay:
        try:
            function = _inherit(fork) if fork else _receive(pipe, stay)
        except Unsendable as error:
            pipe.send((Word.UNLOADABLE, str(error)))
            return
        _reseed(noisy)
        pipe.send((Word.READY, None))
        while task := pipe.recv_bytes():
            pipe.send_bytes(_answer(function, task, fork.logs if fork else ()))


def _inherit(fork: Fork) -> Function:
    try:
        reopen_inherited_files()
    except OSError as error:
        raise Unsendable(f"a forked worker cannot open its files again: {error}") from None
    return fork.function


def _receive(pipe: Any, stay: contextlib.ExitStack) -> Function:
    pipe.send((Word.STARTED, None))
    parcel: Parcel = pipe.recv()
    at_start = own_modules().keys()
    value, homes = parcel.open()
    function: Function = value
    if parcel.is_whole:
        if fresh := (own_modules().keys() - at_start) & parcel.loaded:
            raise Unsendable(f"it cannot be unpickled without the module {min(fresh)}")
        import_for_effects(homes)
        sys.meta_path.insert(0, _ImportGuard(pipe, parcel.loaded))
    stay.enter_context(at_home(homes))
    return function


def _answer(function: Function, task: bytes, logs: Collection[Any]) -> bytes:
    import cloudpickle

    answer: bytes
    try:
        answer = cloudpickle.dumps((Word.RESULT, function(pickle.loads(task))))
    except BaseException as error:
        answer = pickle.dumps((Word.ERROR, (portable(error), traceback_of(error))))
    for stream in (sys.stdout, sys.stderr, *logs):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    return answer


def _detach(pipe: Any, lifeline: Any, parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        os.setpgid(0, 0)  # so that the programs which a call starts are ended with it
        os.set_inheritable(pipe.fileno(), False)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        _end_with(lifeline)
        threading.Thread(target=_end_if_orphaned, args=(parent,), daemon=True).start()


def _end_with(lifeline: Any) -> None:
    """Have Linux kill this group when the pipe's other end closes, though a call holds the GIL.

    PR_SET_PDEATHSIG would spare the programs that the call has started.
    """
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):  # under an emulator
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _end_if_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(ORPHAN_POLL_SECONDS)
    os.killpg(0, signal.SIGKILL)


def _reseed(every_generator: bool) -> None:
    """Copies of one generator would draw the same noise in every worker."""
    random.seed()
    np.random.seed()  # noqa: NPY002
    gc.unfreeze()  # or a forked worker would miss those that its parent had frozen
    for item in gc.get_objects() if every_generator else ():
        if issubclass(type(item), np.random.BitGenerator):
            item.state = type(item)().state
        elif type(item) is random.Random:
            item.seed()
