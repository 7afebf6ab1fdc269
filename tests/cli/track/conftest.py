import contextlib
import io
import os
import sys
import threading
import time

import pytest

from cswarm.cli import main


@pytest.fixture(autouse=True)
def unsynced(monkeypatch):
    """Each reading would wait for the disk."""
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture
def track(tmp_path, monkeypatch, capfd):
    """Run the command here, on the given input. Return its status, points and messages."""
    monkeypatch.chdir(tmp_path)

    def run(*flags, given=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(given)))
        status = main(["track", *flags])
        out, err = capfd.readouterr()
        return status, [[float(word) for word in line.split(" ")] for line in out.splitlines()], err

    return run


@pytest.fixture
def converse(tmp_path, monkeypatch, capfd):
    """Like `track`, over real pipes. `answer(count, x)` gives the texts to write, and pauses."""
    monkeypatch.chdir(tmp_path)

    def run(answer, *flags, before=""):
        (points_in, points_out), (readings_in, readings_out), points = os.pipe(), os.pipe(), []

        def instrument():
            with open(points_in) as lines, contextlib.suppress(OSError):
                for line in lines:
                    points.append([float(word) for word in line.split()])
                    for item in answer(len(points), points[-1]):
                        if isinstance(item, str):
                            os.write(readings_out, item.encode())
                        else:
                            time.sleep(item)

        os.write(readings_out, before.encode())
        thread = threading.Thread(target=instrument)
        thread.start()
        with open(readings_in) as stdin, monkeypatch.context() as patch:
            with open(points_out, "w") as stdout:
                patch.setattr(sys, "stdin", stdin)
                patch.setattr(sys, "stdout", stdout)
                status = main(["track", "--log=log.csv", *flags])
            thread.join()
        os.close(readings_out)
        return status, points, capfd.readouterr().err

    return run
