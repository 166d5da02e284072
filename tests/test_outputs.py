"""No output loses a file. Every device and pipe here is made in the test's own folder."""

import os
import signal
import stat
import sys
from pathlib import Path

import pytest

import ltlkit
from ltlkit import Candidate, InputError, Interrupted, Sample, parse, read_spec
from ltlkit.runtime.outputs import replacing
from ltlkit.session import runner
from tests.test_processes import command

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="makes devices and sends signals")

TASK = "0;1\n---\n0;0\n"
SAMPLE = Sample.of(["-;a"], ["-;-"])
COMMANDS = {
    "learn t.trace -o": b"x0",
    "learn t.trace --html": b"<html",
    "check 'F x0' t.trace --html": b"<html",
    "convert t.trace --to trace -o": b"---",
    "generate a --count 2 --to trace -o": b"---",
}
"""Each command that writes, with a piece of what it writes."""
FUNCTIONS = [
    lambda path: read_spec("F a").write(path),
    lambda path: ltlkit.write_traces(SAMPLE, path, format="trace"),
    lambda path: ltlkit.write_html(ltlkit.check("F a", SAMPLE), path),
]


@pytest.fixture(autouse=True)
def task(write):
    write("t.trace", TASK)


def names():
    return sorted(map(str, Path().rglob("*")))


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def device(name, minor):
    """Make a device of our own: minor 3 swallows everything, and 7 is always full."""
    try:
        os.mknod(name, stat.S_IFCHR | 0o666, os.makedev(1, minor))
        Path(name).open("wb").close()
    except PermissionError:
        pytest.skip("this user may not make a device")
    return Path(name)


@pytest.mark.parametrize("line", [*COMMANDS, "convert t.trace -o"])
def test_a_pipe_is_written_through(run, line):
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert run(f"{line} pipe").code == 0
        assert COMMANDS.get(line, b"---") in reader.read()
    assert Path("pipe").is_fifo() and names() == ["pipe", "t.trace"]


def test_a_device_stays_one_and_may_take_both_outputs(run):
    sink, full = device("sink", 3), device("full", 7)
    assert run("learn t.trace -o sink --html sink").code == 0
    for function in FUNCTIONS:
        function(sink)
        with pytest.raises(InputError, match="full: cannot be written: No space left"):
            function(full)
    assert sink.is_char_device() and full.is_char_device()


def test_a_link_to_stdout_adds_to_the_file_that_stdout_is(write):
    log = write("log", "earlier\n")
    Path("stdout").symlink_to(log)
    with log.open("a") as stdout:
        assert command("convert t.trace -o stdout", stdout=stdout)[0] == 0
    assert log.read_text().startswith("earlier\n0;1\n---\n0;0\n")
    assert "wrote" not in log.read_text()


@pytest.mark.parametrize("line", COMMANDS)
def test_a_private_file_stays_private_and_a_read_only_one_is_refused(run, write, line):
    private, locked = write("private", "old"), write("locked", "old")
    private.chmod(0o600)
    locked.chmod(0o444)
    assert run(f"{line} private").code == 0
    assert mode(private) == 0o600 and COMMANDS[line] in private.read_bytes()
    refusal = run(f"{line} locked")
    assert (refusal.code, refusal.out) == (2, "")
    assert refusal.err == "error: locked: cannot be written: it is read-only\n"
    assert locked.read_text() == "old"


@pytest.mark.parametrize("function", FUNCTIONS)
def test_functions_keep_links_owners_and_modes(write, function):
    path = write("n" * 255, "old")
    Path("link").symlink_to(path)
    owner = (1234, 5678) if os.getuid() == 0 else (os.getuid(), os.getgid())
    os.chown(path, *owner)
    path.chmod(0o640)
    function("link")
    assert Path("link").is_symlink() and path.read_text() != "old"
    assert (mode(path), path.stat().st_uid, path.stat().st_gid) == (0o640, *owner)
    path.chmod(0o440)
    with pytest.raises(InputError, match="read-only"):
        function(path)


def test_nobody_else_can_read_an_output_while_it_is_made():
    with replacing(Path("new")) as scratch:
        scratch.write_text("secret")
        assert mode(scratch.parent) == 0o700
    assert mode("new") == mode("t.trace")


def test_a_folder_keeps_its_modes_and_its_read_only_files(run):
    run("convert t.trace -o out")
    Path("out").chmod(0o700)
    Path("out/positive/0.csv").chmod(0o600)
    assert run("convert t.trace -o out --force").code == 0
    assert (mode("out"), mode("out/positive/0.csv")) == (0o700, 0o600)
    Path("out/positive/0.csv").chmod(0o400)
    assert "0.csv is read-only" in run("convert t.trace -o out --force").err


def test_a_folder_comes_back_if_the_new_one_cannot_take_its_place(write, monkeypatch):
    def rename(path, target):
        if path.name == "out" and (path / "new").exists():
            raise KeyboardInterrupt
        return os.rename(path, target)  # noqa: PTH104

    write("out/old", "kept")
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(KeyboardInterrupt), replacing(Path("out")) as scratch:
        scratch.mkdir()
        (scratch / "new").touch()
    assert names() == ["out", "out/old", "t.trace"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("learn t.trace -o x --html x", "x: is needed for two outputs"),
        ("learn t.trace -o x --html folder/../x/page.html", "x: is needed for two outputs"),
        ("learn t.trace --from s.ltl --html s.ltl", "s.ltl: is read by this command"),
        ("learn t.trace --template s.ltl -o s.ltl", "s.ltl: is read by this command"),
        ("learn t.trace -o folder", "folder: cannot be written: it is a folder"),
        ("learn t.trace -o t.trace/new/s.ltl", "cannot be written: Not a directory"),
        ("learn t.trace -o loop", "loop: cannot be written"),
        ("check a missing.csv --html t.trace/page.html", "cannot be written"),
        ("convert missing.csv -o t.trace/out.csv", "cannot be written"),
        ("generate 'G(' -o t.trace/out.csv", "cannot be written"),
        ("evaluate missing.toml -o t.trace/results", "cannot be written"),
    ],
)
def test_a_bad_output_is_refused_before_any_work(run, write, line, cause):
    write("s.ltl", "F x0")
    write("folder/file", "")
    Path("loop").symlink_to("loop")
    before, outcome = names(), run(line)
    assert (outcome.code, outcome.out, outcome.err.count("\n"), names()) == (2, "", 1, before)
    assert cause in outcome.err


@pytest.fixture
def ctrl_c(monkeypatch):
    """Interrupt each run as soon as it has a formula."""

    def follow(run, *_):
        run.referee.enter(Candidate(parse("F x0")))
        raise KeyboardInterrupt

    monkeypatch.setattr(runner.Run, "_follow", follow)


def test_an_interrupted_run_marks_its_draft_and_keeps_what_exists(run, write, ctrl_c):
    spec, page = write("s.ltl", "good"), write("p.html", "good")
    for draft in "s.draft.ltl", "s.draft-2.ltl":
        outcome = run("learn t.trace -o s.ltl --html p.html")
        assert outcome.code == 130 and f"the draft goes to {draft}" in outcome.err
        assert Path(draft).read_text().startswith("# draft")
        assert read_spec(draft).formula == parse("F x0")
    assert spec.read_text() == page.read_text() == "good"
    assert "interrupted" in Path("p.draft.html").read_text()
    run("learn t.trace -o new.ltl")
    assert Path("new.ltl").read_text().startswith("# draft")


def test_a_program_that_saves_a_draft_gets_the_mark_too(ctrl_c):
    with pytest.raises(Interrupted) as caught:
        ltlkit.learn("t.trace")
    for name in "s.ltl", "s.decl":
        caught.value.result.spec.write(name)
        assert Path(name).read_text().startswith("# draft")
        assert read_spec(name).formula == parse("F x0")


def test_a_spec_that_is_made_from_a_draft_is_not_marked(run, write):
    ltlkit.Spec(read_spec("F x0").rules, is_draft=True).write("s.ltl")
    assert run("learn t.trace --from s.ltl -o s.ltl").code == 0
    assert Path("s.ltl").read_text() == "F x0\n"


@pytest.mark.parametrize(("output", "name"), [("new/out", "SIGTERM"), ("out.trace", "SIGHUP")])
def test_a_signal_in_the_middle_of_writing_leaves_nothing(output, name):
    before = f"""
import signal, ltlkit.io.write
signal.signal(signal.{name}, signal.SIG_DFL)
ltlkit.io.write._read_back = lambda *_: signal.raise_signal(signal.{name})"""
    environment = os.environ | {"TMPDIR": str(Path.cwd())}
    code, _, _ = command(f"convert t.trace -o {output}", before, env=environment)
    assert (code, names()) == (-getattr(signal, name), ["t.trace"])


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("line", ["--version", "convert t.trace"])
def test_stdout_on_a_full_disk_is_one_clear_error(write, line, unbuffered):
    # Files may grow to 100 bytes, so a part of the output still fits.
    before = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with write("out", "x" * 95).open("a") as stdout:
        code, _, err = command(line, before, stdout=stdout, env=environment)
    assert (code, err) == (3, "error: the output cannot be written: File too large\n")


def test_suggested_commands_can_be_pasted_when_a_name_starts_with_a_dash(run, write):
    write("-x.trace", TASK)
    for line in "learn ./-x.trace", "learn ./-x.trace -o ./-s.ltl":
        assert run(run(line).err.rpartition(": ltlkit ")[2]).code == 0
    assert "`ltlkit learn ./-e/traces`" in run("example ./-e").out


def test_convert_names_a_column_that_only_a_definition_read(run, write):
    write("t.csv", "case,T\nx,30\n")
    assert "the columns T" in run("convert t.csv --define 'hot = T > 26' -o o.csv").err
