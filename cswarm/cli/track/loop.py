"""Asks, reads and tells, until told to stop."""

import argparse
import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cswarm._parameters.checks import MAX_BUDGET, integer, optional, real
from cswarm._parameters.files import remove_drafts
from cswarm._parameters.inputs import Floats
from cswarm._parameters.lock import locked
from cswarm.cli.track.log import Log
from cswarm.cli.track.messages import say, words_of
from cswarm.cli.track.pipe import Pipe
from cswarm.cli.track.program import Program
from cswarm.cli.track.readings import FailedReading, ReadingParser
from cswarm.cli.track.signals import Signals
from cswarm.cli.track.state import State
from cswarm.tables.markup import counted


def execute(options: argparse.Namespace) -> None:
    if options.log and os.path.realpath(options.log) == os.path.realpath(options.state or ""):
        raise ValueError(f"--log and --state must be two files; got {options.log} for both")
    with _reserved(options.state), _reserved(options.log):
        Loop(options).run()


@contextlib.contextmanager
def _reserved(path: str | None) -> Iterator[None]:
    """Keeps a second run away from a file."""
    with contextlib.ExitStack() as stack:
        if path is not None and (os.path.isfile(path) or not os.path.exists(path)):
            file = Path(os.path.realpath(path))
            busy = ValueError(f"another run is using {path}: end it, or choose another file")
            lock = file.with_name(f".{file.name}.lock")
            with contextlib.suppress(OSError):  # if the folder is to blame, writing will say so
                stack.enter_context(locked(lock, busy))
                if not lock.exists():  # its holder was just leaving
                    raise busy
                stack.callback(_remove, lock)
        yield


def _remove(lock: Path) -> None:
    with contextlib.suppress(OSError):  # Windows keeps a file that is open
        lock.unlink()


class Loop:
    """Checks the flags and the files, and changes nothing until it is run."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        budget = optional(integer(1, MAX_BUDGET))("--evaluations", options.evaluations)
        self._budget = budget or math.inf
        check = integer(1, MAX_BUDGET, or_infinity=True)
        self._max_failures = check("--max-failures", options.max_failures)
        timeout = real(0, 1e6, above=True)("--timeout", options.timeout)
        self._state = State(options)
        self._search, self._knobs = self._state.search, self._state.knobs
        self._log = None if options.log is None else Log(options.log, self._search)
        self._parser = ReadingParser(options.decimal, len(self._search.limits))
        self._signals = Signals()
        self._instrument = (
            Program(options.program, timeout, self._signals)
            if options.program
            else Pipe(self._parser.is_reading, timeout, self._signals)
        )
        self._n_failures = 0  # in a row

    def run(self) -> None:
        search, path = self._search, self._options.state
        if path is not None:
            remove_drafts(path)
            self._recover_reading()
        if search.n_evaluations:
            say(f"going on from {path}, after {counted(search.n_evaluations, 'reading')}")
        self._state.save()  # a path that cannot be written must show before the instrument moves
        with self._log.opened() if self._log else contextlib.nullcontext(), self._signals.caught():
            try:
                with contextlib.suppress(EOFError, KeyboardInterrupt):
                    self._track()
                if 0 < self._n_failures == search.n_evaluations:
                    raise ValueError("no reading was good")
                if self._options.settle:
                    self._settle()
            finally:
                self._sum_up()

    def _recover_reading(self) -> None:
        """A run that was killed may have logged a reading, and not saved it."""
        if not (self._log and (last := self._log.last_reading())):
            return
        (number, logged, numbers), count = last, self._search.n_evaluations
        asked = self._search._exchange.asked
        if number == count + 1 and len(asked) == 1 and np.isfinite(logged).all():
            is_asked = np.allclose(asked[0], logged, rtol=1e-9, atol=0)
            if is_asked or self._search.optimizer._takes_any_point:
                point = asked[0] if is_asked else np.array(logged)
                if np.isfinite(numbers).any():
                    self._knobs.are_at(point)
                self._tell(asked[0], point, numbers)
        if number != (count := self._search.n_evaluations):
            say(
                f"warning: {self._options.log} ends at reading {number}, and the search has {count}"
            )

    def _track(self) -> None:
        search, status = self._search, getattr(self._search, "status", None)
        is_answered = True
        while search.n_evaluations < self._budget and self._n_failures < self._max_failures:
            if is_answered:
                [wanted] = search.ask(1)
            point = self._approach(wanted)
            try:
                numbers, failure = self._parser(self._instrument.read(words_of(point)))
                self._knobs.are_at(point)
            except FailedReading as error:
                numbers, failure = [math.nan] * (1 + len(search.limits)), str(error)
            is_answered = self._tell(wanted, point, numbers)
            if self._log:
                self._log.add(point, numbers)
            self._count(f"reading {search.n_evaluations}", failure)
            if status != (status := getattr(search, "status", None)):
                say(f"{status} at reading {search.n_evaluations}")
        self._state.save()
        self._require_answers()

    def _approach(self, wanted: Floats) -> Floats:
        """The point to send. It is saved first: a restart must know where the knobs may be."""
        point = self._knobs.towards(wanted)
        self._knobs.may_be_at(point)
        self._state.save()
        return point

    def _tell(self, wanted: Floats, point: Floats, numbers: list[float]) -> bool:
        """Say whether that has answered the point that the search wants.

        After failures the knobs may have to walk there. A reading on the way is told at its own
        point, and a failure on the way as that of the wanted one.
        """
        is_answer = bool((point == wanted).all() or np.isnan(numbers).all())
        self._search.tell(numbers[0], monitors=numbers[1:] or None, x=None if is_answer else point)
        return is_answer

    def _count(self, what: str, failure: str) -> None:
        self._n_failures = self._n_failures + 1 if failure else 0
        if failure:
            say(f"warning: {what} failed: {failure}")

    def _require_answers(self) -> None:
        if self._n_failures >= self._max_failures:
            raise ValueError(
                f"stopped after {counted(self._n_failures, 'failure')} in a row: check the "
                "instrument, or raise --max-failures"
            )

    def _settle(self) -> None:
        """A further signal stops this too."""
        self._signals.has_come, self._n_failures = False, 0
        with contextlib.suppress(EOFError):
            for target in self._search.settle():
                while not self._move(target):
                    self._require_answers()
            self._state.save()
            say("the knobs have been sent to the best setting")
            return
        say("warning: the knobs are not on the best setting: the other side has stopped reading")

    def _move(self, target: Floats) -> bool:
        """Take one step, and say whether the knobs have arrived."""
        point = self._approach(target)
        try:
            self._instrument.move(words_of(point))
        except FailedReading as error:
            self._count("a move to the best setting", str(error))
            return False
        is_stuck = (self._knobs.places == point).all()  # a step may be too small to show
        self._knobs.are_at(point)
        return bool((point == target).all() or is_stuck)

    def _sum_up(self) -> None:
        search = self._search
        say(
            f"after {counted(search.n_evaluations, 'reading')}, with a value of "
            f"{search.best_value:.6g}, the best setting is {' '.join(words_of(search.best_x))}"
        )
