"""Workers give what this process would, or else the calls are made here, with a warning."""

import asyncio
import collections
import contextlib
import ctypes
import queue
import socket
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import run_python

import cswarm
from cswarm._engine.processes import TIMED_OUT, Pool

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@contextlib.contextmanager
def in_thread(work, stop):
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop()
        thread.join()


@contextlib.contextmanager
def event_loop(folder):
    async def read(x):
        return x

    link = asyncio.new_event_loop()
    with in_thread(link.run_forever, lambda: link.call_soon_threadsafe(link.stop)):
        yield lambda x: asyncio.run_coroutine_threadsafe(read(x), link).result()
    link.close()


@contextlib.contextmanager
def thread_pool(folder):
    with ThreadPoolExecutor(1) as link:
        link.submit(int)
        yield lambda x: link.submit(float, x).result()


@contextlib.contextmanager
def queues(folder):
    link = queue.Queue(), queue.Queue()

    def echo():
        for x in iter(link[0].get, None):
            link[1].put(x)

    with in_thread(echo, lambda: link[0].put(None)):
        yield lambda x: link[0].put(x) or link[1].get()


@contextlib.contextmanager
def polled_list(folder):
    link, is_polling, is_over = collections.deque(), threading.Event(), threading.Event()

    def poll():
        is_polling.set()
        while not is_over.wait(0.0001):
            link.clear()

    def echo(x):
        link.append(x)
        while link:
            time.sleep(0.0001)
        return x

    with in_thread(poll, is_over.set):
        is_polling.wait()
        yield echo


@contextlib.contextmanager
def program(folder):
    code = "import sys\nfor line in sys.stdin: print(line, end='', flush=True)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-S", "-c", code], **pipes) as link:
        yield lambda x: print(x, file=link.stdin, flush=True) or float(link.stdout.readline())


@contextlib.contextmanager
def sockets(folder):
    link = socket.socketpair()
    with link[0], link[1]:
        yield lambda x: link[0].sendall(x.tobytes()) or np.frombuffer(link[1].recv(8))[0]


@contextlib.contextmanager
def scratch_file(folder):
    with open(folder / "scratch", "w+") as link:
        yield (
            lambda x: link.seek(0) or print(x, file=link) or link.seek(0) or float(link.readline())
        )


@contextlib.contextmanager
def pointer_beside_a_thread(folder):
    link, is_over = ctypes.pointer(ctypes.c_double(1)), threading.Event()
    with in_thread(is_over.wait, is_over.set):
        yield lambda x: x * link[0]


@pytest.mark.parametrize(
    "connect",
    [
        *(event_loop, thread_pool, queues, polled_list),
        *(program, sockets, scratch_file, pointer_beside_a_thread),
    ],
)
def test_what_cannot_be_shared_is_called_here_and_named(tmp_path, connect):
    def solve(**options):
        bounds = [(-1, 1)]
        return cswarm.minimize(
            lambda x: echo(x[0]) ** 2, bounds, evaluations=30, rng=0, batch_size=2, **options
        )

    with connect(tmp_path) as echo:
        with pytest.warns(RuntimeWarning, match="runs in this process.* since it uses link") as got:
            best = solve(workers=2)
        assert (best.fun, len(got)) == (solve().fun, 1)


def test_an_algorithm_that_needs_a_thread_runs_here(tmp_path):
    def errors(**options):
        algorithm = cswarm.Algorithm(
            lambda problem, rng: problem.evaluate([echo(rng.random())] * 5)
        )
        results = cswarm.run(algorithm, "F1", evaluations=5, n_trials=2, rng=0, **options)
        return results.offline_error.tolist()

    with thread_pool(tmp_path) as echo, pytest.warns(RuntimeWarning, match="ThreadPoolExecutor"):
        assert errors(n_threads=2) == errors(n_threads=1)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no alarm")
@pytest.mark.filterwarnings("ignore:fun runs in this process")
def test_a_call_made_here_is_broken_off_unless_its_answer_may_come_late(tmp_path):
    with scratch_file(tmp_path) as echo, Pool(lambda x: time.sleep(echo(x)), 1, name="fun") as pool:
        assert dict(pool.run([3600, 0], timeout=0.3)) == {0: TIMED_OUT, 1: None}
    with queues(tmp_path) as echo, pytest.raises(TimeoutError, match="late answer"):
        list(Pool(lambda x: time.sleep(echo(x)), 1, name="fun").run([3600, 0], timeout=0.05))


def run_script(folder, script, **modules):
    for name, text in modules.items():
        (folder / f"{name}.py").write_text(textwrap.dedent(text))
    prelude = """
        import os, warnings
        from cswarm._engine.processes import Pool
        warnings.simplefilter("error", RuntimeWarning)

        def in_workers(function, n_workers=1, n_tasks=1):
            with Pool(lambda _: (function(), os.getpid()), n_workers, name="fun") as pool:
                answers = dict(pool.run(range(n_tasks))).values()
            assert os.getpid() not in [pid for _, pid in answers]
            return {value for value, _ in answers}
        """
    code = textwrap.dedent(prelude) + textwrap.dedent(script)
    return run_python(code, cwd=folder, OPENBLAS_NUM_THREADS="2").splitlines()


def test_a_module_that_no_code_names_is_sent_when_a_worker_asks_for_it(tmp_path):
    script = """
        import config, plugin
        config.T = 3

        def f():
            import plugin, unloaded
            return unloaded.T + len(os.environ["PLUGGED"])

        del os.environ["PLUGGED"]
        print(in_workers(f))
        """
    plugin = "import os; os.environ['PLUGGED'] = 'in'"
    modules = {"config": "T = 0", "unloaded": "from config import T", "plugin": plugin}
    assert run_script(tmp_path, script, **modules) == ["{5}"]


def test_a_module_with_threads_is_imported_anew_if_that_gives_the_same_values(tmp_path):
    model = """
        from concurrent.futures import ThreadPoolExecutor
        T, threads = 1, ThreadPoolExecutor(1)
        def f(_=None): return threads.submit(abs, T).result()
        """
    script = """
        import model
        model.f()
        print(in_workers(model.f))
        model.T = 3
        with warnings.catch_warnings(record=True, action="always") as caught:
            with Pool(model.f, 1, name="fun") as pool:
                print(dict(pool.run([0])), caught[0].message)
        """
    same, changed = run_script(tmp_path, script, model=model)
    assert same == "{1}"
    assert changed.startswith("{0: 3} fun runs in this process")
    assert "model.threads" in changed and "other values" in changed


@linux_only
def test_forked_workers_have_their_own_place_in_a_file_and_lose_no_line_of_a_log(tmp_path):
    script = """
        import ctypes, gc, time
        import numpy as np
        np.ones((200, 200)) @ np.ones((200, 200))  # BLAS has threads, but is prepared for a fork
        pointer = ctypes.pointer(ctypes.c_int(4))
        open("data", "wb").write(b"abcd")
        data, log = os.open("data", os.O_RDONLY), open("log", "a")
        print("first", file=log)

        def f():
            os.lseek(data, 1, 0)
            time.sleep(0.05)
            print("call", file=log)
            return os.read(data, pointer[0])

        print(in_workers(f, 2, 4), os.lseek(data, 0, 1), *open("log").read().split())

        generator = np.random.default_rng(0)
        gc.freeze()
        with Pool(lambda _: pointer and generator.random(), 1, name="fun", noisy=True) as pool:
            assert dict(pool.run([0]))[0] != generator.random()  # frozen, and still seeded anew
        libc = ctypes.CDLL(None)
        libc.pthread_create(ctypes.byref(ctypes.c_ulong()), None, libc.pause, None)
        try:
            in_workers(f)
        except RuntimeWarning as warning:
            print(warning)
        """
    forked, beside_a_native_thread = run_script(tmp_path, script)
    assert forked == "{b'bcd'} 0 first call call call call"
    assert "cannot be forked while other threads run" in beside_a_native_thread


@linux_only
def test_workers_and_their_programs_end_with_the_parent_though_a_call_holds_the_gil():
    code = """
        import ctypes, os, subprocess
        from cswarm._engine.processes import Pool

        libc = ctypes.PyDLL(None)

        def stubborn(_):
            subprocess.Popen(["sleep", "100"])
            os.write(1, b"!")
            libc.sleep(100)

        list(Pool(stubborn, 2, name="fun").run([0, 1]))
        """
    command = [sys.executable, "-c", textwrap.dedent(code)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.read(2) == b"!!"
        parent.terminate()
        parent.communicate(timeout=60)  # the output ends when the last process that has it does
