"""`cswarm track -- COMMAND`."""

import signal
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import sphere
from tracking import logged, posix, start

import cswarm
from cswarm.cli.track.knobs import Knobs
from cswarm.cli.track.program import Program
from cswarm.cli.track.readings import FailedReading

pytestmark = posix


def test_a_command_gets_the_point_and_may_fail_in_any_way(track):
    script = """
        echo x >> calls
        case $(($(wc -l < calls))) in
        1) echo warming up; echo "$2"; echo ;;
        2) echo 1; exit 3 ;;
        3) echo 1; exec sleep 60 ;;
        4) ;;
        5) echo 1; echo done ;;
        6) echo "$0" > literal; sleep 5 2>/dev/null & printf 2,5 ;;
        esac"""
    flags = ["--bounds=0:1,0:9", "--x0=0,7", "--evaluations=6", "--timeout=2", "--log=log.csv"]
    status, points, said = track(*flags, "--", "sh", "-c", script, "$HOME; *")
    assert (status, points, logged()) == (0, [], [7, None, None, None, None, 2.5])
    assert all(cause in said for cause in ("status 3", "--timeout", "nothing", "'done'"))
    assert Path("literal").read_text() == "$HOME; *\n"


@pytest.mark.parametrize("share_moved", [0, 0.5])
def test_failed_commands_keep_max_step_whether_they_moved_the_knobs_or_not(
    track, monkeypatch, share_moved
):
    rng, calls, applied = np.random.default_rng(0), iter(range(1, 1000)), []

    def read(_, words):
        fails = 60 < next(calls) <= 100
        if not fails or rng.random() < share_moved:
            applied.append([float(word) for word in words])
        if fails:
            raise FailedReading("the command ended with status 1")
        return str(sphere(applied[-1]))

    monkeypatch.setattr(Program, "read", read)
    flags = ["--bounds=-1:1,-1:1", "--max-step=0.01", "--seed=0", "--state=state"]
    for evaluations in (80, 260):  # with a restart in the middle of the failures
        assert track(*flags, f"--evaluations={evaluations}", "--", "true")[0] == 0
    assert abs(np.diff(applied, axis=0)).max() <= 0.01
    assert sphere(cswarm.load("state").best_x) < 1e-3


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1), st.booleans()), max_size=30))
def test_a_point_is_within_a_step_of_wherever_the_knobs_may_be(calls):
    search = cswarm.LocalTracker(max_step=0.1, periodic=[True, False]).start([(0, 1)] * 2)
    places = [np.array([0.97, 0.97])]
    knobs = Knobs(search, np.array(places))
    for *wanted, works in calls:
        point = knobs.towards(np.array(wanted))
        gaps = abs(point - places)
        gaps[:, 0] = np.minimum(gaps[:, 0], 1 - gaps[:, 0])
        assert gaps.max() <= 0.1 + 1e-16 and point.min() >= 0 and point.max() <= 1
        (knobs.are_at if works else knobs.may_be_at)(point)
        places = [point] if works else [*places, point]


@pytest.mark.parametrize("name", ["SIGHUP", "SIGQUIT", "SIGINT"])
def test_a_signal_lets_the_command_clean_up(tmp_path, name):
    script = (
        'trap "sleep 0.1; touch cleaned; exit" TERM; echo begun >&2; while :; do sleep 0.05; done'
    )
    with start(tmp_path, "--", "sh", "-c", script) as process:
        assert process.stderr.readline() == b"begun\n"
        process.send_signal(getattr(signal, name))
        process.stderr.read()
    assert process.returncode == 0
    assert (tmp_path / "cleaned").exists()


def test_a_command_that_ignores_sigterm_is_killed_with_its_children(track, monkeypatch):
    monkeypatch.setattr("cswarm.cli.track.program.TIME_TO_CLEAN_UP", 0.05)
    script = 'trap "" TERM; (while :; do echo x >> beats; sleep 0.01; done) & wait'
    track("--bounds=0:1", "--evaluations=1", "--timeout=0.5", "--", "sh", "-c", script)
    time.sleep(0.05)
    beats = Path("beats").read_text()
    time.sleep(0.1)
    assert Path("beats").read_text() == beats


@pytest.mark.parametrize(
    ("name", "text", "mode", "message"),
    [
        ("./read", b"#!/bin/sh\r\necho 1\r\n", 0o755, "CRLF"),
        ("./read", b"#!/usr/bin/env sh\r\necho 1\r\n", 0o755, "CRLF"),
        ("./read", b"#!/bin/sh\necho 1\n", 0o644, "not executable: run chmod"),
        ("./read", b"echo 1\n", 0o755, "must begin with a line such as #!"),
        ("./read", b"#!/no/python\n", 0o755, "interpreter in its first line, '#!/no/python"),
        ("my-read", b"#!/bin/sh\necho 1\n", 0o755, "write ./my-read"),
    ],
)
def test_a_script_that_cannot_run_is_told_why(track, name, text, mode, message):
    Path(name).write_bytes(text)
    Path(name).chmod(mode)
    status, _, said = track("--bounds=0:1", "--", name)
    assert status == 2 and message in said


def test_settling_runs_the_command_again_after_a_failure(track):
    script = 'echo "$0" >> calls; echo 1; [ $(wc -l < calls) -ne 4 ]'
    flags = ["--bounds=0:1", "--evaluations=3", "--settle", "--optimizer=PSO"]
    status, _, said = track(*flags, "--", "sh", "-c", script)
    assert (status, Path("calls").read_text().split()[3:]) == (0, said.split()[-1:] * 2)
