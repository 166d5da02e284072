"""The package as a whole: its wheel, its help, and its reference pages."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import typer
from packaging.tags import sys_tags
from packaging.utils import parse_wheel_filename

import ltlkit
from ltlkit.cli import app
from tests.conftest import ROOT

COMMANDS = typer.main.get_command(app).commands


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def python_in_site(*arguments):
    """Run Python with the package that is unpacked in the folder `site`."""
    env = os.environ | {"PYTHONPATH": str(Path("site").resolve())}
    command = [sys.executable, "-B", *arguments]
    return subprocess.run(command, env=env, capture_output=True, text=True)


def test_the_wheel_has_a_tag_that_can_be_published_and_installed(wheel):
    (tag,) = parse_wheel_filename(wheel.name)[3]
    assert tag in sys_tags()
    assert tag.platform.startswith(("manylinux_", "musllinux_", "macosx_", "win_"))


def test_an_install_that_cannot_load_its_kernels_says_so_and_compiles_nothing(wheel, write):
    zipfile.ZipFile(wheel).extractall("site")
    shutil.rmtree("site/ltlkit/native/built")
    before = set(Path().rglob("*"))
    done = python_in_site("-m", "ltlkit", "learn", "site/ltlkit/specs/hvac/traces", "-o", "out.ltl")
    assert done.returncode == 3
    assert "the kernels could not be loaded" in done.stdout + done.stderr
    assert "install ltlkit again with pip" in done.stdout + done.stderr
    assert set(Path().rglob("*")) == before


def test_the_wheel_holds_its_data_and_works_outside_the_checkout(wheel, write):
    zipfile.ZipFile(wheel).extractall("site")
    script = """
import ltlkit, ltlkit.cli
assert "site" in ltlkit.__file__
ltlkit.cli.app(["example", "hvac"], standalone_mode=False)
assert ltlkit.learn(ltlkit.generate("F a", count=20)).formula
ltlkit.write_html(ltlkit.check("hvac/spec.ltl", "hvac/traces"), "page.html")
print(len(ltlkit.pattern_catalogue().rules))
"""
    done = python_in_site("-c", script)
    assert done.stdout.splitlines()[-1:] == ["25"], done.stderr


def test_the_example_overwrites_nothing(run, write):
    write("mine/spec.ltl", "F a")
    assert run("example mine").code == 2
    assert Path("mine/spec.ltl").read_text() == "F a"


def test_the_version(run):
    assert run("--version").out == f"ltlkit {ltlkit.__version__}\n"


def test_shell_completion():
    variables = {
        "_LTLKIT_COMPLETE": "complete_bash",
        "COMP_WORDS": "ltlkit learn --max",
        "COMP_CWORD": "2",
    }
    command = [sys.executable, "-m", "ltlkit"]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert sorted(done.stdout.split()) == ["--max-loss", "--max-rules", "--max-size"]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_and_its_flags_are_in_the_reference(run, name):
    assert f"Example: ltlkit {name}" in run(f"{name} --help").out
    reference = (ROOT / "docs/reference/commands.md").read_text()
    flags = [
        flag for param in COMMANDS[name].params for flag in param.opts if flag.startswith("--")
    ]
    assert [word for word in (f"`{name}", *flags) if word not in reference] == []


def test_each_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs/reference/api.md").read_text()
    assert all(getattr(ltlkit, name) for name in ltlkit.__all__)
    assert [name for name in ltlkit.__all__ if f"`{name}" not in reference] == []


def test_each_operator_is_in_the_reference():
    reference = (ROOT / "docs/reference/api.md").read_text()
    assert [op.name for op in ltlkit.Op if f"`{op.name}`" not in reference] == []
