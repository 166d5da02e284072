"""A kernel is not called with arrays that it would misread or overrun."""

import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ltlkit import generate
from ltlkit.engine.enumerator import Enumerator
from ltlkit.engine.kernels import drop_repeats, evaluate, fingerprint
from ltlkit.engine.kernels.tables import Scratch
from ltlkit.engine.layout import Numbers
from ltlkit.native.binding import aligned_words, kernel
from ltlkit.problem.problem import Problem
from ltlkit.rules.numbers.sweeps import Sweep, compute_features
from ltlkit.rules.pool import recount


def words(*shape):
    return np.zeros(shape, np.uint64)


def numbers(*shape):
    return np.zeros(shape, np.int64)


def refused(message):
    return pytest.raises(TypeError, match=re.escape(message))


def small_sweep():
    values = np.arange(6, dtype=np.float32).reshape(3, 2)
    return Sweep.of(values, np.array([[0, 1]]), np.array([[0, 2]]))


@pytest.mark.parametrize("slots", [np.full(9, -1, np.int32), np.full(18, -1)[::2]])
def test_an_array_of_another_type_or_with_gaps_is_refused(slots):
    with refused("contiguous array of int64"):
        drop_repeats(words(2, 4), np.ones(4, bool), slots)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"before": words(6)}, "recount needs before.ndim == 2, but by_word has shape (3, 5),"),
        ({"counts": numbers(1, 5)}, "needs counts.shape[0] == 2,"),
        ({"after": words(2, 4)}, "needs after.shape[1] == len(by_word),"),
        ({"first": -1}, "first is -1, stop is 5"),
        ({"stop": 6}, "needs 0 <= first <= stop <= min("),
        ({"counts": numbers(2, 4)}, "needs 0 <= first <= stop <= min("),
    ],
)
def test_the_error_names_the_broken_condition_and_nothing_is_written(change, message):
    good = {"by_word": ~words(3, 5), "before": words(2, 3), "after": ~words(2, 3)}
    good |= {"counts": numbers(2, 5), "first": 0, "stop": 5}
    with refused(message):
        recount(*(good | change).values())
    assert not (good | change)["counts"].any()
    recount(*good.values())
    assert (good["counts"] == 3 * 64).all()


def test_a_hash_table_that_would_fill_up_is_refused():
    with refused("len(slots) > is_new.sum()"):
        drop_repeats(np.arange(8, dtype=np.uint64).reshape(2, 4), np.ones(4, bool), np.full(3, -1))


def test_the_fields_of_a_record_must_suit_each_other():
    with refused("Sweep needs features.shape[0] == len(windows)"):
        compute_features(replace(small_sweep(), windows=np.array([[0, 1], [1, 1]])), 0)


def test_records_must_suit_each_other():
    tables = Enumerator(Problem(generate("F a", count=4, length=5))).store.engine.tables
    with refused("len(scratch.rows) >= LANES * tables.longest_block"):
        evaluate(tables, numbers(1, 4), Scratch(words(4 * 64), words(64)))
    with refused("hashes.shape[0] == len(jobs)"):
        fingerprint(tables, numbers(2, 4), words(1, 2, 64), Scratch(words(5 * 64), words(64)))


def test_a_pickled_record_points_to_its_own_arrays():
    compute_features(sweep := small_sweep(), 0)
    copy = pickle.loads(pickle.dumps(sweep))
    copy.values[:] += 10
    compute_features(copy, 0)
    assert (sweep.features.tolist(), copy.features.tolist()) == ([[2, 3]], [[12, 13]])


def test_an_array_must_declare_its_shape():
    @kernel
    def find_least(scores: Numbers) -> None: ...

    with refused("find_least does not declare the shape of scores"):
        find_least(numbers(1))


def test_aligned_words_start_on_a_cache_line():
    arrays = [aligned_words(count) for count in range(1, 200)]
    assert [(len(one), one.ctypes.data % 64) for one in arrays] == [(n, 0) for n in range(1, 200)]


READ_PAST_THE_END = """
import numpy as np
from ltlkit.engine.kernels import drop_repeats
drop_repeats(np.zeros((2, 1), np.uint64), np.ones(1, bool), np.full(2, 2))
"""


@pytest.mark.skipif(os.environ.get("LTLKIT_KERNELS") != "sanitized", reason="for make sanitize")
def test_the_sanitizer_sees_a_stored_index_that_is_out_of_range():
    env = os.environ | {"ASAN_OPTIONS": "detect_leaks=0:symbolize=0", "UBSAN_OPTIONS": ""}
    command = [sys.executable, "-c", READ_PAST_THE_END]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert "heap-buffer-overflow" in done.stderr
