"""The build cache, on a tree of one module."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, run_python

pytest.importorskip("Cython")
pytest.importorskip("setuptools")

MODULE = 'cdef extern from "value.h":\n    int VALUE, VERSION\nANSWER = VALUE, VERSION\n'
COMPILER = """#!/bin/sh
case "$*" in *--version) exec cat version;; esac
echo >> compilations
exec cc -DVERSION=$(cat version) "$@" -O0 -g0
"""


@pytest.mark.skipif(sys.platform != "linux", reason="wraps the compiler in a shell script")
def test_it_goes_by_the_contents_of_headers_and_the_version_of_the_compiler(tmp_path):
    folder = tmp_path / "cswarm" / "_kernels"
    folder.mkdir(parents=True)
    shutil.copy(ROOT / "setup.py", tmp_path)
    (folder / "probe.pyx").write_text(MODULE)
    for package in (folder, folder.parent):
        (package / "__init__.py").touch()
    (tmp_path / "compiler").write_text(COMPILER)
    (tmp_path / "compiler").chmod(0o755)
    switches = {"CC": "./compiler", "LDSHARED": "cc -shared", "CSWARM_OPENMP": "0"}

    def answer(value, version):
        (folder / "value.h").write_text(f"#define VALUE {value}\n")
        os.utime(folder / "value.h", (0, 10**9 - value))  # older, as from an archive
        (tmp_path / "version").write_text(str(version))
        command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        environment = os.environ | switches | {"CSWARM_BUILD_CACHE": "cache"}
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
        return run_python("from cswarm._kernels.probe import *; print(*ANSWER)", cwd=tmp_path)

    assert [answer(1, 1), answer(2, 1), answer(2, 2), answer(1, 1)] == ["1 1", "2 1", "2 2", "1 1"]
    assert (tmp_path / "compilations").read_text() == "\n" * 3
