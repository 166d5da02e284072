"""`ltlkit monitor`: what it prints, and how it ends."""

import gzip
import json
import signal
import subprocess
import sys

import pytest

from ltlkit.io.streams import sources, text
from ltlkit.monitoring import budget

RESPONSE = "'G(ask -> F[0,5s] answer)'"
LOG = "case,time,event\nc1,0,ask\nc2,1,ask\nc2,2,answer\nc3,9,ask\n"


def found(outcome):
    return [tuple(json.loads(line).values())[1:] for line in outcome.out.splitlines()]


def test_exceptions_go_to_stdout_and_the_summary_to_stderr(run):
    outcome = run(f"monitor {RESPONSE} --json", LOG)
    assert outcome.code == 1
    assert json.loads(outcome.out) == {
        "rule": "G(ask -> F[0,5s] answer)",
        "trace": "c1",
        "step": 0,
        "detected": 0,
        "time": 0,
    }
    assert "4 rows of 3 cases: 1 exception, 1 pending\n" in outcome.err
    assert "1 pending (c3 at step 0)" in outcome.err
    assert run("monitor 'G(ask -> F answer)'", LOG).code == 0


@pytest.mark.parametrize("size", [3, 1 << 20])
def test_every_source_gives_the_same(run, write, monkeypatch, size):
    monkeypatch.setattr(sources, "CHUNK_BYTES", size)
    rows = [line.split(",") for line in LOG.split()]
    write("a.csv.gz", gzip.compress(LOG.replace(",", ";").encode("utf-16")))
    write("a.json", "".join(json.dumps(dict(zip(rows[0], row))) + "\n" for row in rows[1:]))  # noqa: B905
    write("a.log", "booting\n" + "".join(f"[{t}] {c} {e}\n" for c, t, e in rows[1:]))
    pattern = r"--pattern '\[(?P<time>\d+)\] (?P<case>\w+) (?P<event>\w+)'"
    for source in "a.csv.gz", "a.json", f"a.log {pattern}":
        assert found(run(f"monitor {RESPONSE} {source} --json")) == [("c1", 0, 0, 0)]


def test_cases_end(run):
    line = "monitor 'G(ask -> F answer)' --json"
    assert found(run(f"{line} --closed-by quit", LOG + "c3,10,quit\n")) == [("c3", 0, 1, 9)]
    assert found(run(f"{line} --idle 5s", LOG)) == [("c1", 0, 0, 0)]


def test_flags_go_on_top_of_the_configuration(run, write):
    write("ltlkit.toml", '[traces]\ncase = "who"\nlabel = "ok"\ndefine = ["hot = x > 5"]\n')
    write("a.csv", "who,x\nA,3\nB,7\n")
    assert found(run("monitor 'G !hot' a.csv --json")) == [("B", 0, 0, None)]
    outcome = run("monitor 'G(hot | low)' a.csv --define 'low = x < 4'")
    assert (outcome.code, outcome.out) == (0, "")


def test_bad_lines_are_skipped_and_rule_out_a_yes(run):
    outcome = run("monitor 'G a'", "time,a\n1,1\n2\n3,maybe\n0,1\n4,1\n")
    assert (outcome.code, outcome.out) == (2, "")
    for part in "stdin:3: 1 value", "stdin:4: column a", "stdin:5: time runs backwards":
        assert part in outcome.err
    assert "2 rows of 1 case: 0 exceptions, 0 pending; 3 malformed lines skipped" in outcome.err


def test_bad_lines_do_not_flood_stderr(run):
    outcome = run("monitor 'G a'", "a,b\n" + "1,1\n" * 70 + "1\n" * 5000 + "0,1\n")
    assert outcome.code == 1
    assert len(outcome.err.splitlines()) < 30
    assert "malformed lines skipped" in outcome.err


@pytest.mark.parametrize("flag", ["", "--json"])
def test_names_cannot_steer_the_terminal(run, flag):
    outcome = run(f"monitor 'G a & F b' {flag}", 'case,a,b\n"x\x1b[2J\x9b\ny",0,0\n')
    assert len(outcome.out.splitlines()) == 1
    assert (outcome.out + outcome.err).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("rest", "stdin", "message"),
    [
        ("", "", "holds no row"),
        ("--pattern '(?P<a>1)'", "x\n", "matches no line"),
        ("", "b,c\n1,1\n", "no column 'a'"),
        ("missing.csv --follow", "", "cannot be read"),
        (".", "", "`ltlkit check` for a folder"),
        ("--window 3", "", "does not work on a stream"),
        ("--memory 1MB", "", "300MB or more"),
    ],
)
def test_refusals(run, rest, stdin, message):
    outcome = run(f"monitor 'G a' {rest}", stdin)
    assert outcome.code == 2
    assert message in outcome.err


def test_an_endless_line_ends_the_run_with_a_summary(run, monkeypatch):
    monkeypatch.setattr(text, "LONGEST_LINE", 2_000_000)
    outcome = run("monitor 'G a'", "a,b\n1,1\n" + "x" * 3_000_000)
    assert outcome.code == 2
    assert "1 row of 1 case" in outcome.err
    assert "stdin:3: the line is longer than the limit of 2 MB" in outcome.err


def test_memory_ends_cases_only_with_idle(run, monkeypatch):
    line = "monitor 'G(ask -> F answer)' --json --memory 300MB"
    monkeypatch.setattr(budget, "memory_in_use", lambda *_, **__: 290e6)
    assert run(line, LOG).code == 0
    outcome = run(f"{line} --idle 1h", LOG)
    assert found(outcome) == [("c1", 0, 0, 0)]
    assert "2 cases ended early" in outcome.err
    monkeypatch.setattr(budget, "memory_in_use", lambda *_, **__: 310e6)
    outcome = run(line, LOG)
    assert (outcome.code, outcome.out) == (3, "")
    assert "2 pending" in outcome.err
    assert "needs more than --memory 300MB for 3 open cases" in outcome.err


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
@pytest.mark.parametrize("is_interrupted", [True, False])
def test_a_live_pipe_ends_by_ctrl_c_or_a_closed_stdout(is_interrupted):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-m", "ltlkit", "monitor", "G a"],
        bufsize=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as process:
        process.stdin.write(b"a,b\n0,1\n")
        assert b"step 0" in process.stdout.readline()
        if is_interrupted:
            process.send_signal(signal.SIGINT)
        else:
            process.stdout.close()
            process.stdin.write(b"0,1\n")
        assert process.wait(30) == (130 if is_interrupted else 1)
        said = process.stderr.read()
    assert said.startswith(b"1 row of 1 case: 1 exception") if is_interrupted else not said


def test_an_event_that_never_came_is_named(run):
    assert "the event 'aks' has not occurred" in run("monitor 'G(aks -> F answer)'", LOG).err
