"""Runs the examples of each page, in order, in a folder that holds a copy of specs/.

`console` blocks run in bash and `pycon` blocks in doctest; `...` in their output matches anything.
Outside the README, a command of ltlkit that needs no shell runs in this process, which is quicker.
A block with title="NAME" is saved as that file. A page that reads $DATA needs the public data,
and one that runs a simulator is skipped without it.
"""

import doctest
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from ltlkit.cli import app
from tests.conftest import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("plugins/*/README.md")])
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
CODE = re.compile(r"`[^`\n]+`")
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PLAIN_COMMAND = re.compile(r"ltlkit (?:[\w ./:,=-]|'[^']*')*")
SIMULATOR = re.compile(r"^\$ (iverilog|verilator) ", re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# A model of Verilator's runs for a moment, so optimising it would take far longer than it saves.
UNOPTIMISED = {"MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"}


def in_bash(command):
    """Give the exit code of a command, and all that it prints."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", f"exec 2>&1; {command}"],
        env=os.environ | UNOPTIMISED | {"PATH": path},
        stdout=subprocess.PIPE,
        text=True,
    )
    return done.returncode, done.stdout


def in_process_if_plain(command):
    if not PLAIN_COMMAND.fullmatch(command):
        return in_bash(command)
    terminal = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with redirect_stdout(terminal), redirect_stderr(terminal), pytest.raises(SystemExit) as end:
        app(shlex.split(command)[1:], prog_name="ltlkit")
    return end.value.code, terminal.buffer.getvalue().decode()


def run_console(block, run):
    for command, expected in COMMAND.findall(block):
        if command.startswith("cd "):
            os.chdir(command.removeprefix("cd "))
            continue
        code, output = run(command)
        matches = doctest.OutputChecker().check_output(expected, output, FLAGS)
        assert matches, f"$ {command}\n{output}"
        assert code in (0, 1, 3) or "error" in expected, f"$ {command}\n{output}"


def run_pycon(block, names):
    test = doctest.DocTestParser().get_doctest(block, names, "example", None, 0)
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False)
    names.update(test.globs)
    assert not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_and_links(page, write):
    text, names = page.read_text(), {}
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", CODE.sub("", BLOCK.sub("", text))):
        assert (page.parent / target).exists(), target
    if (
        "$DATA" in "".join(code for kind, _, code in BLOCK.findall(text) if kind == "console")
        and "DATA" not in os.environ
    ):
        pytest.skip("set DATA to the folder of public data")
    for simulator in SIMULATOR.findall(text):
        if not shutil.which(simulator):
            pytest.skip(f"install {simulator}")
    shutil.copytree(ROOT / "specs", "specs")
    for language, title, block in BLOCK.findall(text):
        if title:
            write(title, block)
        elif language == "console":
            run_console(block, in_bash if page == ROOT / "README.md" else in_process_if_plain)
        elif language == "pycon":
            run_pycon(block, names)


def test_the_menu_of_the_site_lists_just_the_pages_that_exist():
    listed = re.findall(r"- (\S+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(ROOT / "docs" / name for name in listed) == sorted(ROOT.glob("docs/**/*.md"))


def test_the_notebook_runs_and_draws_its_plots(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tutorials/data-frames.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert any("image/png" in data for data in shown)
    pages = [data["text/html"] for data in shown if "text/html" in data]
    assert any("<svg" in page and "G(level &gt; 7 -&gt; F[0,3] alarm)" in page for page in pages)
