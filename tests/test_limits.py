"""Limits cover the whole command: time, memory, address space and cores."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

import ltlkit
from ltlkit import Candidate, Sample, parse
from ltlkit.native.threads import thread_count
from ltlkit.runtime import cores
from ltlkit.session import attempt
from ltlkit.session.learn import learn_since
from tests.test_processes import PATIENCE, command, python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

SAMPLE = Sample.of(["-;a"], ["-;-"])


@pytest.fixture(autouse=True)
def task(write):
    write("t.trace", "0;1\n---\n0;0\n")


@pytest.mark.parametrize("line", ["check a", "learn", "distance a b --traces"])
def test_the_timeout_ends_reading_that_would_never_end(run, line):
    os.mkfifo("silent.trace")
    outcome = run(f"{line} silent.trace --timeout 0.05 --json")
    assert (outcome.code, outcome.json["status"]) == (3, "unknown")
    assert outcome.json["reason"] == "timed out after 0.05 s"


@pytest.mark.parametrize("line", ["check 'F x0' t.trace", "learn t.trace"])
def test_a_limit_leaves_every_key_of_the_json_in_place(run, line):
    whole, cut = run(f"{line} --timeout inf --json"), run(f"{line} --timeout 1e-9 --json")
    assert (whole.code, cut.code) == (0, 3)
    assert cut.json.keys() == whole.json.keys() | {"status", "reason"}
    assert "--timeout must be more than 0" in run(f"{line} --timeout 0").err


def test_the_timeout_ends_a_pattern_that_backtracks(run, write):
    write("a.log", "a" * 100 + "!")
    outcome = run("check a a.log --pattern '(?P<event>(a+)+)$' --timeout 0.5")
    assert (outcome.code, outcome.out) == (3, "unknown: timed out after 0.5 s\n")


def test_the_timeout_ends_native_code_that_takes_no_signal():
    before = """
import ltlkit, signal, time
def deaf(*_, **__):
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGALRM})
    time.sleep(999)
ltlkit.read_spec = deaf"""
    code, out, _ = command("check x0 t.trace --timeout 0.1", before)
    assert (code, out) == (3, "unknown: timed out after 0.1 s\n")


def test_the_timeout_ends_the_work_between_reading_and_learning(run, monkeypatch):
    monkeypatch.setattr(attempt, "obstacle", lambda _: time.sleep(999))
    assert run("learn t.trace --timeout 0.3").out == "unknown: timed out after 0.3 s\n"


class Endless:
    supports = frozenset({"memory"})

    def learn(self, problem):
        yield Candidate(parse("X a"))
        hoard = [b"x" * 10**7 for _ in range(int(problem.options.get("megabytes", 0)) // 10)]
        time.sleep(PATIENCE + len(hoard))


def test_the_learner_gets_the_time_that_reading_has_left():
    started = time.monotonic() - 999.5
    result = learn_since(started, SAMPLE, None, {"learner": Endless, "timeout": 1000})
    assert result.reason.startswith("timed out after 1000 s")
    assert result.seconds < PATIENCE
    assert learn_since(started, SAMPLE, None, {}).status == "minimal"


def test_a_learner_that_outgrows_the_memory_leaves_its_best_answer():
    result = ltlkit.learn(SAMPLE, learner=Endless, memory="300MB", options={"megabytes": 400})
    assert (result.status, result.formula, result.failed) == ("found", parse("X a"), False)
    assert result.reason.startswith("needs more than --memory 300MB")


GREEDY = """
import time, ltlkit, ltlkit.session.setup as setup
def hoard(megabytes): return [b"x" * 10**7 for _ in range(megabytes // 10)]
class Greedy:
    supports = frozenset({"memory"})
    def learn(self, problem):
        yield ltlkit.Candidate(ltlkit.parse("X x0"))
        held = hoard(150)
        time.sleep(999)
def load(name):
    global held
    held = hoard(%d)
    return Greedy
setup.load_learner = load
import os; os.environ["OPENBLAS_NUM_THREADS"] = "1"
"""


@pytest.mark.parametrize(("megabytes", "code", "formula"), [(120, 0, "X x0"), (400, 3, None)])
def test_the_memory_of_all_the_commands_processes_counts(megabytes, code, formula):
    done = command("learn t.trace --learner greedy --memory 300MB --json", GREEDY % megabytes)
    answer = json.loads(done[1])
    assert (done[0], answer["formula"]) == (code, formula)
    assert answer["reason"].startswith("needs more than --memory 300MB")


LIMITED = """
import ltlkit, os, resource, signal, time
resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000, 4_096_000_000))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


@pytest.mark.parametrize(
    "failure", ["os.abort()", "os._exit(1)", "bytes(10**10)", "__import__('z0')"]
)
def test_any_failure_under_ulimit_names_it(failure):
    code, _, err = command("sat a", f"{LIMITED}ltlkit.satisfiable = lambda *_, **__: {failure}")
    assert (code, err.count("\n"), "`ulimit -v 4000000`" in err) == (3, 1, True)


def test_answers_keep_their_exit_codes_under_ulimit():
    assert [command(f"sat {spec}", LIMITED)[0] for spec in ("a&!a", "a&")] == [1, 2]


@pytest.mark.parametrize(
    ("send", "number", "code"),
    [
        (os.killpg, signal.SIGINT, 130),
        (os.kill, signal.SIGINT, 130),
        (os.kill, signal.SIGTERM, -15),
    ],
)
def test_signals_reach_the_command_under_ulimit(send, number, code):
    waiting = "ltlkit.satisfiable = lambda *_, **__: print(flush=True) or time.sleep(999)"
    program = f"{LIMITED}{waiting}\nfrom ltlkit.cli import main; main()"
    with python(program, "sat", "a", start_new_session=True) as process:
        process.stdout.readline()
        send(process.pid, number)
        _, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, err) == (code, "interrupted\n" if code == 130 else "")


V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.fixture
def container(write, monkeypatch):
    """Write the files by which Linux tells a process of its control groups."""

    def container(groups, root, system, files):
        write("proc/cgroup", groups)
        mounts = (
            f"1 0 8:1 / / rw - ext4 disk rw\n2 1 0:9 {root} {Path.cwd()}/sys rw a:1 - {system}\n"
        )
        write("proc/mountinfo", mounts)
        for name, text in files.items():
            write(f"sys/{name}", text)
        monkeypatch.setattr(cores, "_PROC", Path("proc").resolve())

    return container


@pytest.mark.parametrize(
    ("groups", "root", "system", "files", "expected"),
    [
        ("0::/\n", "/", V2, {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", "/", V2, {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b\n", "/", V2, {"a/b/cpu.max": "250000 100000\n"}, 3),
        ("0::/a/b\n", "/", V2, {"a/b/cpu.max": "800 100", "a/cpu.max": "10 100"}, 1),
        ("0::/a\n", "/", V2, {"b/cpu.max": "100 100"}, None),
        ("3:cpuset:/x\n2:cpu,cpuacct:/a\n0::/\n", "/", V1, version_1("a", 400000), 4),
        ("2:cpu,cpuacct:/docker/a\n", "/docker/a", V1, version_1(".", 150000), 2),
        ("2:cpu,cpuacct:/\n", "/", V1, version_1(".", -1), None),
        ("nonsense", "/", V2, {"cpu.max": "100 100"}, None),
        ("0::/\n", "/", V2, {"cpu.max": "100 0"}, None),
    ],
)
def test_the_quota_is_read_from_either_version(container, groups, root, system, files, expected):
    container(groups, root, system, files)
    assert cores.cpu_quota() == expected


def test_threads_and_polars_keep_to_the_quota(container, monkeypatch):
    container("0::/\n", "/", V2, {"cpu.max": "300000 100000\n"})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    for name in "LTLKIT_THREADS", "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS":
        monkeypatch.delenv(name, raising=False)
    assert thread_count() == 3
    before = """
import os, pathlib, ltlkit, ltlkit.runtime.cores as cores
cores._PROC, os.sched_getaffinity = pathlib.Path("proc"), lambda _: range(64)
ltlkit.satisfiable = lambda *_, **__: os._exit(10 + __import__("polars").thread_pool_size())"""
    assert command("sat a", before)[0] == 13
