import gc
import json
import shlex
import signal
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from ltlkit.cli import app
from ltlkit.session import registry

ROOT = Path(__file__).parent.parent

# A shell ignores Ctrl-C for its background jobs, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
# As in the command line. The tests keep many formulas, which each full collection has to visit.
gc.set_threshold(200_000)


@pytest.fixture(scope="session", autouse=True)
def installed_learners():
    """Look for the installed learners once, except where a test has put more on the path.

    Each look reads every package, and starts a process for each plugin that is not yet imported.
    """
    path, look = list(sys.path), registry._entry_points
    found = look()
    for name in found.keys() & {"patterns", "tree"}:
        found[name][0].load()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "_entry_points", lambda: found if sys.path == path else look())
        yield


@pytest.fixture(scope="session", autouse=True)
def commands_built_once():
    """Typer would build all commands and their flags anew for each line that it runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("typer.testing._get_command", cache(get_command))
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(line, stdin=None):
        result = CliRunner().invoke(app, shlex.split(line), input=stdin, catch_exceptions=False)
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file into the folder in which commands run."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
