import html
import re
from pathlib import Path
from random import Random
from unittest.mock import Mock

import pytest

from ltlkit import (
    Sample,
    Trace,
    Uncertainty,
    check,
    equivalent,
    generate,
    learn,
    parse,
    read_traces,
    write_html,
)
from ltlkit.checking.blame import blame
from ltlkit.logic.formula import Op
from ltlkit.semantics import kleene
from ltlkit.traces.lassos import Shape
from tests import randomly, reference
from tests.browser import rendered

NASTY = "</script><img src=x onerror=\"document.title='broken'\">\x1b[2J"


@pytest.mark.parametrize(
    ("formula", "trace", "step", "sentence"),
    [
        ("G(a -> F b)", "a;b;a", 2, "`a` holds at step 2, but `b` never holds from step 2 on"),
        ("G(a -> X b)", "-;a;-", 2, "`a` holds at step 1, but `b` is false at step 2"),
        (
            "G(a -> X b)",
            "a",
            0,
            "`a` holds at step 0, but the trace ends at step 0, so `X b` has no next step",
        ),
        ("a U b", "a;-;b", 1, "`b` has not come by step 1, but `a` is false at step 1"),
        ("a U b", "a;a", 0, "`b` never holds from step 0 on"),
        ("G !(a & b)", "a;a,b", 1, "both `a` and `b` hold at step 1"),
        ("G a", "?a;-", 1, "`a` is false at step 1"),
    ],
)
def test_known_explanations(formula, trace, step, sentence):
    why = check(formula, Sample.of(trace, atoms="ab")).whole.explain(0)
    assert (why.step, why.sentence) == (step, sentence)


@pytest.mark.parametrize("seed", range(3))
def test_the_deciding_part_is_enough_and_the_flips_are_fewest(seed):
    rng = Random(seed)
    for _ in range(60):
        formula, steps = (
            randomly.formula(rng, rng.randint(1, 9)),
            randomly.steps(rng, rng.randint(1, 4)),
        )
        sample, verdict = Sample.of([steps], atoms="ab"), reference.holds(formula, steps)
        why = check(formula, sample).whole.explain(0)
        assert why.path[0] == (formula, 0)
        for (part, at), (lower, later) in zip(why.path, why.path[1:], strict=False):
            assert lower in part.args and at <= later
            flipped = part.op is Op.NOT or (part.op is Op.IMPLIES and lower is part.args[0])
            values = reference.holds(part, steps, at), reference.holds(lower, steps, later)
            assert part.args[0] is part.args[-1] or (values[0] != values[1]) == flipped
        fewest = reference.fewest_flips(formula, sample[0], "ab", Uncertainty(8), not verdict)
        assert (None if why.flips is None else len(why.flips)) == fewest
        for name, step in why.flips or ():
            steps[step] ^= {name}
        assert why.flips is None or reference.holds(formula, steps) != verdict


def test_three_valued_evaluation_is_never_wrong():
    rng = Random(0)
    for _ in range(200):
        sample = Sample.of([randomly.steps(rng, rng.randint(1, 4), unknown=0.3)], atoms="ab")
        formula = randomly.formula(rng, rng.randint(1, 8))
        estimates = [steps for _, steps in reference.estimates(sample[0], "ab", Uncertainty())]
        for step, value in enumerate(kleene.values(formula, sample)[0]):
            possible = {reference.holds(formula, steps, step) for steps in estimates}
            assert possible == {value} or (value == -1 and sample.has_unknowns)


def test_the_terminal_shows_the_step_the_flips_and_the_confusion(run, write):
    write("t.trace", "1,0;0,1;1,0\n0,0\n---\n1,0\n---\n---\na,b")
    outcome = run("check 'G(a -> F b)' t.trace --explain")
    assert outcome.code == 1
    lines = [" ".join(line.split()) for line in outcome.out.splitlines()]
    expected = [
        "1 (1 vacuously) 2 0 1 of 3 G(a -> F b)",
        "positive 1 1 0",
        "negative 0 1 0",
        "balanced accuracy 75.0%",
        "t.trace:1 (positive) violates G(a -> F b)",
        "`a` holds at step 2, but `b` never holds from step 2 on",
        "1 flip would change the verdict: b at step 2",
        "a # . #",
        "b . # .",
        "F b # # .",
    ]
    assert [line for line in lines if line in expected] == expected
    result = run("check 'G(a -> F b)' t.trace --explain --json").json
    assert (
        result["results"][0]["traces"][0]["explanation"].items()
        >= {"step": 2, "subformula": "F b"}.items()
    )
    assert result["confusion"]["negative"] == {"satisfied": 0, "violated": 1, "uncertain": 0}


def test_a_trigger_that_never_occurs_is_warned_of(caplog):
    assert check("r: G(a -> F b)", Sample.of("b;-", atoms="ab")).results[0].vacuous == 1
    assert "r: every pass is vacuous, as `a` occurs in no trace" in caplog.text


def test_names_stay_text_in_the_terminal_and_in_a_notebook(run, write):
    write("t.csv", 'case,event\n"\x1b[2J<b>",\x1b]0;x\x07\n')
    outcome = run("""check 'F z | G !"\\u001b]0;x\\u0007"' t.csv --explain""")
    assert "\\u001b[2J<b>" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err
    sample = Sample.of([[["<b>"]]], [[[]]])
    for result in learn(sample, solver="z3"), check('"<b>"', sample), equivalent('"<b>"', "a"):
        assert "&lt;b&gt;" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
    assert parse("a & b")._repr_latex_() == r"$\mathit{a} \land \mathit{b}$"


def test_a_page_of_ten_thousand_traces_starts_with_the_failures(write):
    odd = Trace(NASTY, True, (frozenset("a"), frozenset()), frozenset({("a", 1)}))
    sample = Sample.from_traces([*generate("G(a -> F b)", count=10_000), odd])
    write_html(check("G(a -> F b)", sample), "page.html")
    page = rendered("page.html")
    assert "<title>ltlkit check</title>" in page
    assert "<img" not in page
    assert "Left out to keep the page small: 9,501 traces, 0 of them not as expected" in page
    articles = page.split("<article")[1:]
    assert len(articles) == 25
    assert html.escape(NASTY[:-4], quote=False) in articles[0]
    assert all(mark in articles[0] for mark in ("not as expected", "decides", "repair", "unknown"))
    assert not re.search(r'(src|href)="', Path("page.html").read_text())


def test_a_page_for_a_learned_formula_marks_the_repairs(run):
    run("generate 'G a' --count 20 --uncertain a:2 -o t.trace")
    outcome = run("learn t.trace --learner robust --uncertain a:2 --html page.html --json")
    assert (outcome.code, outcome.json["formula"]) == (0, "G a")
    noisy = read_traces("t.trace")
    broken = [t.id for t in noisy if reference.holds(parse("G a"), t.steps) != t.label]
    assert broken
    assert outcome.json["repairs"] == [{"trace": name, "atom": "a", "step": 2} for name in broken]
    page = rendered("page.html")
    assert "G a" in page
    assert "it fits after the marked repairs" in page


def test_an_uncertain_trace_names_the_flip_behind_the_doubt(run, write):
    write("t.csv", "a\n1\n0\n")
    outcome = run("check 'G a' t.csv -k 1 --explain")
    assert outcome.code == 3
    last_line = " ".join(outcome.out.splitlines()[-1].split())
    assert last_line == "t.csv unlabelled uncertain satisfied after flipping a at step 1"


def test_a_trigger_that_may_have_been_lost_is_not_vacuous():
    result = check("G(a -> b)", Sample.of(unlabelled=["b;?a,b", "b;?b"]))
    assert [trace.vacuous for trace in result.whole.traces] == [False, True]


@pytest.mark.parametrize("operands", ["", "a", "ab", "abc"])
@pytest.mark.parametrize(("value", "verb"), [(0, "fails"), (1, "holds")])
def test_blame_has_a_sentence_for_an_operator_without_a_case(operands, value, verb):
    novel = Mock(args=tuple(map(parse, operands)), tree_size=4, __str__=lambda _: "novel")
    assert blame(novel, {novel: [value]}, Shape(1)).sentence == f"`novel` {verb} at step 0"
