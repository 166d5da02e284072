import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ltlkit import equivalent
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
    broken = run("check spec.ltl traces/ --json")
    assert broken.code == 1
    allowed = run("check spec.ltl traces/ --uncertain AC:3-4 --json")
    assert (allowed.code, allowed.json["unexpected"]) == (3, [])
    assert set() < set(broken.json["unexpected"]) <= set(allowed.json["undecided"])
    assert broken.json["unexpected"][0] in run("check spec.ltl traces/").out


def test_a_learner_says_which_defaults_it_ignores(run, hvac):
    assert "exact ignores flips from" in run("learn --learner exact --max-size 2").err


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
    first = {"id": "t.trace:1", "label": "positive", "verdict": "satisfied"}
    assert checked.json["results"][0]["traces"][0].items() >= first.items()


@pytest.mark.parametrize(("flags", "code"), [("--max-size 1", 1), ("--timeout 0.000001", 3)])
def test_exit_codes_tell_none_from_unknown(run, write, flags, code):
    write("t.trace", TASK)
    assert run(f"learn t.trace --solver z3 {flags}").code == code


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("learn t.trace --max-loss 1.5", "--max-loss must be a share between 0 and 1"),
        ("learn t.trace --kappa nan", "--max-loss must be a share"),
        ("learn t.trace --uncertain a:7-9", "outside every trace"),
        ("learn t.trace --uncertain a:1-0", "ends before it starts"),
        ("learn t.trace --require A", "did you mean 'a'"),
        ("learn t.trace --operators F,Y", "'Y' is not an operator"),
        ("learn t.trace --top 0", "--top must be"),
        ("learn t.trace --solver z4", "unknown solver"),
        ("learn t.trace --solver yices", "pysmt-install --yices"),
        ("learn t.trace --learner exakt", "did you mean 'exact'"),
        ("learn one.trace", "no negative trace in one.trace"),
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
    assert message in outcome.err


def test_learners_and_solvers_are_listed(run):
    for kind, names in ("learners", {"exact", "maxsat", "robust"}), ("solvers", {"z3", "cvc5"}):
        assert {
            item["name"] for item in run(f"{kind} --json").json[kind] if item["available"]
        } >= names


@pytest.mark.parametrize("arguments", [["--help"], ["check", "F a", "t.trace"]])
def test_help_and_check_load_neither_a_solver_nor_numba(write, arguments):
    write("t.trace", TASK)
    command = [sys.executable, "-X", "importtime", "-m", "ltlkit", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"z3", "cvc5", "pysmt", "numba"}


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
    assert "is read by this command" in run(line).err
    assert (traces.read_text(), spec.read_text()) == ("1\n---\n0\n", "x0")


def test_a_spec_saved_in_spots_dialect_keeps_its_meaning(run, write):
    write("t.trace", "0;1\n---\n0;0\n")
    run("learn t.trace --solver z3 --operators WX --dialect spot -o s.ltl")
    assert run("equiv s.ltl 'WX x0'").code == 0


def test_a_flag_wins_over_a_configured_learner_that_cannot_honour_it(run, write):
    write("traces/t.trace", "1\n---\n0\n")
    write("ltlkit.toml", '[learn]\nlearner = "search"')
    assert run("learn --solver z3 --json").json["learner"] == "exact"


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("equiv GFa 'G F a'", "did you mean `G F a`"),
        ("check t.csv 'G a'", "this is a file of traces, where a spec is expected"),
        ("check h t.csv --define \"h = a == 'on'\"", "plain double quotes"),
        ("learn t.csv --solver z3", "--flips 0 allows none"),
    ],
)
def test_common_slips_get_a_hint(run, write, line, hint):
    write("t.csv", "case,a,label\nx,?,1\ny,0,0\n")
    assert hint in run(line).err
