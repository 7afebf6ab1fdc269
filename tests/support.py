"""Helpers that several test modules use."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import cswarm
from cswarm._parameters.registry import registered

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
OPTIMIZERS = registered(cswarm.Optimizer)

every_optimizer = pytest.mark.parametrize(
    "optimizer", [cls() for cls in OPTIMIZERS], ids=lambda optimizer: type(optimizer).__name__
)


def sphere(x):
    return np.add.reduce(np.square(np.subtract(x, 0.3)), -1)


def drive(search, fun, evaluations, max_points=None):
    """Ask and tell for exactly this many evaluations, and return the points asked."""
    asked = []
    while evaluations:
        asked.append(search.ask(min(evaluations, max_points or evaluations)))
        search.tell(fun(asked[-1]))
        evaluations -= len(asked[-1])
    return np.concatenate(asked)


def run_python(code, *, cwd=None, **environment):
    """Run code in a fresh interpreter, and return what it prints."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env=os.environ | environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=900,  # against a hang; an emulated processor is ten times slower
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def bits(results):
    """Every array of a run's results, in a form that compares bit for bit."""
    return {name: (array.shape, array.tobytes()) for name, array in results._block.items()}


def study_bits(results):
    return {cell: bits(own) for cell, own in results.items()}
