"""`--from`, `--implies` and `--implied-by`, against brute force and as a user meets them."""

from fractions import Fraction
from itertools import combinations, product
from pathlib import Path
from random import Random

import polars as pl
import pytest

from ltlkit import Candidate, Op, Sample, Uncertainty, equivalent, generate, learn, parse, read_spec
from ltlkit.logic.formula import TRUE, conjunction
from ltlkit.logic.variants import variants
from tests import randomly, reference

OPERATORS = (Op.NOT, Op.NEXT, Op.EVENTUALLY, Op.ALWAYS, Op.AND, Op.OR)
FORMULAS_OF = {"search": reference.formulas_of_tree_size, "maxsat": reference.formulas_of_size}
MAX_SIZE = 3


def small_sample(rng):
    traces = {str(t): t for t in (randomly.steps(rng, rng.randint(1, 3)) for _ in range(5))}
    first, *others = traces.values()
    truth = randomly.formula(rng, rng.randint(2, 4), operators=OPERATORS)
    verdicts = [reference.holds(truth, trace) for trace in others]
    positives = [trace for trace, holds in zip(others, verdicts, strict=True) if holds]
    negatives = [trace for trace, holds in zip(others, verdicts, strict=True) if not holds]
    (negatives if positives else positives).append(first)
    return Sample.of(positives, negatives, atoms=randomly.ATOMS)


def implies(first, second):
    return equivalent(first, second).only_left is None


def meets(formula, options):
    weaker, stronger = options.get("implies"), options.get("implied_by")
    return (not weaker or implies(formula, weaker)) and (not stronger or implies(stronger, formula))


def loose_bounds(rng, sample, which):
    """Draw specs for the flags that the traces do not plainly contradict."""
    options = {}
    for key, label in ("implies", True), ("implied_by", False):
        while key in which and key not in options:
            spec = randomly.formula(rng, rng.randint(2, 5), operators=OPERATORS)
            if all(reference.holds(spec, t.steps) == label for t in sample if t.label == label):
                options[key] = spec
    return options


@pytest.mark.parametrize("learner", FORMULAS_OF)
@pytest.mark.parametrize("which", [["implies"], ["implied_by"], ["implies", "implied_by"]])
def test_implications_keep_minimal_and_none_true(learner, which):
    rng, statuses = Random(f"{learner}{which}"), set()
    for number in range(8):
        sample = small_sample(rng)
        options = loose_bounds(rng, sample, which)
        flips = int(learner == "search" and number % 4 == 1)
        max_loss = Fraction(number % 4 == 3, 4)
        loss = reference.loss_function(sample, Uncertainty(flips), False)
        sizes = (
            size
            for size in range(1, MAX_SIZE + 1)
            for formula in FORMULAS_OF[learner](size, sample.atoms, OPERATORS)
            if loss(formula, max_loss) <= max_loss and meets(formula, options)
        )
        options |= {"operators": OPERATORS, "max_size": MAX_SIZE, "max_loss": max_loss}
        result = learn(sample, learner=learner, flips=flips, **options)
        found = result.size if learner == "maxsat" else result.tree_size
        assert found == next(sizes, None), (list(sample), options, result)
        assert result.status == ("minimal" if found else "none")
        statuses.add(result.status)
    assert "minimal" in statuses


def test_variants_differ_in_one_place():
    found = set(map(str, variants(parse("G(a -> F b)"), "abc", OPERATORS)))
    near = {
        "G(a -> F c)",
        "G(a -> X b)",
        "G(a -> X F b)",
        "G((a & !c) -> F b)",
        "G F b",
        "a -> F b",
    }
    assert near <= found
    assert not {"G(a -> F b)", "G(c -> X b)", "G((a & X c) -> F b)"} & found
    assert parse("F a & F b") not in variants(parse("F c & F c"), "abc", OPERATORS)


def least_change(old, sample, max_loss, options):
    """The least (rules touched, whether edits fail, removals, new nodes), or None."""
    loss = reference.loss_function(sample, Uncertainty(), False)
    additions = [
        formula
        for size in range(1, MAX_SIZE + 1)
        for formula in reference.formulas_of_tree_size(size, sample.atoms, OPERATORS)
    ]
    positives = [trace.steps for trace in sample if trace.label]
    broken = [rule for rule in old if not all(reference.holds(rule, t) for t in positives)]

    def edits(rule):
        small = (
            one for one in variants(rule, sample.atoms, OPERATORS) if one.tree_size <= MAX_SIZE
        )
        return [None, *(one for one in small if one not in old and not equivalent(one, TRUE))]

    for count in range(len(broken) + 1):
        changes = []
        for touched in combinations(broken, count):
            kept = [rule for rule in old if rule not in touched]
            for choice in product(*map(edits, touched)):
                new = [rule for rule in choice if rule]
                size = conjunction(new).tree_size if new else 0
                changes.append(((count, False, count - len(new), size), [*kept, *new]))
            changes += [((count, True, 0, new.tree_size), [*kept, new]) for new in additions]
        for key, rules in sorted(changes, key=lambda change: change[0]):
            formula = conjunction(rules)
            if (
                key[3] <= MAX_SIZE
                and loss(formula, max_loss) <= max_loss
                and meets(formula, options)
            ):
                return key
    return None


@pytest.mark.parametrize("which", [[], ["implies"]])
def test_a_repair_is_the_least_change(which):
    rng, seen = Random(str(which)), set()
    for number in range(16):
        sample, max_loss = small_sample(rng), Fraction(number % 3 == 2, 4)
        old = list({randomly.formula(rng, rng.randint(1, 3), operators=OPERATORS): 0 for _ in "12"})
        spec = read_spec("\n".join(f"rule{at}: {rule}" for at, rule in enumerate(old)))
        options = loose_bounds(rng, sample, which)
        expected = least_change(old, sample, max_loss, options)
        options |= {"operators": OPERATORS, "max_size": MAX_SIZE, "max_loss": max_loss}
        result = learn(sample, from_spec=spec, **options)
        assert result.status == ("minimal" if expected else "none"), (list(sample), old, options)
        if expected:
            new = [change.new for change in result.changes if change.new]
            touched = sum(change.old is not None for change in result.changes)
            size = conjunction(new).tree_size if new else 0
            assert (touched, size) == (expected[0], expected[3]), (list(sample), old, result)
        seen.add(expected and expected[:2])
    assert {(0, True), (1, False)} <= seen


TRUTH = "G((a & b) -> F c)\nG(c -> X d)\n!d U a"


@pytest.fixture(scope="module")
def traces():
    return generate(TRUTH, count=300, near_miss=True, length="6-10")


@pytest.mark.parametrize("noise", [{}, {"learner": "rules"}, {"max_loss": 0.05}])
@pytest.mark.parametrize(
    ("spoilt", "kind"),
    [("G(a -> F c)", "changed"), ("G((a & d) -> F c)", "changed"), ("", "added")],
)
def test_a_spoilt_rule_is_restored_and_the_others_stay_as_typed(traces, noise, spoilt, kind):
    others = "# a comment\nnext :  G(c=>X(d))  # and another\n(~d) U a\n"
    sample = generate(TRUTH, count=300, near_miss=True, mislabel=0.02) if noise else traces
    result = learn(sample, from_spec=(f"first: {spoilt}\n" if spoilt else "") + others, **noise)
    assert others in result.spec.text()
    (change,) = result.changes
    assert (change.kind, bool(change.traces)) == (kind, True)
    assert "max_loss" in noise or equivalent(result.spec, TRUTH)


def test_the_diff_names_the_traces_that_forced_each_change(run, write):
    write("t.trace", "1,0;0,0;0,1\n0,0;0,1\n---\n1,0;0,0\n1,1;0,1\n---\n---\na,b\n")
    write("old.ltl", "answer: G(a -> X b)\n")
    write("ltlkit.toml", '[learn]\nfrom = "old.ltl"\ntemplate = []\n')
    outcome = run("learn t.trace --json -o new.ltl")
    (change,) = outcome.json["changes"]
    assert (change["kind"], change["name"], change["old"]) == ("changed", "answer", "G(a -> X b)")
    assert "t.trace:1" in change["traces"]
    assert Path("new.ltl").read_text() == f"answer: {change['new']}\n"
    assert run("learn t.trace").out.startswith(f"- answer: G(a -> X b)\n+ answer: {change['new']}")


def test_a_spec_is_weakened_to_fit_positive_traces_alone():
    result = learn(Sample.of(["a;b", "a;-;b"]), from_spec="G(a -> X b)\nF a")
    assert (result.loss, [change.kind for change in result.changes]) == (0, ["changed"])


def test_all_comments_outlive_a_repair():
    old = "# header\n\n# why\nr: G(a -> X b)  # beside\n\ns: F a\n\n# footer\n"
    result = learn(Sample.of(["a;b", "a;-;b"], ["a;-", "b"]), from_spec=old)
    assert result.spec.text() == old.replace("G(a -> X b)", str(result.changes[0].new))


@pytest.mark.parametrize("old", ["G(x > 25 -> fan)", "let hot = x > 25\nG(hot -> fan)"])
@pytest.mark.parametrize("flags", [{"signals": "x"}, {"template": "G(x > ?t -> fan)"}])
def test_an_old_threshold_is_fitted_again(old, flags):
    rng = Random(0)
    rows = [(case, rng.randint(20, 35), rng.random() < 0.5) for case in range(200) for _ in "123"]
    table = pl.DataFrame(rows, ["case", "x", "fan"], orient="row")
    table = table.with_columns(label=(pl.col("fan") | (pl.col("x") <= 30)).all().over("case"))
    assert learn(table, from_spec=old, **flags).formula is parse("G(x > 30 -> fan)")


def test_a_repair_claims_no_more_than_it_has_proved():
    sample = Sample.of(["b,c;b"], ["b;b", "b,c;-", "a,c;a"])
    assert learn(sample, from_spec="G a", operators="&", learner="exact").status != "none"
    sample = Sample.of(["a,b,c"], ["a,b", "a,c"])
    assert learn(sample, from_spec="F a", template="F ?x:atom", learner="exact").status != "none"
    options = {"from_spec": "a", "require": "b", "max_loss": 0.7, "learner": "maxsat"}
    assert learn(Sample.of(["a", "a"], ["-"], atoms="ab"), **options).formula is parse("a & b")


def test_any_matching_template_may_account_for_an_operator():
    sample = Sample.of(["a;b", "b"], ["a;-", "-;b"])
    result = learn(sample, template=["G ?a", "G(?a W ?b)"], operators="! &", learner="exact")
    assert result.status == "minimal"
    assert learn(Sample.of("a", "-"), from_spec="F a", template="?x").changes == ()


def test_a_repeated_implies_means_both():
    result = learn(Sample.of("a,b;a,b", "-"), implies=["X a", "b"])
    assert equivalent(result.formula, "X a & b").relation in ("equivalent", "stronger")


def test_a_spec_that_fits_is_left_alone():
    result = learn(Sample.of("a;b", "a;-"), from_spec="F b & a")
    assert (result.status, result.changes, result.formula) == ("minimal", (), parse("F b & a"))


def test_on_lassos_an_implication_is_about_infinite_traces():
    sample = Sample.of(["a::0", "-;a::1"], ["-::0", "a;-::1"])
    # No finite trace satisfies `G X true`, so there nothing that fits could imply this.
    result = learn(sample, implies="G X true & F(a & X a)")
    assert (result.status, result.tree_size) == ("minimal", 3)
    assert equivalent(result.spec, "F(a & X a)").relation == "stronger"


def test_a_rulebook_meets_both_implications(traces):
    needed, allowed = "G(c -> X(d | b))", "G((a & b) -> F c) & G(c -> X d)"
    result = learn(traces, learner="rules", implies=needed, implied_by=allowed)
    assert equivalent(result.spec, allowed)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"implies": "G a"}, "the spec of --implies rejects 1 positive trace: positive:1"),
        ({"implied_by": "F b"}, "the spec of --implied-by accepts 1 negative trace: negative:0"),
        ({"implies": "F a", "implied_by": "X b"}, "nothing lies between them"),
        ({"template": "G(?x & a)"}, "every filling of --template rejects 1 positive trace"),
        ({"template": "?x | F b"}, "every filling of --template accepts 1 negative trace"),
    ],
)
def test_a_plain_conflict_is_named_without_a_search(options, reason):
    result = learn(Sample.of(["a;a", "a;-"], ["b;-", "-;-"]), **options)
    assert (result.status, result.seconds) == ("none", 0)
    assert reason in result.reason


class Stubborn:
    """Claims to know it all, and answers `F a` regardless."""

    supports = frozenset({"templates", "repair", "implications"})

    def learn(self, problem):
        yield Candidate(parse("F a"), minimal=True)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"template": "X ?x"}, "does not have the shape"),
        ({"implies": "X a"}, "does not imply"),
        ({"implied_by": "X a | G b"}, "is not implied"),
        ({"from_spec": "G !b"}, "drops `G !b`"),
    ],
)
def test_a_plugins_answer_is_checked_against_each_flag(options, fault):
    result = learn(Sample.of("-;a", "-;-", atoms="ab"), learner=Stubborn(), **options)
    assert (result.status, fault in result.warnings[0]) == ("unknown", True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--template 'G(?x -> F zz)'", "template:1:11: no trace has the atom 'zz'"),
        ("--template 'G(?x -> '", "template:1:8: expected a formula"),
        ("--from 'F zz'", "--from formula: no trace has the atom 'zz'"),
        ("--implies missing.ltl", "missing.ltl"),
        ("--template shapes.txt", "shapes.txt: "),
        ("--from 'F a' --from 'G a'", "--from is given twice"),
        ("--learner rules --template 'G ?x' --implies 'F a'", "use --learner search"),
        ("--from 'F a' --top 2", "leave out --top"),
        ("--from 'F a' --learner likely", "likely cannot honour --from; learners that can: "),
    ],
)
def test_bad_knowledge_exits_2(run, write, flags, cause):
    write("t.csv", "case,label,a\n1,1,1\n2,0,0\n")
    outcome = run(f"learn t.csv {flags}")
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
