"""`--hold`: an empty cell keeps its column's last value."""

from random import Random

import numpy as np
import polars as pl
import pytest

import ltlkit

CLOCKS = "time,speed,gear\n0.2,14,\n0.0,10,\n0.1,,1\n0.3,,2\n"


def test_signals_with_their_own_clocks_can_be_compared(write):
    path, rule = write("car.csv", CLOCKS), "X G(speed > 12 -> gear >= 1)"
    assert ltlkit.check(rule, path).undecided
    held = ltlkit.check(rule, ltlkit.read_traces(path, hold=True))
    assert not (held.undecided or held.unexpected)


@pytest.mark.parametrize("seed", range(5))
def test_it_equals_a_plain_loop_over_interleaved_cases(write, seed):
    rng, last, expected = Random(seed), {}, {"p": [], "q": []}
    rows = [(rng.choice("pq"), rng.choice(["", "", "?", "2.5", "7"])) for _ in range(40)]
    for case, cell in rows:
        last[case] = cell or last.get(case, "?")
        expected[case].append(np.nan if last[case] == "?" else float(last[case]))
    path = write("log.csv", "\n".join(["case,x", *map(",".join, rows)]))
    sample = ltlkit.read_traces(path, hold=True)
    wanted = [value for case in sample.ids for value in expected[case]]
    np.testing.assert_array_equal(sample.measures.numbers("x"), wanted)


def test_a_frame_s_nan_and_null_are_empty():
    frame = pl.DataFrame({"on": [True, None, False, None], "x": [1.5, float("nan"), None, 3.0]})
    sample = ltlkit.read_traces(frame, hold=True)
    assert sample.row("on").tolist() == [1, 1, 0, 0]
    assert sample.measures.numbers("x").tolist() == [1.5, 1.5, 1.5, 3]


def test_a_monitor_refuses_it_and_names_check():
    with pytest.raises(ltlkit.InputError, match=r"--hold .* use `check`"):
        ltlkit.Monitor("G a", hold=True)
