"""Traces that may go on: `--unfinished`, the line `unfinished traces` and the verdict `pending`."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from random import Random

import pytest

import ltlkit
from ltlkit import Op, Sample, check, parse, read_spec
from ltlkit.logic.formula import BOUNDED
from ltlkit.traces.uncertainty import Uncertainty
from tests import randomly, reference

ATOMS = ("a", "b")
OPERATORS = tuple(op for op in Op if op is not Op.ATOM)
ENDINGS = [tuple(steps) for length in (0, 1, 2) for steps in reference.all_traces(ATOMS, length)]


def is_ruled_out(formula, steps, times=None, at=0):
    """Judge by three values, with each operator by itself and every step to come unknown."""
    count = len(steps)

    def both(values):
        values = list(values)
        return False if False in values else None if None in values else True

    def either(values):
        return negated(both(map(negated, values)))

    def negated(value):
        return None if value is None else not value

    def distance(first, second, bound):
        return abs(times[second] - times[first]) if bound.timed else abs(second - first)

    def is_within(first, second, bound):
        gap = distance(first, second, bound) if bound else 0
        return not bound or (gap >= bound.low and (bound.high is None or gap <= bound.high))

    @cache
    def value(part, at):
        args, bound = part.args, part.bound
        if expansion := part.op.row.expansion:
            return value(expansion(*args, *[bound] * (part.op in BOUNDED)), at)
        match part.op:
            case Op.ATOM:
                return part.name in steps[at]
            case Op.TRUE:
                return True
            case Op.NOT:
                return negated(value(args[0], at))
            case Op.AND | Op.OR:
                return (both if part.op is Op.AND else either)(value(arg, at) for arg in args)
            case Op.XOR:
                left, right = (value(arg, at) for arg in args)
                return None if None in (left, right) else left != right
            case Op.NEXT:
                return value(args[0], at + 1) if at + 1 < count else None
            case Op.PREVIOUS:
                return at > 0 and value(args[0], at - 1)
        way = range(at, -1, -1) if part.op.row.past else range(at, count)
        chances = [
            both([*(value(args[0], step) for step in way[:n]), value(args[1], goal)])
            for n, goal in enumerate(way)
            if is_within(at, goal, bound)
        ]
        is_closed = bound and bound.high is not None
        is_closed = is_closed and distance(at, count - 1, bound) + (not bound.timed) > bound.high
        if not (part.op.row.past or is_closed):
            chances.append(both([*(value(args[0], step) for step in way), None]))
        return either(chances)

    return value(formula, at) is False


def verdict_by_definition(formula, steps, times=None):
    if is_ruled_out(formula, steps, times):
        return "violated"
    return "satisfied" if reference.holds(formula, steps, times=times) else "pending"


def verdicts(spec, sample, **options):
    return [trace.verdict for trace in check(spec, sample, unfinished=True, **options).whole.traces]


def test_verdicts_follow_the_definition_and_no_continuation_mends_a_violation():
    rng, seen = Random(0), set()
    for _ in range(100):
        formula = randomly.formula(rng, rng.randint(2, 7), ATOMS, OPERATORS)
        sample = Sample.of([randomly.steps(rng, n, ATOMS) for n in (1, 2, 3, 5)], atoms=ATOMS)
        for trace, verdict in zip(sample, verdicts(formula, sample), strict=True):
            seen.add(verdict)
            assert verdict == verdict_by_definition(formula, trace.steps), (formula, trace)
            assert (verdict == "satisfied") == reference.holds(formula, trace.steps)
            if verdict == "violated":
                assert not any(reference.holds(formula, trace.steps + end) for end in ENDINGS)
    assert seen == {"satisfied", "violated", "pending"}


def test_bounds_in_time_follow_the_definition(write):
    rng, rows, clocks = Random(1), ["case,time,a,b"], []
    for case in range(6):
        clocks.append(sorted(rng.randrange(6) for _ in range(case + 1)))
        rows += [f"c{case},{time},{rng.randrange(2)},{rng.randrange(2)}" for time in clocks[-1]]
    sample = ltlkit.read_traces(write("runs.csv", "\n".join(rows)), time="time", time_format="s")
    for _ in range(60):
        formula = randomly.formula(rng, rng.randint(2, 6), ATOMS, OPERATORS, timed=0.9)
        for trace, times, verdict in zip(sample, clocks, verdicts(formula, sample), strict=True):
            assert verdict == verdict_by_definition(formula, trace.steps, times), (formula, trace)
            for gap in (0, Fraction(1, 2), 2) if verdict == "violated" else ():
                for end in ENDINGS[1:5]:
                    later = [*times, times[-1] + gap]
                    assert not reference.holds(formula, trace.steps + end, times=later)


def test_under_uncertainty_the_verdict_sums_up_those_of_the_estimates():
    rng = Random(2)
    for _ in range(60):
        formula = randomly.formula(rng, rng.randint(2, 6), ATOMS, OPERATORS)
        written = [randomly.steps(rng, n, ATOMS, unknown=0.2) for n in (1, 2, 3)]
        sample, flips = Sample.of(written, atoms=ATOMS), rng.randrange(2)
        for trace, verdict in zip(sample, verdicts(formula, sample, flips=flips), strict=True):
            estimates = reference.estimates(trace, ATOMS, Uncertainty(flips))
            found = {verdict_by_definition(formula, steps) for _, steps in estimates}
            mixed = "uncertain" if "violated" in found else "pending"
            assert verdict == (found.pop() if len(found) == 1 else mixed), (formula, trace)


def test_the_flips_of_an_explanation_make_or_mend_a_violation():
    rng = Random(3)
    for _ in range(60):
        formula = randomly.formula(rng, rng.randint(2, 6), ATOMS, OPERATORS)
        sample = Sample.of([randomly.steps(rng, 4, ATOMS)], atoms=ATOMS)
        rule, steps = check(formula, sample, unfinished=True).whole, list(sample[0].steps)
        flips = rule.explain(0).flips
        for name, step in flips or ():
            steps[step] ^= {name}
        assert not flips or is_ruled_out(formula, steps) != (rule.verdict(0) == "violated")


@pytest.mark.parametrize(
    ("formula", "trace", "verdict"),
    [
        ("G(a -> X b)", "a;b;a", "pending"),
        ("G(a -> WX b)", "a;b;a", "satisfied"),
        ("G(a -> F[0,2] b)", "a;-", "pending"),
        ("G(a -> F[0,2] b)", "a;-;-", "violated"),
        ("G(a -> !last)", "-;a", "pending"),
        ("G(a -> last)", "a;-", "violated"),
        ("!G a", "a;a", "pending"),
        ("G(b -> O X a)", "-;b", "pending"),
        ("G(b -> Y X a)", "-;b", "violated"),
    ],
)
def test_examples(formula, trace, verdict):
    assert verdicts(formula, Sample.of([trace], atoms=ATOMS)) == [verdict]


def test_pending_counts_as_satisfied():
    sample = Sample.of(["a;b", "-;a"], ["a;-", "b;a"])
    result = check("G(a -> X b)\nG !(a & b)", sample, unfinished=True)
    assert result.unexpected == ("negative:1",)
    assert result.balanced_accuracy == 0.75
    assert [row["pending"] for row in result.confusion.values()] == [1, 1]
    assert [rule["pending"] for rule in result.to_json()["results"]] == [2, 0]
    assert [rule.pending_activations for rule in result.results] == [2, 0]
    assert '<th style="text-align: left">pending</th>' in result._repr_html_()


def test_a_violation_is_blamed_on_what_is_settled():
    rule = check("F b & G !a", Sample.of(["-;a"], atoms=ATOMS), unfinished=True).whole
    assert rule.explain(0).sentence == "`a` is true at step 1"


def test_an_edit_need_not_finish_the_trace(write):
    log = ltlkit.read_traces(write("log.lines", "a c a\nb\n"), unfinished=True)
    assert len(check("G(a -> X b)", log).whole.explain(0).edits) == 1


def test_the_flag_the_line_and_the_configuration_agree(run, write):
    write("run.csv", "a,b\n1,0\n0,1\n1,0\n")
    write("spec.ltl", "# the rules\nunfinished traces\nG(a -> X b)\n")
    assert run("check 'G(a -> X b)' run.csv").code == 1
    outputs = [
        run("check 'G(a -> X b)' run.csv --unfinished --json --explain"),
        run("check spec.ltl run.csv --json --explain --html page.html"),
    ]
    write("ltlkit.toml", "[traces]\nunfinished = true\n")
    outputs.append(run("check 'G(a -> X b)' run.csv --json --explain"))
    for output in outputs:
        (trace,) = json.loads(output.out)["results"][0]["traces"]
        assert (output.code, trace["verdict"]) == (0, "pending")
        assert trace["explanation"]["sentence"].endswith("the trace may go on")
    assert '"verdict":"pending"' in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check 'F a' run.csv --loop 0 --unfinished", "lassos go on for ever"),
        ("learn run.csv --loop 0 --unfinished", "lassos go on for ever"),
        ("check open.ltl run.csv --loop 0", "remove its line `unfinished traces`"),
        ("check endless.ltl run.csv --unfinished", "cannot be unfinished"),
        ("sat both.ltl", "cannot be about both"),
        ("simplify open.ltl --infinite", "leave out --infinite"),
    ],
)
def test_what_has_no_end_cannot_be_unfinished(run, write, line, cause):
    write("run.csv", "a\n1\n0\n")
    write("open.ltl", "unfinished traces\nF a\n")
    write("endless.ltl", "infinite traces\nF a\n")
    write("both.ltl", "infinite traces\nunfinished traces\nF a\n")
    output = run(line)
    assert output.code == 2
    assert cause in output.err


def test_other_commands_keep_the_mark(run):
    marked = "unfinished traces\nG(a -> X(b & b))\n"
    assert read_spec(marked).text() == marked
    assert run(f"simplify '{marked}'").out == "unfinished traces\nG(a -> X b)\n"
    drawn = replace(ltlkit.generate(marked, count=40), unfinished=False)
    assert check(marked, drawn)
    assert ltlkit.distance(marked, "G(a -> WX b)", traces=drawn).disagreement == 0
    repaired = ltlkit.learn(drawn, from_spec=marked)
    assert repaired.spec.unfinished
    assert repaired.formula == parse("G(a -> X(b & b))")


def test_labels_come_from_the_steps_that_are_there_unless_their_spec_is_marked(write):
    path = write("log.lines", "a b\na\n")
    sample = ltlkit.read_traces(path, label_by="F b", unfinished=True)
    assert (sample.labels, sample.unfinished) == ((True, False), True)
    sample = ltlkit.read_traces(path, label_by="unfinished traces\nF b")
    assert (sample.labels, sample.unfinished) == ((True, True), False)


def prefixes(spec, count):
    """Draw traces that stop anywhere, labelled by whether they violate the spec already."""
    return ltlkit.generate(f"unfinished traces\n{spec}", count=count, length="3-9", atoms="d")


def test_rules_are_learned_although_positive_traces_leave_them_pending():
    truth = "G(a -> (b U c))"
    result = ltlkit.learn(prefixes(truth, 120))
    assert result.learner == "rules"
    assert result.spec.text().startswith("unfinished traces\n")
    assert check(result.spec, prefixes(truth, 400))


def test_a_filling_that_nothing_can_violate_is_no_answer():
    log = Sample.of(unlabelled=["a;b;a", "a;b", "b"])
    assert not ltlkit.learn(log, template="G(?a:atom -> F ?b:atom)", unfinished=True)


def test_a_log_of_prefixes_gives_a_rule_that_some_of_them_leave_pending():
    sample = prefixes("G(a -> (b U c))", 200)
    result = ltlkit.learn(sample.take([label is True for label in sample.labels]))
    assert check(result.spec, sample)
