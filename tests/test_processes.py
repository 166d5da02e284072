"""Child processes: how they start, what they inherit, and that they end."""

import logging
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module, util
from pathlib import Path

import pytest

import ltlkit
from ltlkit import Candidate, LimitError, Sample, learn, parse
from ltlkit.runtime import isolation
from ltlkit.runtime.isolation import Child, ChildDied, within
from ltlkit.runtime.processes import has_threads

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

SAMPLE = Sample.of(["-;a"], ["-;-"])
PATIENCE = 120


@pytest.fixture(autouse=True)
def a_second_thread():
    """Callers nearly always have one, but this process might not."""
    done = threading.Event()
    threading.Thread(target=done.wait).start()
    yield
    done.set()


@pytest.fixture(params=["server", "fresh interpreter"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(isolation, "CAN_FORK", request.param == "server")


def python(code, *words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([sys.executable, "-c", code, *words], **options)


def command(line, before="", **options):
    """Run the real command line after some code; return its exit code, stdout and stderr."""
    process = python(f"{before}\nfrom ltlkit.cli import main; main()", *line.split(), **options)
    out, err = process.communicate(timeout=PATIENCE)
    return process.returncode, out, err


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def descendants(pid):
    files = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(word) for file in files for word in file.read_text().split()]
    return children + [other for child in children for other in descendants(child)]


def test_a_plugin_may_use_polars_after_its_caller_has():
    def group():
        import polars

        return polars.DataFrame({"k": [1, 2] * 5000}).group_by("k").len().height

    class Grouping:
        supports = frozenset()

        def learn(self, problem):
            yield Candidate(parse("X a" if group() == 2 else "a"))

    assert group() == 2
    assert learn(SAMPLE, learner=Grouping, timeout=PATIENCE).formula == parse("X a")


def test_threads_learn_at_once_and_nest_and_the_caller_never_forks(monkeypatch):
    class Nesting:
        supports = frozenset()

        def learn(self, problem):
            yield Candidate(learn(problem.sample, learner="exact").formula)

    monkeypatch.delattr(os, "fork")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda one: learn(SAMPLE, learner=one), [Nesting, "exact"] * 2))
    assert [result.size for result in results] == [2] * 4


def test_a_child_with_threads_uses_its_callers_server():
    def inner_parent():
        threading.Thread(target=time.sleep, args=[PATIENCE], daemon=True).start()
        return within(PATIENCE, os.getppid)

    assert within(PATIENCE, inner_parent) == within(PATIENCE, os.getppid) != os.getpid()


def start_a_thread():
    threading.Thread(target=time.sleep, args=[PATIENCE], daemon=True).start()


def test_a_server_that_gains_a_thread_or_dies_is_replaced():
    first = within(PATIENCE, os.getppid)
    second = within(PATIENCE, os.getppid, prepare=start_a_thread)
    assert second != first and len(list(Path(f"/proc/{second}/task").iterdir())) == 1
    os.kill(second, signal.SIGKILL)
    assert within(PATIENCE, os.getppid) not in (first, second, os.getpid())


def test_the_built_in_learners_leave_the_server_without_threads():
    server = within(PATIENCE, os.getppid)
    for name in "search", "likely", "exact":
        assert learn(SAMPLE, learner=name).formula
    assert within(PATIENCE, os.getppid) == server
    assert not within(PATIENCE, has_threads)


def test_a_child_has_the_callers_present_surroundings(
    either_way, write, monkeypatch, caplog, capfd
):
    def look():
        logging.getLogger("ltlkit").warning("seen %s", "here")
        print("printed")
        os.write(1, b"native")
        return import_module("nearby").VALUE, os.environ["COLOUR"], Path.cwd()

    within(PATIENCE, int)
    monkeypatch.syspath_prepend(write("late/nearby.py", "VALUE = 7").parent.resolve())
    monkeypatch.setenv("COLOUR", "red")
    assert within(PATIENCE, look) == (7, "red", Path.cwd())
    assert caplog.messages == ["seen here"]
    out, err = capfd.readouterr()
    assert (out, "printed" in err, "native" in err) == ("", True, True)


def test_time_outs_deaths_and_exceptions(either_way):
    with Child(lambda send: (send(os.getpid()), sum(iter(int, 1)))) as child:
        pid = child.receive(PATIENCE)
        assert child.receive(0.01) is None
    assert not is_alive(pid)
    with pytest.raises(ChildDied, match="exit code 7"):
        within(PATIENCE, partial(os._exit, 7))
    with pytest.raises(ChildDied, match="ZeroDivisionError"):
        within(PATIENCE, lambda: 1 / 0)


def test_start_up_is_over_before_the_clock_starts(either_way, caplog):
    with Child(lambda send: send("first"), partial(logging.warning, "starting")) as child:
        assert "starting" in caplog.messages
        assert child.receive(PATIENCE) == "first"


LEARNER = """
import ltlkit
ANSWER = "X a"
class Mine:
    supports = frozenset()
    def learn(self, problem):
        yield ltlkit.Candidate(ltlkit.parse(ANSWER))
"""


def test_learners_from_code_that_a_child_cannot_import(write, monkeypatch, caplog):
    path = write("elsewhere/by_path.py", LEARNER)
    spec = util.spec_from_file_location("by_path", path)
    module = util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "by_path", module)
    spec.loader.exec_module(module)
    for kind in module.Mine, runpy.run_path(str(path), run_name="__main__")["Mine"]:
        assert learn(SAMPLE, learner=kind).formula == parse("X a")
    assert not caplog.messages


def test_a_learner_that_cannot_be_pickled_runs_here_and_still_times_out(caplog):
    class Locked:
        supports = frozenset()

        def __init__(self):
            self.lock = threading.Lock()

        def learn(self, problem):
            with self.lock:
                yield Candidate(parse("X a"))
                while True:
                    time.sleep(0.01)

    learner = Locked()
    assert learn(SAMPLE, learner=learner, timeout=1).formula == parse("X a")
    assert "cannot be sent to another process" in caplog.text
    assert learner.lock.acquire(timeout=PATIENCE)


def test_in_process_work_sees_patches(monkeypatch):
    monkeypatch.setattr(isolation, "IN_PROCESS", True)
    assert within(PATIENCE, os.getpid) == os.getpid()
    with pytest.raises(LimitError, match="timed out"):
        within(0.01, lambda: [time.sleep(0.01) for _ in iter(int, 1)])


def answer_with_threads(can_fork):
    isolation.CAN_FORK = can_fork
    start_a_thread()
    return within(PATIENCE, partial(abs, -3))


def test_a_pools_worker_may_have_children():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(answer_with_threads, [True, False]) == [3, 3]


WAYS = {
    "fork": "",
    "server": "threading.Thread(target=time.sleep, args=[999], daemon=True).start()",
    "fresh interpreter": "isolation.CAN_FORK = False",
}
IMPORTS = "import os, signal, sys, threading, time; from ltlkit.runtime import isolation\n"


@pytest.mark.parametrize("way", WAYS)
def test_nothing_outlives_a_killed_caller(way):
    work = "lambda send: (send(1), sum(iter(int, 1)))"  # It never lets go of the interpreter lock.
    code = f"{WAYS[way]}\nc = isolation.Child({work}); print(c.receive(None), flush=True); input()"
    with python(IMPORTS + code, stdin=subprocess.PIPE) as caller:
        assert caller.stdout.readline() == "1\n"
        family = descendants(caller.pid)
        caller.kill()
    assert len(family) == (1 if way == "fork" else 2)
    deadline = time.monotonic() + PATIENCE
    while any(map(is_alive, family)):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("way", WAYS)
def test_a_caller_may_ignore_sigchld_and_close_stderr(way):
    code = f"""{WAYS[way]}
signal.signal(signal.SIGCHLD, signal.SIG_IGN); os.close(2)
print(isolation.within(99, lambda: print("noise") or 5))
try: isolation.within(99, lambda: os._exit(1))
except isolation.ChildDied: print("died")"""
    assert python(IMPORTS + code).communicate()[0] == "5\ndied\n"


def test_the_command_line_with_stderr_closed_and_little_address_space(write):
    write("t.trace", "0;1\n---\n0;0\n")
    script = 'ulimit -v 4000000; trap "" CHLD; exec "$0" -m ltlkit "$@" 2>&-'
    for line, first in ("learn t.trace --memory 16GB --top 2", "x0"), ("equiv a !!a", "equivalent"):
        done = subprocess.run(
            ["bash", "-c", script, sys.executable, *line.split()], capture_output=True, text=True
        )
        assert (done.returncode, first in done.stdout.splitlines()[0]) == (0, True)


@pytest.mark.parametrize(
    "fault", ["OSError(28, 'full')", "BaseException('panic')", "SystemExit(0)"]
)
def test_an_internal_failure_exits_3(fault, run, monkeypatch):
    def fail(*_, **__):
        raise eval(fault)

    monkeypatch.setattr(ltlkit, "satisfiable", fail, raising=False)
    outcome = run("sat a")
    assert (outcome.code, outcome.err.count("\n")) == (3, 1)
    monkeypatch.setenv("LTLKIT_TRACEBACK", "1")
    assert "in fail" in run("sat a").err


@pytest.mark.parametrize("line", ["sat a", "--help", "--version"])
def test_a_broken_pipe_exits_3(line):
    reader, writer = os.pipe()
    os.close(reader)
    code, _, err = command(line, stdout=writer)
    os.close(writer)
    assert (code, err) == (3, "error: the output was closed before all of it was written\n")


def test_a_second_interrupt_exits_130_at_once():
    before = """
import ltlkit, signal
def interrupted_twice(*_, **__):
    try: signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt: signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
ltlkit.satisfiable = interrupted_twice"""
    assert command("sat a", before) == (130, "", "")


def test_a_broken_installation_exits_3():
    code, _, err = command("sat a", "import sys; sys.modules['typer'] = None")
    assert (code, "cannot start" in err) == (3, True)
