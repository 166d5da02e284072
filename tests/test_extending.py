"""Adding an operator, a format or an option takes one table entry. Each test adds one to a copy."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from ltlkit import InputError, Op, Sample, learn
from tests.conftest import ROOT

NEW_ROWS = """
    BEFORE = Operator("B ≺", Precedence.TEMPORAL, lambda a, b: ~Op.UNTIL(~a, b), temporal=True)
    SOON = Operator("N", Precedence.PREFIX, lambda a: a | Op.NEXT(a), temporal=True)
    OPAQUE = Operator("Q", Precedence.PREFIX, temporal=True)
"""
NEW_OPTION = """
    zeal: int = option(1, whole(1), ENGINE, "N", "How hard to try.")
"""
PLUGIN = """
import ltlkit
class Echo:
    supports = frozenset()
    def learn(self, problem):
        yield ltlkit.Candidate(ltlkit.atom("a"), reason=f"zeal {problem.zeal}")
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Run Python with a copy of the package that has more rows in its tables."""
    root = tmp_path_factory.mktemp("extended")
    for folder in "ltlkit", "grammars", "specs":
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name, before, entry in (
        ("logic/formula.py", "\n    def __init__(self, row", NEW_ROWS),
        ("options.py", "\n    max_size:", NEW_OPTION),
        ("io/formats/registry.py", '    "lines": "lines",', '    "letters": "letters",\n'),
    ):
        path = root / "ltlkit" / name
        path.write_text(path.read_text().replace(before, entry + before, 1))
    texada = (root / "ltlkit/io/formats/texada.py").read_text().splitlines(keepends=True)
    imports = "".join(line for line in texada if line.startswith("from "))
    reader = re.search(r"def read\(.*?(?=```)", (ROOT / "CONTRIBUTING.md").read_text(), re.DOTALL)
    (root / "ltlkit/io/formats/letters.py").write_text(imports + reader[0])
    (root / "echo.py").write_text(PLUGIN)
    (root / "sample.trace").write_text("1;0\n---\n0;0\n---\n---\na\n")

    def python(*arguments):
        env = os.environ | {"PYTHONPATH": str(root)}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=root, env=env, capture_output=True, text=True)

    python.root = root
    return python


def test_a_new_operator_is_parsed_printed_checked_and_compared(extended):
    script = """
import json, ltlkit
texts = ["a ≺ b & c", "N N", "B B B", "N B N B", "G(N -> B)", "N U B", "N\\n(a)"]
sample = ltlkit.Sample.of(["a;b", "-"], ["b;a", "a,b"])
print(json.dumps({
    "printed": [str(ltlkit.parse(text)) for text in texts],
    "roots": [ltlkit.parse(text).op.name for text in texts],
    "rules": len(ltlkit.read_spec("N\\na B\\n  b").rules),
    "checked": bool(ltlkit.check("a B b", sample)),
    "same": bool(ltlkit.equivalent("a B b & N c", "a R !b & (c | X c)")),
}))
"""
    done = extended("-c", script)
    assert done.stderr == ""
    assert json.loads(done.stdout) == {
        "printed": ["(a B b) & c", "N N", "B B B", "N B N B", "G(N -> B)", "N U B", "N a"],
        "roots": ["AND", "SOON", "BEFORE", "BEFORE", "ALWAYS", "UNTIL", "SOON"],
        "rules": 2,
        "checked": True,
        "same": True,
    }


@pytest.mark.parametrize("learner", ["exact", "search", "likely"])
def test_a_learner_refuses_a_new_operator_by_name(extended, learner):
    flags = ["--learner", learner, "--operators", "F B"]
    done = extended("-m", "ltlkit", "learn", "sample.trace", *flags)
    assert done.returncode == 2
    assert f"{learner} does not support the operator B; it supports last ! X" in done.stderr


@pytest.mark.parametrize("command", [["check", "Q a", "sample.trace"], ["sat", "Q a"]])
def test_an_operator_with_no_meaning_is_refused_by_name(extended, command):
    done = extended("-m", "ltlkit", *command)
    assert done.returncode == 2
    assert "does not support the operator Q" in done.stderr


def test_a_plugin_gets_only_the_operators_that_it_declares():
    class OnlyF:
        supports = frozenset({"operators"})
        supported_operators = frozenset({Op.EVENTUALLY})

    with pytest.raises(InputError, match="OnlyF does not support the operator G U; it supports F"):
        learn(Sample.of("a", "-"), learner=OnlyF, operators="F G U")


def test_a_new_option_has_a_flag_a_keyword_a_key_help_and_validation(extended):
    help = extended("-m", "ltlkit", "learn", "--help").stdout
    assert "--zeal N How hard to try." in " ".join(help.split("its limits:")[1].split())
    refused = extended("-m", "ltlkit", "learn", "sample.trace", "--zeal", "0")
    assert "--zeal must be a whole number, 1 or more, not 0" in refused.stderr
    folder = extended.root / "configured"
    folder.mkdir()
    shutil.copy(extended.root / "sample.trace", folder / "own.trace")
    (folder / "ltlkit.toml").write_text("[learn]\nzeal = 3\n")
    script = """
import echo, ltlkit
print(ltlkit.learn("sample.trace", learner=echo.Echo, zeal=2).reason)
print(ltlkit.learn("configured/own.trace", learner=echo.Echo).reason)
"""
    assert extended("-c", script).stdout.splitlines() == ["zeal 2", "zeal 3"]


def test_a_new_format_is_read_by_its_suffix(extended):
    (extended.root / "words.letters").write_text("ab\nba\n")
    done = extended("-m", "ltlkit", "check", "F(a & X b)", "words.letters", "--json")
    assert json.loads(done.stdout)["unexpected"] == ["words.letters:2"]


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'max_los'"):
        learn(Sample.of("a", "-"), max_los=0.1)
