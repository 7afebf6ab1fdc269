"""Every instruction set of this machine passes the kernel tests, and gives the same bits."""

from pathlib import Path

import pytest
from support import run_python

from cswarm._kernels.dispatch import AVAILABLE, CHOSEN

OTHERS = [name for name in AVAILABLE if name != CHOSEN]

DIGEST = f"""
import runpy
from cswarm._kernels import dispatch

print(dispatch.CHOSEN)
runpy.run_path({str(Path(__file__).with_name("seeded_results.py"))!r})["print_digests"](briefly=True)
"""


@pytest.mark.skipif(not OTHERS, reason="this machine has one instruction set")
def test_same_bits():
    ours = run_python(DIGEST, CSWARM_SIMD=CHOSEN).splitlines()
    for name in OTHERS:
        assert run_python(DIGEST, CSWARM_SIMD=name).splitlines() == [name, *ours[1:]]


@pytest.mark.parametrize("name", OTHERS)
def test_kernels(name):
    arguments = ["-q", "-p", "no:cacheprovider", str(Path(__file__).parent / "kernels")]
    code = f"import pytest; raise SystemExit(pytest.main({arguments}))"
    run_python(code, CSWARM_SIMD=name, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")


def test_an_unknown_name_is_refused():
    code = "try:\n import cswarm\nexcept ImportError as error:\n print(error)"
    message = run_python(code, CSWARM_SIMD="mmx")
    assert "CSWARM_SIMD must be one of baseline" in message
    assert "'mmx'" in message
