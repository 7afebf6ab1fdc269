"""`--state` and `--log`, after a crash, a spreadsheet or an upgrade."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import STORED, sphere
from tracking import logged, serve, start

import cswarm
from cswarm.cli.track.log import Log

FLAGS = ["--bounds=0:1", "--seed=0", "--state=state", "--log=log.csv"]
LOG = Path("log.csv")


class Killed(BaseException):
    pass


def test_a_second_run_is_refused_until_the_first_has_gone(track, tmp_path):
    with start(tmp_path, "--state=state", "--log=log.csv") as process:
        serve(process, 1)
        for flags in (["--state=state"], ["--bounds=-1:1,0:5", "--log=./log.csv"]):
            status, points, said = track(*flags, given=b"1\n")
            assert (status, points) == (2, []) and "another run is using" in said
        process.kill()
    assert track("--state=state", "--log=log.csv", given=b"1\n")[0] == 0
    if os.name == "posix":
        assert sorted(os.listdir()) == ["log.csv", "state"]


@pytest.mark.parametrize("value", [b"7", b"ERR"])
def test_a_reading_that_was_logged_and_not_saved_is_kept_once(track, monkeypatch, capfd, value):
    whole = track("--bounds=0:1", "--seed=0", given=b"1\n2\n%b\n4\n5\n" % value)[1]
    track(*FLAGS, given=b"1\n2\n")

    def killed(*_):
        raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        add = Log.add
        patch.setattr(Log, "add", lambda *arguments: killed(add(*arguments)))
        track(*FLAGS, given=value + b"\n")
    capfd.readouterr()
    assert track(*FLAGS, given=b"4\n5\n")[1] == whole[3:]
    assert logged("reading") == [1, 2, 3, 4, 5]


def test_a_row_that_was_cut_anywhere_is_dropped(track):
    track(*FLAGS, given=b"1\n")
    state = Path("state").read_bytes()
    track(*FLAGS, given=b"2\n")
    data = LOG.read_bytes()
    for size in [*range(data.rindex(b"\n2,") + 1, len(data) - 1, 7), len(data) - 2]:
        Path("state").write_bytes(state)
        LOG.write_bytes(data[:size])
        track(*FLAGS, given=b"3\n")
        assert (logged("reading"), logged()) == ([1, 2], [1, 3])
    LOG.write_bytes(data[:12])
    track(*FLAGS, given=b"4\n")
    assert logged() == [4]


def test_drafts_of_a_killed_run_are_removed_and_those_of_others_stay(track, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", lambda _: None)
        patch.setattr(os, "replace", lambda *_: None)
        cswarm.PSO().start([(0, 1)]).save("other")
        others = os.listdir()
        cswarm.PSO().start([(0, 1)]).save("state")
    Path(".0123456789abcdef.draft").touch()
    os.utime(".0123456789abcdef.draft", (0, 0))
    track(*FLAGS)
    assert [name for name in os.listdir() if name.endswith(".draft")] == others


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_disk_is_reported_with_the_logs_name(track):
    status, points, said = track("--bounds=0:1", "--log=/dev/full", given=b"1\n")
    assert (status, points) == (2, []) and re.search("No space.*/dev/full", said)


@pytest.mark.parametrize(
    ("resave", "last_row"),
    [
        (lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text), "\n2,0.5,2.5,.*\n"),
        (lambda text: text.replace(",", ";"), "\n2;0.5;2.5;.*\n"),
        (lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","), "\n2;0,5;2,5;.*\n"),
        (lambda text: text.replace(",", "\t"), "\n2\t0.5\t2.5\t.*\n"),
        (lambda text: text.replace("\n", "\r"), "\r2,0.5,2.5,.*\r"),
        (lambda text: "\ufeff" + text.replace("\n", "\r\n"), "\r\n2,0.5,2.5,.*\r\n"),
        (lambda text: text.upper().replace("\n", ",notes\n"), "\n2,0.5,2.5,.*\n"),
        (lambda text: text.rstrip(), "\n2,0.5,2.5,.*\n"),
    ],
    ids=["quoted", "semicolons", "decimal commas", "tabs", "CR", "Windows", "notes", "unended"],
)
def test_a_log_that_was_saved_again_is_continued_in_its_own_form(track, resave, last_row):
    track(*FLAGS, given=b"1.5\n")
    LOG.write_bytes(before := resave(LOG.read_text()).encode())
    status, [[x], _], said = track(*FLAGS, given=b"2.5\n")
    assert status == 0 and "warning" not in said
    assert LOG.read_bytes().startswith(before)
    row = last_row.replace("0.5", str(x)).replace("0,5", str(x).replace(".", ","))
    assert re.search(f"{row}\\Z", LOG.read_bytes().decode())


@pytest.mark.parametrize(
    ("resave", "cause"),
    [
        (lambda text: text.encode("utf-16"), "is in UTF-16"),
        (lambda text: text.replace("x0,value", "value,x0").encode(), "column 2 is 'value'"),
        (lambda text: f"Monday\n{text}".encode(), "first line is 'Monday'"),
    ],
)
def test_a_log_that_cannot_be_continued_is_refused_with_the_cause(track, resave, cause):
    track(*FLAGS, given=b"1\n")
    LOG.write_bytes(before := resave(LOG.read_text()))
    status, _, said = track(*FLAGS, given=b"1\n")
    assert (status, LOG.read_bytes()) == (2, before) and cause in said


@pytest.mark.parametrize(
    ("name", "flag"),
    [("local", "--max-step=0.01"), ("peaks", "--optimizer=PeakTracker(max_peaks=12)")],
)
def test_the_files_of_a_release_go_on_under_the_same_command(converse, name, flag):
    shutil.copy(STORED / "track-0.2.0" / f"{name}.cswarm", "state")
    shutil.copy(STORED / "track-0.2.0" / f"{name}.csv", LOG)
    before, points = LOG.read_bytes(), []
    with np.load("state") as members:
        pending = members["asked"].tolist()
    flags = ["--bounds=-1:1,-1:1", "--x0=0.9,0", "--seed=1", "--state=state", flag]
    for count in (30, 160):
        answer = converse(lambda n, x: [f"{sphere(x)}\n"], *flags, f"--evaluations={count}")
        points += answer[1]
    assert points[:1] == pending
    assert name == "peaks" or abs(np.diff(points, axis=0)).max() <= 0.01
    assert LOG.read_bytes().startswith(before)
    assert logged("reading") == list(range(1, 161))
    assert sphere(cswarm.load("state").best_x) < min(logged()[:20]) / 4
