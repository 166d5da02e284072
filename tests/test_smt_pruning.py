"""The clauses that only save time must cost the solver no meaning and no valid formula."""

from collections import Counter
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from random import Random

import pytest

from ltlkit import Encoding, NoFormula, Op, Problem, Sample, equivalent, minimise, parse
from ltlkit.learners.smt import needed, rewrites
from ltlkit.logic.vocabulary import parse_operators
from ltlkit.session.registry import load_learner
from ltlkit.session.setup import build_problem
from tests import randomly, reference
from tests.test_templates_smt import filled


@pytest.fixture(autouse=True)
def at_every_size(monkeypatch):
    """Brute force reaches only sizes at which these clauses are not usually stated."""
    monkeypatch.setattr(rewrites, "_LEAST_SIZE", 1)
    monkeypatch.setattr(needed, "_LEAST_SIZE", 1)


def weight(formula):
    """The weight of the operators under the key None, and how often each atom's own counts."""
    if formula.op is Op.ATOM:
        return Counter({formula: 1})
    operands = formula.args * (2 if formula.op is Op.NEXT else 1)
    own = {Op.UNTIL: 4, Op.ALWAYS: 3, Op.IMPLIES: 3}.get(formula.op, 2)
    return sum(map(weight, operands), Counter({None: own}))


def test_each_rewrite_keeps_the_meaning():
    for rule in rewrites.rewrites():
        assert equivalent(rule.pattern, rule.result), rule
        assert equivalent(rule.pattern, rule.result, infinite=True), rule


def test_each_rewrite_lowers_the_weight_and_adds_no_node():
    in_symmetry = [("!a | b", "a -> b"), ("!a -> b", "a | b")]
    for rule in rewrites.rewrites() + [rewrites.Rewrite(*map(parse, pair)) for pair in in_symmetry]:
        before, after = weight(rule.pattern), weight(rule.result)
        assert after <= before, rule
        assert after[None] < before[None], rule
        new = set(rule.result.subformulas()) - set(rule.pattern.subformulas())
        assert len(new) <= 1 + len(rule.unshared), rule


def admitted(problem, max_size):
    """Every formula that the solver may spell when it has no trace."""
    encoding = Encoding(problem)
    for _ in range(max_size):
        encoding.grow()
        while formula := encoding.solve(0):
            yield formula
            encoding.exclude_last()


def assert_no_meaning_is_lost(operators, max_size, lassos=False, atoms=("a", "b"), **options):
    rng, operators = Random(0), parse_operators(operators)
    draw = randomly.lasso if lassos else randomly.steps
    traces = [draw(rng, rng.randint(1, 6), atoms) for _ in range(150)]
    sample = Sample.of(traces[1:], traces[:1], atoms=atoms)
    # With any loss allowed, no atom is needed.
    options |= {"learner": "maxsat", "max_loss": 1, "solver": "cadical", "operators": operators}
    problem = build_problem(sample, options)[2]
    if "template" in options:
        formulas = filled(options["template"], operators, max_size)
    else:
        sizes = range(1, max_size + 1)
        formulas = [f for n in sizes for f in reference.formulas_of_size(n, atoms, operators)]

    def least_sizes(formulas):
        valid = (f for f in formulas if set(problem.require) <= set(f.atoms))
        return {problem.fits(f).tobytes(): f.size for f in sorted(valid, key=lambda f: -f.size)}

    assert least_sizes(admitted(problem, max_size)) == least_sizes(formulas)


@pytest.mark.parametrize(
    ("operators", "max_size", "options"),
    [
        ("! & | -> X F G U", 4, {}),
        ("! & | -> X F G U", 4, {"lassos": True, "require": ("a", "b")}),
        ("! F G U", 5, {"atoms": ("a",)}),
        ("! & ->", 5, {"require": ("a", "b")}),
        ("! X F Y S", 4, {}),
        ("! F G", 5, {"template": "G !?a"}),
        ("! & F", 5, {"template": "F(?a:prop U ?b)"}),
        ("! F G", 5, {"template": "?a & F ?a", "lassos": True}),
    ],
)
def test_each_meaning_keeps_its_least_size(operators, max_size, options):
    assert_no_meaning_is_lost(operators, max_size, **options)


def test_a_shared_node_excuses_a_rewrite_that_would_add_one():
    def is_admitted(text):
        problem = Problem(Sample.of("a"), operators=parse_operators("! G F xor"), solver="cadical")
        return parse(text) in admitted(problem, parse(text).size)

    assert is_admitted("!a xor G !a")
    assert not is_admitted("a xor G !a")


def test_a_subclass_may_ask_for_any_spelling():
    class Constrained(Encoding):
        pass

    encoding = Constrained(Problem(Sample.of("a"), operators=parse_operators("! F G")))
    for _ in range(3):
        encoding.grow()
    found = set()
    while formula := encoding.solve(0):
        found.add(formula)
        encoding.exclude_last()
    assert parse("G !a") in found


def least_cost_over(atoms, problem):
    classes = {}
    for trace, wanted, cost in zip(problem.sample, problem.wanted, problem.weights, strict=True):
        seen = tuple(frozenset(step) & set(atoms) for step in trace.steps), trace.loop
        classes.setdefault(seen, [0, 0])[int(wanted)] += cost
    return sum(map(min, classes.values()))


@pytest.mark.parametrize("lassos", [False, True])
def test_the_sets_that_are_too_few_match_a_plain_count(lassos, monkeypatch):
    rng, atoms, sizes = Random(0), ("a", "b", "c", "d"), set()
    draw = randomly.lasso if lassos else randomly.steps
    subsets = [set(chosen) for n in range(1, 5) for chosen in combinations(atoms, n)]
    for _ in range(20):
        classes = ([draw(rng, rng.randint(1, 3), atoms) for _ in range(n)] for n in (8, 14))
        options = {"max_loss": Fraction(rng.randrange(3), 10), "balance": rng.random() < 0.5}
        problem = Problem(Sample.of(*classes, atoms=atoms), **options)
        expected = [each for each in subsets if least_cost_over(each, problem) > problem.budget]
        assert needed.too_few_atoms(problem) == expected
        sizes.update(map(len, expected))
        with monkeypatch.context() as patch:
            patch.setattr(needed, "_MOST_SETS", rng.randrange(8))
            assert all(each in expected for each in needed.too_few_atoms(problem))
    assert sizes == {1, 2, 3, 4}


def least_size_and_loss(sample, options):
    """Learn in this process, since the child that `learn` starts may not see a patch."""
    problem = build_problem(sample, {"learner": "robust", "solver": "cadical", **options})[2]
    with suppress(NoFormula):
        *_, last = minimise(Encoding(problem))
        return last.formula.size, float(problem.loss(last.formula))
    return None, None


@pytest.mark.parametrize(("trace", "flips"), [("a", 1), ("?a", 0)])
def test_traces_that_look_alike_may_differ_in_their_estimates(trace, flips):
    assert least_size_and_loss(Sample.of(trace, trace), {"flips": flips}) == (1, 0)


@pytest.mark.parametrize("learner", ["exact", "maxsat", "robust"])
def test_size_and_loss_match_brute_force(learner):
    rng, supports = Random(learner), load_learner(learner).supports - {"operators"}
    for lassos in (False, True):
        sample, options = randomly.problem(rng, supports, lengths=(1, 2, 3), lassos=lassos)
        expected = randomly.solved_by_brute_force(reference.formulas_of_size, sample, options, 4)
        assert least_size_and_loss(sample, options | {"max_size": 4}) == expected, options
