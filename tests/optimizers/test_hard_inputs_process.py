"""What cswarm must not do to the process that it runs in."""

import json
import os
import sys

import pytest
from support import OPTIMIZERS, ROOT, drive, run_python, sphere

import cswarm
from cswarm._engine import threads

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")

PRELUDE = """
        import os, signal, threading
        import cswarm
        from cswarm._parameters.registry import registered

        OPTIMIZERS = [cls() for cls in registered(cswarm.Optimizer)]
        PEAKS = cswarm.MovingPeaks(change_period=100)

        def status(name):
            with open("/proc/self/status") as lines:
                return next(int(line.split()[1]) for line in lines if line.startswith(name))
"""
# AddressSanitizer would hold freed memory back, which looks like growth.
UNQUARANTINED = os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=0"


def test_a_search_saved_between_ask_and_tell_goes_on_in_a_new_process(tmp_path):
    expected = []
    for index, cls in enumerate(OPTIMIZERS):
        search = cls().start([(-1, 2)] * 3, rng=0)
        drive(search, sphere, 333)
        values = sphere(search.ask())
        search.save(tmp_path / str(index))
        (tmp_path / f"{index}.json").write_text(json.dumps(values.tolist()))
        search.tell(values)
        expected.append(drive(search, sphere, 500)[-20:].tolist())
    printed = run_python(
        f"""
        import json, pathlib, sys
        sys.path.insert(0, {str(ROOT / "tests")!r})
        import cswarm
        from support import drive, sphere

        for index in range({len(OPTIMIZERS)}):
            path = pathlib.Path({str(tmp_path)!r}, str(index))
            search = cswarm.load(path)
            search.tell(json.loads(path.with_suffix(".json").read_text()))
            print(drive(search, sphere, 500)[-20:].tolist())
        """
    )
    assert [json.loads(line) for line in printed.splitlines()] == expected


@linux_only
def test_ten_times_the_evaluations_take_the_same_memory():
    code = """
        def work(evaluations):
            for optimizer in OPTIMIZERS:
                cswarm.run(optimizer, cswarm.MovingPeaks(), evaluations=evaluations, n_threads=1)
            cswarm.minimize(len, [(0, 1)] * 5, evaluations=evaluations)
            return status("VmHWM")

        print(-work(25_000) + work(250_000))
        """
    # One number kept for each evaluation would be 1,750 KiB.
    assert int(run_python(PRELUDE + code, ASAN_OPTIONS=UNQUARANTINED)) < 750


@linux_only
def test_a_thousand_runs_leak_nothing():
    code = """
        import gc, time
        gc.disable()

        def work(n_rounds):
            for index in range(n_rounds):
                optimizer = OPTIMIZERS[index % len(OPTIMIZERS)]
                cswarm.run(optimizer, PEAKS, evaluations=50, n_trials=2, n_threads=2)
                cswarm.run(optimizer, cswarm.Objective(sum, [(0, 1)] * 5), evaluations=5)
                cswarm.minimize(sum, [(0, 1)] * 5, optimizer=optimizer, evaluations=5)

        def census():
            return status("VmRSS"), status("Threads"), len(os.listdir("/proc/self/fd"))

        work(50)
        before = census()
        work(334)
        for _ in range(100):  # OpenMP's threads end a moment after the thread that made them
            if status("Threads") > before[1]:
                time.sleep(0.05)
        print(*(after - earlier for after, earlier in zip(census(), before)))
        print(int("/libomp" in open("/proc/self/maps").read()))
        """
    printed = run_python(PRELUDE + code, ASAN_OPTIONS=UNQUARANTINED, OMP_WAIT_POLICY="passive")
    kibibytes, n_threads, n_descriptors, uses_llvm = map(int, printed.split())
    assert kibibytes < 3000  # the smallest optimizer alone takes 15 a run
    # LLVM's OpenMP keeps idle threads for reuse, and one more if a run starts as another ends.
    assert n_threads <= 2 * uses_llvm
    assert n_descriptors == 0


def test_importing_and_running_leave_no_trace(tmp_path):
    tmp_path.chmod(0o555)
    printed = run_python(
        """
        import logging, multiprocessing, os, signal, sys, threading, warnings
        import numpy as np
        import scipy.optimize

        def settings():
            tiny = float("5e-324")
            return (
                logging.root.level, list(logging.root.handlers), list(warnings.filters),
                signal.getsignal(signal.SIGINT), np.geterr(), np.get_printoptions(),
                dict(os.environ), os.getcwd(), threading.active_count(), sys.getrecursionlimit(),
                multiprocessing.get_start_method(allow_none=True),
                (tiny + tiny).hex(),  # zero, if subnormal numbers are flushed
            )

        before = settings()
        sys.stderr = sys.stdout
        import cswarm
        from cswarm._parameters.registry import registered

        for cls in registered(cswarm.Optimizer):
            cswarm.run(cls(), cswarm.MovingPeaks(), evaluations=500, n_trials=2)
            cswarm.minimize(sum, [(0, 1)], optimizer=cls(), evaluations=100)
        with open(os.devnull, "w") as sys.stderr:
            cswarm.minimize(sum, [(0, 1)], evaluations=100, progress=True)
        sys.stderr = sys.stdout
        print([(old, new) for old, new in zip(before, settings()) if old != new])
        """,
        cwd=tmp_path,
    )
    assert printed == "[]"
    assert not list(tmp_path.iterdir())


@posix_only
@pytest.mark.parametrize("n_threads", [1, 2])
def test_ctrl_c_ends_an_endless_run(n_threads):
    code = f"""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        cswarm._engine.waiting.POLL_SECONDS = 0.01
        for optimizer in OPTIMIZERS:
            interrupt = threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT))
            try:
                cswarm.run(
                    optimizer, PEAKS, evaluations=10**15, n_trials=4, n_threads={n_threads},
                    progress=lambda share: interrupt.ident or interrupt.start(),
                )
            except KeyboardInterrupt:
                interrupt.join()
                print(threading.active_count())
        """
    assert run_python(PRELUDE + code).split() == ["1"] * len(OPTIMIZERS)


@posix_only
def test_ctrl_c_does_not_wait_for_a_batch_of_a_slow_compiled_function():
    code = """
        import ctypes, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        calls = []

        @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
        def slow(n, x):
            calls.append(n)
            if len(calls) == 10:
                os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.03)
            return 0.0

        optimizer = cswarm.PSO(n_particles=200)
        for start in (
            lambda: cswarm.run(optimizer, cswarm.Objective(slow, [(0, 1)]), evaluations=10**6),
            lambda: cswarm.minimize(slow, [(0, 1)], optimizer=optimizer, workers=2),
        ):
            calls.clear()
            try:
                start()
            except KeyboardInterrupt:
                print(len(calls))
        """
    n_calls = [int(word) for word in run_python(PRELUDE + code).split()]
    assert len(n_calls) == 2
    assert max(n_calls) < 100


@posix_only
def test_a_forked_child_can_run_after_a_threaded_run():
    code = """
        def errors():
            runs = [
                cswarm.run(optimizer, PEAKS, evaluations=500, n_trials=4, n_threads=2, rng=0)
                for optimizer in OPTIMIZERS
            ]
            return [results.offline_error.tolist() for results in runs]

        expected = errors()
        if not (child := os.fork()):
            signal.alarm(100)
            os._exit(0 if errors() == expected else 1)
        print(os.waitpid(child, 0)[1])
        """
    assert run_python(PRELUDE + code) == "0"


@pytest.mark.parametrize(
    ("files", "n_cores", "variable", "expected"),
    [
        ({}, 16, "", 16),
        ({}, 3, "", 3),
        ({}, 16, "5,2", 5),
        ({"cpu.max": "max 100000"}, 16, "many", 16),
        ({"cpu.max": "250000 100000"}, 16, "", 3),
        ({"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "max 100000"}, 16, "", 2),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 16, "", 4),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16, "", 16),
    ],
)
def test_default_threads_respect_quota_affinity_and_omp_num_threads(
    tmp_path, monkeypatch, files, n_cores, variable, expected
):
    for name, text in (files | {"own": "0::/pod/job"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(threads, "CGROUPS", tmp_path)
    monkeypatch.setattr(threads, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(n_cores), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    assert threads.default_threads() == (expected if threads.HAS_OPENMP else 1)


@pytest.mark.parametrize("mount", ["cpu", "cpu,cpuacct"])
def test_only_the_cpu_controllers_own_quota_counts(tmp_path, monkeypatch, mount):
    (tmp_path / "own").write_text("4:cpu,cpuacct:/my job\n3:memory:/other\n")
    for group, quota in [("my job", 300_000), ("other", 100_000)]:
        (tmp_path / mount / group).mkdir(parents=True)
        (tmp_path / mount / group / "cpu.cfs_quota_us").write_text(f"{quota}\n")
        (tmp_path / mount / group / "cpu.cfs_period_us").write_text("100000\n")
    monkeypatch.setattr(threads, "CGROUPS", tmp_path)
    monkeypatch.setattr(threads, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # which does not limit processes
    assert threads.usable_cores() == 3


@linux_only
def test_openmp_does_not_pin_the_importing_thread():
    code = "import os, cswarm; print(sorted(os.sched_getaffinity(0)))"
    assert run_python(code, OMP_PROC_BIND="true") == str(sorted(os.sched_getaffinity(0)))


def test_a_swarm_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="at most 2 GiB"):
        cswarm.PSO(n_particles=100_000).start([(0, 1)] * 10_000)
