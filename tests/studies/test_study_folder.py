"""Running studies, and resuming them whatever has happened to the folder."""

import errno
import gc
import json
import os
import random
import shutil
import subprocess
import sys
import threading
import time
import tracemalloc
from pathlib import Path

import pytest
from support import STORED, bits, study_bits

import cswarm
from cswarm._parameters import archive
from cswarm.cli import main


def small(optimizers=("PSO", "MultiSwarm"), environments=("MovingPeaks", "beale"), **options):
    options = {"evaluations": 400, "n_trials": 5, "record": False} | options
    return cswarm.Study(optimizers, environments, **options)


def run(study, folder, **options):
    return study.run(folder, report=False, **options)


def cell_files(folder):
    return {path.name: path.read_bytes() for path in (folder / "cells").glob("*.npz")}


@pytest.mark.parametrize("n_threads", [1, 3])
def test_each_cell_is_the_run_that_it_describes(tmp_path, n_threads):
    study, shares = small(rng=9, record="optimum_value"), []
    results = run(study, tmp_path, n_threads=n_threads, progress=shares.append)
    assert len(results) == 4
    for (optimizer, environment), cell in cswarm.load(tmp_path).items():
        pair = study.optimizers[optimizer], study.environments[environment]
        alone = cswarm.run(*pair, evaluations=400, n_trials=5, rng=9, record="optimum_value")
        assert bits(cell) == bits(alone)
    assert study_bits(study.run()) == study_bits(results)
    assert (shares == sorted(shares), shares[-1]) == (True, 1)


def test_all_optimizers_meet_the_same_landscapes():
    study = small(environments=cswarm.MovingPeaks(change_period=50), record="optimum_value")
    first, second = (cell.history["optimum_value"] for cell in study.run().values())
    assert (first == second).all()
    assert len(set(first[:, -1])) == 5


def test_a_second_run_reuses_every_cell(tmp_path):
    run(small(), tmp_path)
    before = cell_files(tmp_path)
    assert run(small(), tmp_path).n_reused == 4
    assert cell_files(tmp_path) == before  # a rerun would have stored other times
    assert not (tmp_path / "earlier").exists()


@pytest.mark.parametrize(
    ("change", "n_reused"),
    [
        ({"optimizers": {"renamed": "PSO(n_particles=30)", "new": "SentryPSO"}}, 2),
        ({"optimizers": {"PSO": "PSO(n_particles=31)", "MultiSwarm": "MultiSwarm"}}, 2),
        ({"environments": ["beale", {"type": "MovingPeaks", "evaluations": 401}]}, 2),
        ({"title": "Another", "measure": "fun"}, 4),
        ({"rng": 1}, 0),
        ({"n_trials": 6}, 0),
        ({"informed": True}, 0),
        ({"target": 1}, 0),
        ({"record": True}, 0),
    ],
)
def test_a_changed_study_reuses_only_the_same_cells(tmp_path, change, n_reused):
    earlier = study_bits(run(small(), tmp_path))
    (tmp_path / "report.html").write_text("the earlier report")
    with pytest.warns(UserWarning, match="the earlier study is now in"):
        results = run(small(**change), tmp_path)
    assert results.n_reused == n_reused
    assert study_bits(cswarm.load(tmp_path)) == study_bits(small(**change).run())
    assert study_bits(cswarm.load(tmp_path / "earlier" / "1")) == earlier
    assert (tmp_path / "earlier" / "1" / "report.html").read_text() == "the earlier report"
    assert not (tmp_path / "report.html").exists()


def test_a_folder_of_format_1_still_opens():
    results = cswarm.load(STORED / "study-1")
    assert results.optimizers == ("PSO", "mQSO <5>")
    assert results["mQSO <5>", "beale"].optimizer.n_swarms == 5
    assert results["PSO", "MovingPeaks"].offline_error.tolist() == [
        13.48348450837032,
        29.397362586111086,
        15.992186346985049,
    ]
    assert len(results.table("summary").rows) == 4


def test_the_cells_of_another_version_are_kept_and_not_reused(tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / "study-1", tmp_path / "study")
    monkeypatch.setattr("cswarm.studies.study.__version__", "99.0")
    study = small({"PSO": "PSO", "mQSO <5>": "MultiSwarm(n_swarms=5)"}, n_trials=3)
    with pytest.warns(UserWarning, match="version, has changed"):
        assert run(study, folder).n_reused == 0
    assert study_bits(cswarm.load(folder / "earlier/1")) == study_bits(
        cswarm.load(STORED / "study-1")
    )


@pytest.mark.parametrize("damage", [lambda own, other: own[:-40], lambda own, other: other])
def test_a_damaged_or_misplaced_cell_is_set_aside_and_run_again(tmp_path, damage):
    expected = study_bits(run(small(), tmp_path))
    victim, other, *_ = (tmp_path / "cells").iterdir()
    victim.write_bytes(damage(victim.read_bytes(), other.read_bytes()))
    with pytest.raises(ValueError, match="is damaged"):
        cswarm.load(tmp_path).table()
    with pytest.warns(UserWarning, match="is run again"):
        results = run(small(), tmp_path)
    assert (results.n_reused, study_bits(results)) == (3, expected)
    assert Path(f"{victim}.damaged").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade cswarm"),
        ({"format": "other"}, "no cswarm file"),
        ({"optimizers": [1]}, "optimizers must be a list"),
        ({"n_trials": None}, "n_trials must be"),
    ],
)
def test_an_index_that_cannot_be_read_is_left_alone(tmp_path, change, message):
    text = json.dumps(json.loads((STORED / "study-1/study.json").read_text()) | change)
    (tmp_path / "study.json").write_text(text)
    for action in (cswarm.load, small().run):
        with pytest.raises(ValueError, match=message):
            action(tmp_path)
    assert (tmp_path / "study.json").read_text() == text


def test_a_stranger_s_files_are_not_overwritten(tmp_path):
    (tmp_path / "figures").mkdir()
    with pytest.raises(ValueError, match="has figures, which a study would overwrite"):
        small().run(tmp_path)


def test_an_unfinished_study_gives_its_cells_but_no_table(tmp_path):
    run(small(), tmp_path)
    next((tmp_path / "cells").iterdir()).unlink()
    results = cswarm.load(tmp_path)
    assert len(dict(results)) == 3
    assert "only 3 of 4 cells" in repr(results)
    for action in (results.table, lambda: results.to_csv(tmp_path / "a.csv")):
        with pytest.raises(ValueError, match="only 3 of 4 cells"):
            action()
    with pytest.raises(KeyError, match="did you mean 'MultiSwarm'"):
        results["multiswarm", "beale"]


def test_a_full_disk_loses_no_finished_cell(tmp_path, monkeypatch):
    def fsync(descriptor):
        if len(cell_files(tmp_path)) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match="No space left.*Finished cells are kept"):
            run(small(), tmp_path, n_threads=2)
    assert len(os.listdir(tmp_path / "cells")) == 2
    results = run(small(), tmp_path)
    assert (results.n_reused, study_bits(results)) == (2, study_bits(small().run()))


def test_a_read_only_disk_gives_a_clear_error_and_still_loads(tmp_path, monkeypatch):
    def read_only_open(path, mode):
        if mode != "rb":
            raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(path))
        return open(path, mode)

    expected = study_bits(run(small(), tmp_path))
    for module in (archive, sys.modules["cswarm._parameters.lock"]):
        monkeypatch.setattr(module, "open", read_only_open, raising=False)
    with pytest.raises(OSError, match="cannot write .*Read-only file system"):
        run(small(rng=1), tmp_path)
    assert study_bits(cswarm.load(tmp_path)) == expected


@pytest.fixture
def command(tmp_path):
    (tmp_path / "a.toml").write_text(
        'trials = 4\nevaluations = 10_000\noptimizers = ["PSO", "MultiSwarm"]\n'
        f'environments = [{{type = "MovingPeaks", grid.n_peaks = {list(range(1, 31))}}}]\n'
    )
    return ["study", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out"), "--no-report"]


def test_a_killed_study_resumes_to_the_bits_of_an_unbroken_one(tmp_path, command, capsys):
    moments, cells, counts = random.Random(0), tmp_path / "out" / "cells", [0]
    for _ in range(4):
        with subprocess.Popen([sys.executable, "-m", "cswarm", *command]) as process:
            while len(list(cells.glob("*.npz"))) == counts[-1] and process.poll() is None:
                time.sleep(0.01)
            time.sleep(moments.uniform(0, 0.02))
            process.kill()
        counts.append(len(list(cells.glob("*.npz"))))
    assert 0 < counts[1] < 60
    (cells / ".0123456789abcdef.draft").write_bytes(b"half a cell")
    assert main(command) == 0
    assert f"{60 - counts[-1]} run, {counts[-1]} reused" in capsys.readouterr().out
    assert len(os.listdir(cells)) == 60
    unbroken = cswarm.Study.from_file(tmp_path / "a.toml").run()
    assert study_bits(cswarm.load(tmp_path / "out")) == study_bits(unbroken)


def test_a_second_run_is_kept_out_while_the_first_works(tmp_path, command):
    refusals = []

    def intrude(share):
        if not refusals:
            with pytest.raises(OSError, match="another run is using"):
                run(small(rng=1), tmp_path / "out")
            arguments = [sys.executable, "-m", "cswarm", *command]
            refusals.append(subprocess.run(arguments, capture_output=True, text=True))

    results = run(small(), tmp_path / "out", progress=intrude)
    assert refusals[0].returncode == 2
    assert "another run is using" in refusals[0].stderr
    assert study_bits(cswarm.load(tmp_path / "out")) == study_bits(results)


@pytest.mark.parametrize("n_threads", [1, 2])
def test_memory_does_not_grow_with_the_cells(tmp_path, n_threads):
    def peak(n_environments):
        environments = {"type": "MovingPeaks", "grid": {"shift": range(n_environments)}}
        study = small(environments=environments, evaluations=1000, record=True)
        gc.collect()
        tracemalloc.start()
        try:
            run(study, tmp_path / str(n_environments), n_threads=n_threads)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    cell_bytes = 5 * 3 * 1000 * 8
    assert peak(30) - peak(3) < 0.25 * 54 * cell_bytes


def test_a_user_s_function_is_studied_on_the_calling_thread():
    threads = set()

    def bowl(x):
        threads.add(threading.get_ident())
        return x @ x

    study = small(environments=cswarm.Objective(bowl, [(-1, 1)] * 2), evaluations=60)
    results = study.run(n_threads=2)
    assert threads == {threading.get_ident()}
    assert results.table("summary").rows[0][:3] == (
        "bowl",
        "PSO",
        results["PSO", "bowl"].fun.mean(),
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it locks in another way")
def test_a_share_that_has_no_locks_is_used_without(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOTSUP, "not supported")

    monkeypatch.setattr(errno, "ENOTSUP", 1045)  # as on macOS, where it is not EOPNOTSUPP
    monkeypatch.setattr("fcntl.lockf", refuse)
    assert len(run(small(), tmp_path)) == 4
