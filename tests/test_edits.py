"""Edits of event logs, judged by trying every edited trace, and the reports that show them."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from random import Random

import pytest

from ltlkit import Sample, check, learn, read_spec, write_html
from ltlkit.automata import edits as search
from tests import randomly, reference
from tests.browser import rendered
from tests.test_explain import NASTY

EVENTS = "abc"
MOST_TRIED = 2


def log(*traces, negative=(), atoms=EVENTS):
    return replace(Sample.of(negative=negative, unlabelled=traces, atoms=atoms), events=True)


def edits_of(spec, sample, index=0):
    why = check(spec, sample).whole.explain(index)
    return why.edits and [(edit.kind, edit.step, edit.event) for edit in why.edits]


def can_have(verdict, formula, steps):
    """Whether a trace is not empty, and has the verdict for some values of its unknown cells."""
    lost = [(at, name[1:]) for at, step in enumerate(steps) for name in step if name[0] == "?"]
    for values in product((False, True), repeat=len(lost)):
        filled = [set(step) for step in steps]
        for (at, name), value in zip(lost, values, strict=True):
            if value:
                filled[at].add(name)
        if filled and reference.holds(formula, filled) == verdict:
            return True
    return False


def one_edit_away(steps):
    for at in range(len(steps) + 1):
        yield steps[:at] + steps[at + 1 :]
        for event in EVENTS:
            yield (*steps[:at], frozenset(event), *steps[at:])
            yield (*steps[:at], frozenset(event), *steps[at + 1 :])


def fewest_by_brute_force(verdict, formula, steps):
    reached = {tuple(map(frozenset, steps))}
    for count in range(1, MOST_TRIED + 1):
        reached = {edited for trace in reached for edited in one_edit_away(trace)}
        if any(can_have(verdict, formula, trace) for trace in reached):
            return count
    return None


def edited(steps, edits):
    steps = list(steps)
    for edit in reversed(edits):
        stop = edit.step if edit.kind == "insert" else edit.step + 1
        steps[edit.step : stop] = [] if edit.kind == "delete" else [{edit.event}]
    return steps


@pytest.mark.parametrize("seed", range(4))
def test_edits_are_fewest_and_change_the_verdict(seed):
    rng, kinds, counts = Random(seed), set(), set()
    for _ in range(40):
        formula = randomly.formula(rng, rng.randint(1, 9))
        traces = [[{rng.choice(EVENTS)} for _ in range(rng.randint(1, 5))] for _ in range(3)]
        traces.append(randomly.steps(rng, rng.randint(1, 3), unknown=0.3))
        result = check(formula, log(*traces)).whole
        for index, steps in enumerate(traces):
            if (why := result.explain(index)) is None:
                continue
            wanted = result.verdict(index) == "violated"
            count = None if why.edits is None else len(why.edits)
            expected = count if count and count <= MOST_TRIED else None
            assert fewest_by_brute_force(wanted, formula, steps) == expected, (formula, steps)
            assert why.edits_status == ("minimal" if count else "none")
            assert not count or can_have(wanted, formula, edited(steps, why.edits))
            kinds |= {edit.kind for edit in why.edits or ()}
            counts.add(count)
    assert kinds == {"insert", "delete", "replace"}
    assert counts >= {None, 1, 2}


@pytest.mark.parametrize(
    ("spec", "trace", "expected"),
    [
        ("G(a -> F b)", "a;c", [("insert", 2, "b")]),
        ("G !a", "a;c;a", [("delete", 0, "a"), ("delete", 2, "a")]),
        ("G !a", "a,b;c", [("delete", 0, None)]),
        ("!b W a", "c;b;c", [("insert", 1, "a")]),
        ("G(a -> !X F a)", "a;b;a", [("delete", 2, "a")]),
        ("G(a -> !X b)", "a;b", [("delete", 1, "b")]),
        ("G b", "a", [("replace", 0, "b")]),
        ("a & X(b & X c)", "c", [("insert", 0, "a"), ("insert", 0, "b")]),
        ("F z", "a", [("insert", 1, "z")]),
        ("F(a & b)", "a;b", None),
        ("F(a & b & X c)", "a,b", [("insert", 1, "c")]),
        ("let done = b | z\nF(done & !b)", "a", [("insert", 1, "z")]),
        ("let x = a | b\nlet y = !x\nG y", "a", [("replace", 0, "c")]),
    ],
)
def test_known_edits(spec, trace, expected):
    assert edits_of(spec, log(trace)) == expected


@pytest.mark.parametrize(
    ("spec", "sentence"),
    [
        ("G(a -> !X F a)", "`a` holds at step 0, but `a` holds again at step 2"),
        ("G(a | b | z)", "none of the alternatives in `a | b | z` holds at step 1"),
    ],
)
def test_a_repeat_and_an_unlisted_event_are_explained_as_such(spec, sentence):
    assert check(spec, log("a;c;a")).whole.explain(0).sentence == sentence


def test_long_traces_may_need_many_edits():
    assert len(edits_of("G !a", log("a;b;" * 1000 + "c"))) == 1000
    # The cheaper way out looks the dearer one for the first 40 steps.
    assert len(edits_of("G !a | G !b", log("a;" * 40 + "b;" * 50 + "c"))) == 40


def test_traces_that_share_an_explanation_name_their_own_deleted_event():
    result = check("G(a -> WX a)", log("a;a;b", "a;a;c")).whole
    assert [result.explain(index).edits[0].event for index in (0, 1)] == ["b", "c"]


def test_a_limit_is_not_taken_for_a_proof(monkeypatch):
    monkeypatch.setattr(search, "_BAND_WIDTHS", (2,))
    why = check("X X X X a", log("a")).whole.explain(0)
    assert (why.edits, why.edits_status) == (None, "unknown")


def test_a_rule_over_a_column_falls_back_to_flips(run, write):
    write("t.csv", "case,event,level\n1,a,5\n1,b,1\n")
    write("s.ltl", "let high = level > 3\nlow: G !high\nno_b: G !b\n")
    results = run("check s.ltl t.csv --explain --json").json["results"]
    low, no_b = (result["traces"][0]["explanation"] for result in results)
    assert (low["edits"], low["edits_status"]) == (None, "unknown")
    assert no_b["edits"] == [{"kind": "delete", "step": 1, "event": "b"}]
    assert no_b["flips"] == [{"atom": "b", "step": 1}]
    out = run("check s.ltl t.csv --explain").out
    assert "1 flip would change the verdict: high at step 0" in out
    assert "1 edit would satisfy this rule: delete b at step 1" in out


def test_other_samples_have_no_edits():
    why = check("G a", Sample.of("a;-")).whole.explain(0)
    assert why.to_json().keys() == {"step", "subformula", "sentence", "flips"}


def test_the_terminal_groups_violations_by_rule_and_variant(run, write):
    write("good.txt", "c\na c\na\na c\na b\n")
    write("bad.txt", "a\na b\n")
    write("s.ltl", "starts: a\nanswered: G(a -> F b)\n")
    outcome = run("check s.ltl --positive good.txt --negative bad.txt --format lines")
    assert outcome.code == 1
    assert outcome.out.split("\n\n")[2:] == [
        "4 traces not as expected, by rule:",
        "answered: broken by 3 cases in 2 variants\n"
        "  2 cases, such as good.txt:2: a c\n"
        "  1 case, good.txt:3: a",
        "starts: broken by 1 case in 1 variant\n  1 case, good.txt:1: c",
        "1 trace not as expected, breaking no rule:\n  bad.txt:2  negative  satisfied\n",
    ]


def test_a_case_that_breaks_only_the_rules_together_is_listed(run, write):
    write("t.csv", "case,event\n1,a\n1,\n")
    write("s.ltl", "X a\nX !a\n")
    assert (
        "X a & X !a: broken by 1 case in 1 variant\n  1 case, 1: a ?"
        in run("check s.ltl t.csv").out
    )


def test_the_page_groups_violations_and_draws_edits(write):
    sample = log([["a"], [NASTY]], "a;c", "a;c", atoms=[*EVENTS, NASTY])
    write_html(check("answered: G(a -> F b)", sample), "page.html")
    page = rendered("page.html")
    groups = page[page.index('id="broken"') : page.index("<nav")]
    assert "broken by 3 cases in 2 variants" in groups
    assert groups.index(">2 cases") < groups.index(">1 case")
    assert groups.count('<ins class="">b</ins>') == 2
    assert "insert b at the end" in groups
    assert "<img" not in page
    assert "flip" not in page


def test_the_page_of_a_learned_spec_checks_each_rule(write):
    sample = replace(Sample.of(["a;b"], ["b"]), events=True)
    spec = read_spec("starts: a\nno_b: G !b")
    write_html(replace(learn(sample, solver="z3"), formula=spec.formula, spec=spec), "page.html")
    page = Path("page.html").read_text()
    assert page.index("<b>no_b</b>: b never occurs") < page.index("broken in 1 of 1 case")
