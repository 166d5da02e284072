"""`check` on lassos: verdicts under uncertainty, explanations, robustness and reports."""

import json
import re
from itertools import product
from random import Random

import polars as pl
import pytest

import ltlkit
from ltlkit import InputError, Sample, Uncertainty
from ltlkit.report.check import describe_check
from tests import randomly, reference


def random_case(rng, unknown=0.0):
    formula = randomly.formula(rng, rng.randint(2, 7), operators=randomly.WHOLE_LOGIC)
    written = [randomly.lasso(rng, rng.randint(1, 4), unknown=unknown) for _ in range(3)]
    return formula, Sample.of(written, atoms=randomly.ATOMS)


def test_verdicts_under_flips_and_unknown_values_equal_brute_force():
    rng = Random(0)
    for _ in range(150):
        formula, sample = random_case(rng, unknown=rng.choice([0, 0.3]))
        noise = rng.choice([{}, {"flips": 1}, {"flips": 2, "uncertain": ["a"]}])
        result = ltlkit.check(formula, sample, **noise).whole
        for index, trace in enumerate(sample):
            estimates = reference.estimates(trace, sample.atoms, Uncertainty.of(**noise))
            found = {reference.holds(formula, steps, loop=trace.loop) for _, steps in estimates}
            expected = "uncertain" if len(found) > 1 else ("violated", "satisfied")[found.pop()]
            assert result.verdict(index) == expected, (formula, trace)


def test_explanations_name_written_steps_and_the_fewest_flips():
    rng = Random(1)
    for _ in range(120):
        formula, sample = random_case(rng)
        result = ltlkit.check(formula, sample)
        assert describe_check(result, None, explain=True)
        for index, trace in enumerate(sample):
            why, verdict = result.whole.explain(index), result.whole.verdict(index) == "satisfied"
            assert all(0 <= step < len(trace) for _, step in why.path)
            if why.subformula.op is ltlkit.Op.ATOM:
                value = str(why.subformula.name in trace.steps[why.step]).lower()
                assert re.search(f"(is {value}|holds again) at step {why.step}", why.sentence)
            fewest = reference.fewest_flips(formula, trace, "ab", Uncertainty(2), not verdict)
            assert fewest == (len(why.flips) if why.flips and len(why.flips) <= 2 else None)


@pytest.mark.parametrize(
    ("formula", "lasso", "sentence"),
    [
        ("G(a -> F b)", "b;a;-::1", "`a` holds at step 1, but `b` never holds from step 1 on"),
        ("G(a -> X b)", "b;-;a::1", "`a` holds at step 2, but `b` is false at step 1 of pass 2"),
        ("G(b -> Y a)", "a;b::1", "as `a` is false at step 1"),
        ("G(a -> F[1,2] b)", "-;-;b;a::0", "`b` never holds from step 0 of pass 2 to step 1 of"),
        ("F[1,999] b", "b;a::1", "`b` never holds from step 1 on"),
    ],
)
def test_sentences_follow_the_loop(formula, lasso, sentence):
    assert sentence in ltlkit.check(formula, Sample.of(lasso)).whole.explain(0).sentence


def test_reports_show_the_loop(tmp_path):
    result = ltlkit.check("G(a -> X b)", Sample.of("b;-;a::1"))
    text = "\n".join(describe_check(result, None, explain=True))
    assert re.search(r"step +0 1 2 1\n +loop +\[ \] \[\n", text)
    assert "of every pass" in text
    (trace,) = result.to_json(explain=True)["results"][0]["traces"]
    assert (trace["loop"], trace["explanation"]["step"], trace["explanation"]["pass"]) == (1, 1, 2)
    ltlkit.write_html(result, tmp_path / "page.html")
    data = re.search(r'application/json">(.*)</script', (tmp_path / "page.html").read_text("utf-8"))
    assert json.loads(data[1])["traces"][0]["loop"] == [1, 2]


def test_a_timeline_goes_on_to_the_pass_in_which_the_past_fails():
    result = ltlkit.check("G(b -> Y a)", Sample.of("a;b::1"))
    assert re.search(r"Y a +\. # \.\n", "\n".join(describe_check(result, None, explain=True)))


def test_robustness_is_the_highest_threshold_that_still_holds():
    rng, tests = Random(2), {"a": "x > 0", "b": "y > 0"}
    monotone = [op for op in randomly.WHOLE_LOGIC if op.arity and op.symbol not in "! ^ xor <->"]
    for _ in range(80):
        formula = randomly.formula(rng, rng.randint(3, 7), operators=monotone)
        rows = [(rng.randint(2, 9), rng.randint(2, 9)) for _ in range(rng.randint(1, 5))]
        loop = rng.randrange(len(rows))
        frames = [pl.DataFrame(rows, schema=["x", "y"], orient="row")] * 2
        sample = ltlkit.read_traces(frames, loop=loop)
        spec = formula.replace({ltlkit.atom(a): ltlkit.parse(test) for a, test in tests.items()})
        holding = [
            level
            for level in range(11)
            if reference.holds(formula, [above(level, *row) for row in rows], loop=loop)
        ]
        expected = max(holding, default=float("-inf"))
        expected = float("inf") if expected == 10 else expected
        assert ltlkit.check(spec, sample).whole.robustness == (expected, expected), formula


def above(level, x, y):
    return {name for name, value in (("a", x), ("b", y)) if value >= level}


def test_a_pass_is_vacuous_if_no_pass_has_the_trigger():
    result = ltlkit.check("G[3,9](a -> b)", Sample.of(["a,b;-::0", "a,b;-::1"]))
    assert [trace.vacuous for trace in result.whole.traces] == [False, True]


def test_times_and_diff_are_refused():
    frame = pl.DataFrame({"time": [0, 1], "x": [2.5, 3.5]})
    for (formula, cause), flips in product(
        [("F[0,2s] x > 3", "no times"), ("O[0,2s] x > 3", "no times"), ("diff(x) > 0", "`diff`")],
        [0, 1],
    ):
        with pytest.raises(InputError, match=cause):
            ltlkit.check(formula, ltlkit.read_traces(frame, loop=0), flips=flips)


def test_an_event_log_gets_flips_in_place_of_edits():
    log = ltlkit.read_traces(pl.DataFrame({"event": ["pay", "ship", "wait"]}), loop=2)
    result = ltlkit.check("G F ship", log)
    assert result.whole.explain(0).edits_status == "unknown"
    assert "then again from step 2" in "\n".join(describe_check(result, None, explain=True))


def test_a_spec_about_infinite_traces_warns_on_finite_ones(tmp_path, caplog):
    (spec := tmp_path / "spec.ltl").write_text("infinite traces\nG F a\n")
    assert ltlkit.check(spec, Sample.of("a;-::0"))
    assert not caplog.text
    assert not ltlkit.check(spec, Sample.of("a;-"))
    assert "is about infinite traces, but these are finite" in caplog.text
