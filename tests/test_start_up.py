"""An easy command loads no heavy package that it does not use, in any of its processes."""

import subprocess
import sys

import pytest

from ltlkit import generate, write_traces
from ltlkit.logic.grammar import lark_parser, lex

EASY = "G(a -> F b)"
HEAVY = {"polars", "oxidd", "rich", "pysmt", "z3", "importlib.metadata", "tomllib"}
HEAVY |= {"ltlkit.rules", "ltlkit.monitoring", "ltlkit.logic.declare", "ltlkit.checking.explain"}


@pytest.mark.parametrize(
    ("words", "needed", "unneeded"),
    [
        (["learn"], "ltlkit.engine.enumerator", {"ltlkit.checking.check"}),
        (["check", EASY], "ltlkit.checking.check", {"multiprocessing", "ltlkit.engine"}),
    ],
)
def test_an_easy_command_loads_nothing_heavy(tmp_path, words, needed, unneeded):
    write_traces(generate(EASY, count=100, length=10), path := tmp_path / "easy.trace")
    command = [sys.executable, "-X", "importtime", "-m", "ltlkit", *words, path]
    done = subprocess.run(command, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and EASY in done.stdout
    assert needed in loaded
    assert not loaded & (HEAVY | unneeded)


def test_the_shared_lexer_reads_two_texts_at_once_as_lark_does():
    texts = "G(a -> F[0,3] b) # why\nx > 1", 'let c = "d"\n!c U e'
    expected = zip(*map(lark_parser().lex, texts), strict=False)
    found = zip(*map(lex, texts), strict=False)
    assert repr(list(found)) == repr(list(expected))
