"""Third-party packages, good and bad, as an installer would leave them."""

import ast
import sys

import pytest

import ltlkit
from ltlkit.session import registry
from tests.conftest import ROOT

GOOD = '''
from ltlkit import Candidate
from ltlkit import parse
print("chatter")

class Learner:
    """Says what it is told."""
    supports = frozenset()

    def prepare(self, problem):
        while problem.options.get("hang"):
            pass

    def learn(self, problem):
        print("more chatter")
        yield Candidate(parse(problem.options.get("say", "F x0")))
'''


@pytest.fixture
def install(write, monkeypatch, tmp_path):
    write("t.trace", "0;1\n---\n0;0\n")
    (tmp_path / "site").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site")
    installed = []

    def install(package, name, code):
        installed.append(package)
        write(f"site/{package}.py", code)
        write(f"site/{package}-1.dist-info/METADATA", f"Name: {package}\nVersion: 1\n")
        points = f"[ltlkit.learners]\n{name} = {package}:Learner\n"
        write(f"site/{package}-1.dist-info/entry_points.txt", points)

    yield install
    for package in installed:
        sys.modules.pop(package, None)


def listed(run):
    return {info["name"]: info for info in run("learners --json").json["learners"]}


def test_options_reach_a_plugin_and_its_prints_stay_out_of_stdout(run, install):
    install("parrot", "parrot", GOOD)
    assert listed(run)["parrot"]["description"] == "Says what it is told."
    assert (
        run("learn t.trace --learner parrot --option 'say=X x0' --json").json["formula"] == "X x0"
    )
    assert "KEY=VALUE" in run("learn t.trace --learner parrot --option say").err
    assert "did you mean 'patience'" in run("learn t.trace --option patiense=2").err


def test_a_wrong_formula_or_a_hang_names_the_plugin_and_gives_no_answer(run, install):
    install("parrot", "parrot", GOOD)
    for option, cause in ("say=x0", "has loss"), ("hang=1", "timed out"):
        outcome = run(f"learn t.trace --learner parrot --option {option} --timeout 1")
        assert outcome.code == 3
        assert "parrot" in outcome.out and cause in outcome.out


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("raise SystemExit(4)", "SystemExit"),
        ("import os; os._exit(7)", "died (exit code 7)"),
        ("while True: pass", "timed out"),
        ("class Learner: supports = {'magic'}", "unknown features: magic"),
        ("class Learner: supports = set()", "no learn method"),
    ],
)
def test_a_plugin_that_fails_to_import_breaks_nothing_else(run, install, monkeypatch, code, reason):
    monkeypatch.setattr(registry, "SECONDS_TO_IMPORT", 2 if reason == "timed out" else 60)
    install("broken", "broken", code)
    infos = listed(run)
    assert infos["exact"]["available"] and not infos["broken"]["available"]
    assert reason in infos["broken"]["reason"]
    assert "'broken' is not available" in run("learn t.trace --learner broken").err
    assert run("learn t.trace --learner exact").code == 0


def test_name_clashes_are_reported(run, install):
    for package, name in ("one", "twin"), ("two", "twin"), ("usurper", "exact"):
        install(package, name, GOOD)
    assert "name clash" in listed(run)["twin"]["reason"]
    assert run("learn t.trace --learner twin").code == 2
    outcome = run("learn t.trace --learner exact --json")
    assert (outcome.json["status"], "ltlkit, usurper" in outcome.err) == ("minimal", True)


def test_a_plugin_takes_part_in_an_experiment_by_name(install, write):
    install("parrot", "parrot", GOOD)
    rows = ltlkit.evaluate(write("e.toml", 'truths = ["F x0"]\nlearners = ["parrot"]'))
    assert [(row["learner"], row["equivalent"]) for row in rows] == [("parrot", True)]


def test_the_shipped_plugins_import_only_the_public_api():
    sources = [path.read_text() for path in ROOT.glob("plugins/*/src/**/*.py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    imports = [
        n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.split(".")[0] == "ltlkit"
    ]
    assert {node.module for node in imports} == {"ltlkit"}
    assert {alias.name for node in imports for alias in node.names} <= set(ltlkit.__all__)


def test_a_plugin_that_raises_is_located_and_is_an_error_in_an_experiment(run, install, write):
    install("parrot", "parrot", GOOD.replace('print("more chatter")', "()[0]"))
    assert "parrot.py:15" in run("learn t.trace --learner parrot").out
    write("e.toml", 'truths = ["F x0"]\nlearners = ["parrot"]')
    outcome = run("evaluate e.toml --json")
    assert outcome.json["rows"][0]["status"] == "error"
    assert "1 run ended in an error" in outcome.err
