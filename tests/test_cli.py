import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ltlkit import Uncertainty, equivalent, parse, read_traces
from tests import reference
from tests.conftest import ROOT

TASK = "0,0;1,0\n1,1\n---\n0,0;0,1\n0,1\n---\n---\na,b\n"


@pytest.fixture
def hvac(tmp_path):
    shutil.copytree(ROOT / "specs" / "hvac", tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
def test_robust_recovers_the_hvac_formula(run, hvac, solver):
    outcome = run(f"learn --learner robust --solver {solver}")
    assert outcome.code == 0
    assert equivalent(outcome.out.splitlines()[0], "G((hot & Occ) -> X AC)")


def test_check_reports_the_traces_that_the_noise_broke(run, hvac):
    formula, sample = parse("G((hot & Occ) -> X AC)"), read_traces("traces")
    wrong = [trace.id for trace in sample if reference.holds(formula, trace.steps) != trace.label]
    noise = Uncertainty.of(1, "AC:3-4")
    doubtful = []
    for trace in sample:
        estimates = reference.estimates(trace, sample.atoms, noise)
        if {reference.holds(formula, steps) for _, steps in estimates} == {True, False}:
            doubtful.append(trace.id)
    broken = run("check spec.ltl traces/ --json")
    assert (broken.code, broken.json["unexpected"], broken.json["undecided"]) == (1, wrong, [])
    allowed = run("check spec.ltl traces/ --uncertain AC:3-4 --json")
    assert (allowed.code, allowed.json["unexpected"]) == (3, [])
    assert allowed.json["undecided"] == doubtful
    listed = run("check spec.ltl traces/").out.partition("4 traces not as expected:")[2]
    assert [line.split() for line in listed.strip().splitlines()] == [
        [name, "negative", "satisfied"] for name in wrong
    ]


def test_a_learner_says_which_defaults_it_ignores(run, hvac):
    outcome = run("learn --learner exact --max-size 2")
    assert (outcome.code, outcome.out) == (1, "none: proved: no formula of size 2 or less fits\n")
    for note in "exact ignores uncertain, flips", "taking require":
        assert f"{note} from ltlkit.toml" in outcome.err


def test_learn_prints_the_contract_keys_and_writes_a_spec_that_checks(run, write):
    write("t.trace", TASK)
    result = run("learn t.trace --solver z3 --json -o out/spec.ltl").json
    expected = {
        **{"formula": "F a", "status": "minimal", "size": 2, "tree_size": 2, "loss": 0},
        **{"misclassified": [], "repairs": [], "ambiguous": 0, "alternatives": []},
        **{"learner": "exact", "solver": "z3"},
    }
    assert result.items() >= expected.items()
    assert result.keys() >= {"reason", "seconds"}
    assert Path("out/spec.ltl").read_text() == "F a\n"
    checked = run("check out/spec.ltl t.trace --json")
    assert checked.code == 0
    traces = checked.json["results"][0]["traces"]
    assert [(trace["id"], trace["label"], trace["verdict"]) for trace in traces] == [
        ("t.trace:1", "positive", "satisfied"),
        ("t.trace:2", "positive", "satisfied"),
        ("t.trace:4", "negative", "violated"),
        ("t.trace:5", "negative", "violated"),
    ]


@pytest.mark.parametrize(
    ("flags", "code", "status", "reason"),
    [
        ("--max-size 1", 1, "none", "proved: no formula of size 1 or less fits"),
        ("--timeout 0.000001", 3, "unknown", "timed out after 1e-06 s"),
    ],
)
def test_exit_codes_tell_none_from_unknown(run, write, flags, code, status, reason):
    write("t.trace", TASK)
    outcome = run(f"learn t.trace --solver z3 {flags} --json -o spec.ltl")
    assert (outcome.code, outcome.json["status"], outcome.json["formula"]) == (code, status, None)
    assert outcome.json["reason"].startswith(reason)
    assert not Path("spec.ltl").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("learn t.trace --max-loss 1.5", "--max-loss must be a share between 0 and 1"),
        ("learn t.trace --kappa nan", "--max-loss must be a share"),
        ("learn t.trace --uncertain a:7-9", "outside every trace"),
        ("learn t.trace --uncertain a:1-0", "ends before it starts"),
        ("learn t.trace --require aa", "did you mean 'a'"),
        ("learn t.trace --operators F,Z", "'Z' is not an operator"),
        ("learn t.trace --top 0", "--top must be"),
        ("learn t.trace --solver z4", "unknown solver"),
        ("learn t.trace --solver yices", "pysmt-install --yices"),
        ("learn t.trace --learner exakt", "did you mean 'exact'"),
        ("learn one.trace --learner search", "no negative trace in one.trace"),
        ("learn missing.trace", "missing.trace: no such file"),
        ("learn t.trace -o t.trace/spec.ltl --solver z3", "cannot be written"),
        ("check GFa t.trace", "did you mean `G F a`"),
        ("check missing.ltl t.trace", "missing.ltl: cannot be read"),
        ("check 'G F' t.trace", "formula:1:4"),
        ("check a t.trace --dialect spit", "did you mean 'spot'"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, write, line, message):
    write("t.trace", TASK)
    write("one.trace", "1\n---\n")
    outcome = run(line)
    assert outcome.code == 2
    errors = [line for line in outcome.err.splitlines() if line.startswith("error: ")]
    assert len(errors) == 1 and message in errors[0], outcome.err


def test_learners_and_solvers_are_listed(run):
    for kind, names in ("learners", {"exact", "maxsat", "robust"}), ("solvers", {"z3", "cvc5"}):
        assert {
            item["name"] for item in run(f"{kind} --json").json[kind] if item["available"]
        } >= names
    supports = {item["name"]: item["supports"] for item in run("learners --json").json["learners"]}
    noise = {"max_loss", "flips", "unknowns"}
    assert noise.intersection(supports["exact"]) == set()
    assert noise.intersection(supports["maxsat"]) == {"max_loss"}
    assert noise.intersection(supports["robust"]) == noise
    assert ["z3", "available"] in [line.split() for line in run("solvers").out.splitlines()]


@pytest.mark.parametrize("arguments", [["--help"], ["check", "F a", "t.trace"]])
def test_help_and_check_load_neither_a_solver_nor_the_kernels(write, arguments):
    write("t.trace", TASK)
    command = [sys.executable, "-X", "importtime", "-m", "ltlkit", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"z3", "cvc5", "pysmt", "ltlkit.native"}


@pytest.mark.parametrize(
    "line",
    [
        "learn traces/t.trace -o traces/t.trace",
        "learn -o traces/t.trace",
        "check s.ltl --html s.ltl",
        "check s.ltl traces --html traces/../traces/t.trace",
        "convert traces/t.trace -o traces/t.trace",
        "convert traces -o traces --force",
        "generate s.ltl --to trace -o s.ltl",
    ],
)
def test_no_command_writes_over_its_input(run, write, line):
    traces, spec = write("traces/t.trace", "1\n---\n0\n"), write("s.ltl", "x0")
    outcome = run(line)
    assert (outcome.code, outcome.out) == (2, "")
    assert f"{line.removesuffix(' --force').split()[-1]}: is read by this command" in outcome.err
    assert (traces.read_text(), spec.read_text()) == ("1\n---\n0\n", "x0")


def test_a_spec_saved_in_spots_dialect_keeps_its_meaning(run, write):
    write("t.trace", "0;1\n---\n0;0\n")
    run("learn t.trace --solver z3 --operators WX --dialect spot -o s.ltl")
    assert Path("s.ltl").read_text() == "# dialect: spot\nX x0\n"
    assert run("equiv s.ltl 'WX x0' --json").json["relation"] == "equivalent"
    assert run("equiv s.ltl 'X x0' --json").json["relation"] == "weaker"


def test_a_flag_wins_over_a_configured_learner_that_cannot_honour_it(run, write):
    write("traces/t.trace", "1\n---\n0\n")
    write("ltlkit.toml", '[learn]\nlearner = "search"')
    outcome = run("learn --solver z3 --json")
    assert [outcome.json[key] for key in ("learner", "solver", "formula")] == ["exact", "z3", "x0"]
    assert "not using search from ltlkit.toml, as it has no --solver" in outcome.err


@pytest.mark.parametrize(
    ("line", "code", "hint"),
    [
        ("equiv GFa 'G F a'", 1, "did you mean `G F a`"),
        ("check t.csv 'G a'", 2, "this is a file of traces, where a spec is expected"),
        ('check h t.csv --define "h = a == ‘on’"', 2, "quotes must be plain"),
        ("learn t.csv --solver z3", 0, "--flips 0 allows none"),
    ],
)
def test_common_slips_get_a_hint(run, write, line, code, hint):
    write("t.csv", "case,a,label\nx,?,1\ny,0,0\n")
    outcome = run(line)
    assert outcome.code == code
    assert hint in outcome.err
