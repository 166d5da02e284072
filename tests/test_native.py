import ctypes
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from ltlkit import InputError, LimitError, generate, learn
from ltlkit.native import compiler, library
from ltlkit.native.threads import share_out, thread_count

LEARN_WITH_THE_PLAIN_VARIANT = """
import ltlkit, ltlkit.native.library
assert "kernels-plain" in repr(ltlkit.native.library.load_library())
sample = ltlkit.generate("G(a -> X b)", count=100, flips=1, seed=4)
for learner in "search", "likely", "rules":
    print(ltlkit.learn(sample, learner=learner, flips=1).formula)
"""


def test_the_plain_variant_gives_the_same_answers():
    command = [sys.executable, "-c", LEARN_WITH_THE_PLAIN_VARIANT]
    env = os.environ | {"LTLKIT_KERNELS": "plain"}
    printed = subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout
    sample = generate("G(a -> X b)", count=100, flips=1, seed=4)
    learners = "search", "likely", "rules"
    assert printed.splitlines() == [
        str(learn(sample, learner=x, flips=1).formula) for x in learners
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="compares with what Linux says")
def test_the_variant_is_the_best_that_the_processor_can_run(monkeypatch):
    monkeypatch.delenv("LTLKIT_KERNELS", raising=False)
    features = set(re.findall(r"\w+", Path("/proc/cpuinfo").read_text()))
    best = "avx2" if {"avx2", "popcnt"} <= features else "plain"
    assert f"kernels-{best}-" in repr(library.load_library.__wrapped__())


def test_a_variant_that_might_not_run_cannot_be_asked_for(monkeypatch):
    monkeypatch.setenv("LTLKIT_KERNELS", "avx2")
    with pytest.raises(InputError, match="LTLKIT_KERNELS must be plain or sanitized, not 'avx2'"):
        library.load_library.__wrapped__()


def test_in_a_checkout_a_damaged_library_is_built_again_and_an_outdated_one_removed(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(compiler, "BUILT", tmp_path)
    monkeypatch.setenv("LTLKIT_KERNELS", variant := "plain")
    monkeypatch.setitem(compiler.VARIANTS, variant, ["-O0"])  # That compiles sooner.
    (tmp_path / compiler.library_name(variant)).write_text("damaged")
    (tmp_path / f"kernels-{variant}-old.so").touch()
    assert isinstance(library.load_library.__wrapped__(), ctypes.CDLL)
    assert os.listdir(tmp_path) == [compiler.library_name(variant)]  # noqa: PTH208


def test_without_a_library_or_a_compiler_the_error_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "BUILT", tmp_path)
    monkeypatch.setattr(compiler, "ZIG", ["no-such-compiler"])
    monkeypatch.setenv("CC", "false")
    with pytest.raises(LimitError, match="install ltlkit again with pip"):
        library.load_library.__wrapped__()


@pytest.mark.parametrize("count", [0, 1, 2, 7, 1000])
@pytest.mark.parametrize("threads", [1, 2, 5])
def test_shared_work_covers_each_item_once_and_in_order(count, threads):
    owners = {}

    def job(part, thread):
        assert owners.setdefault(thread, threading.get_ident()) == threading.get_ident()
        return range(count)[part]

    assert [n for part in share_out(count, threads, job) for n in part] == list(range(count))


def test_the_caller_does_the_work_of_threads_that_cannot_start(monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("concurrent.futures.ThreadPoolExecutor.submit", refuse)
    assert sum(share_out(100, 4, lambda part, _: len(range(100)[part]))) == 100


@pytest.mark.parametrize("name", ["LTLKIT_THREADS", "NUMBA_NUM_THREADS"])
def test_the_environment_sets_the_number_of_threads(name, monkeypatch):
    monkeypatch.delenv("LTLKIT_THREADS", raising=False)
    monkeypatch.setenv(name, "3")
    assert thread_count() == 3
    for wrong in "0", "many", "-1":
        monkeypatch.setenv(name, wrong)
        with pytest.raises(InputError, match=f"{name} must be a whole number"):
            thread_count()
