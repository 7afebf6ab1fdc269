"""How many threads and cores to use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from cswarm._engine.driver import HAS_OPENMP
from cswarm._parameters.checks import MAX_THREADS

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def default_threads() -> int:
    """The usable cores, or OMP_NUM_THREADS if that is less."""
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    limit = int(requested) if requested.isdecimal() and int(requested) > 0 else MAX_THREADS
    return min(usable_cores(), limit) if HAS_OPENMP else 1


def usable_cores() -> int:
    """The cores that this process may run on, or its container's CPU quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS, *_quotas())


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""


def _quotas() -> Iterator[int]:
    """The quota of this process's control group and of each one above it, version 1 or 2."""
    groups = {CGROUPS: "", CGROUPS / "cpu": ""}  # by the folder where the hierarchy is mounted
    for line in _read(OWN_CGROUPS).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        names = controllers.split(",")
        if not controllers:
            groups[CGROUPS] = path
        elif "cpu" in names:
            for mount in ("cpu", controllers, ",".join(reversed(names))):
                groups[CGROUPS / mount] = path
    for mount_point, path in groups.items():
        group = PurePosixPath(path.lstrip("/"))
        for folder in (mount_point / each for each in (group, *group.parents)):
            words = _read(folder / "cpu.max").split() or [
                _read(folder / f"cpu.cfs_{part}_us").strip() for part in ("quota", "period")
            ]
            if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
                yield math.ceil(int(words[0]) / int(words[1]))
