import re
import subprocess
import sys
from fractions import Fraction
from itertools import product
from pkgutil import resolve_name
from random import Random

import pytest
from pysmt.factory import Factory

from benchmarks import literal
from ltlkit import (
    Encoding,
    InputError,
    NoFormula,
    Op,
    Problem,
    Sample,
    Uncertainty,
    atom,
    learn,
    minimise,
)
from ltlkit.learners.smt import catalogue, closure, semantics
from ltlkit.logic.vocabulary import parse_operators
from ltlkit.session.registry import load_learner
from tests import randomly, reference
from tests.conftest import ROOT

SOLVERS = ["z3", "cvc5", "cadical"]


@pytest.mark.parametrize("learner", ["exact", "maxsat", "robust"])
def test_size_and_loss_match_brute_force_on_each_solver(learner):
    rng = Random(learner)
    for _ in range(15):
        sample, options = randomly.problem(rng, load_learner(learner).supports)
        expected = randomly.solved_by_brute_force(reference.formulas_of_size, sample, options, 4)
        for solver in SOLVERS:
            result = learn(sample, learner=learner, solver=solver, max_size=4, **options)
            assert (result.size, result.loss) == expected, (solver, options)
            assert result.status == ("minimal" if result.formula else "none")


@pytest.mark.parametrize("seed", range(6))
def test_robust_equals_the_literal_encoding(seed):
    rng = Random(seed)
    sample, options = randomly.problem(rng, {"max_loss", "require", "unknowns"}, lengths=(2, 3))
    options |= {"flips": 1, "uncertain": "a:0-1", "balance": False}
    expected = literal.learn(
        sample, [("a", 0), ("a", 1)], 1, options["max_loss"], options["require"], max_size=4
    )
    result = learn(sample, learner="robust", max_size=4, **options)
    assert (result.size, result.loss) == (
        (expected[0], float(expected[1])) if expected else (None,) * 2
    )


def test_the_encoding_grows_linearly_with_the_uncertain_cells():
    def symbols(cells):
        sample = Sample.of(";".join("a" * 64), ";".join("-" * 64))
        encoding = Encoding(Problem(sample, uncertainty=Uncertainty.of(4, f"a:0-{cells - 1}")))
        encoding.grow()
        encoding.add_traces([(0, 1), (1, 1)])
        return len(encoding.solver.formulas.symbols)

    assert symbols(64) - symbols(32) <= 2.2 * (symbols(32) - symbols(16))


def test_the_loss_is_compared_exactly():
    sample = Sample.of(["a"] * 42 + ["-"] * 29, ["-"] * 29)
    assert learn(sample, learner="maxsat", max_loss=0.29).loss == 0.29
    assert learn(sample, learner="maxsat", max_loss=Fraction(2899, 10_000)).status == "none"


def test_each_trace_chooses_its_own_estimate():
    result = learn(Sample.of("a", "a"), learner="robust")
    assert (result.size, len(result.repairs), result.ambiguous) == (1, 1, 2)
    assert "explains the labels" in result.warnings[0]


def test_a_plugin_can_add_constraints():
    class AlwaysAtTheRoot(Encoding):
        def constrain(self, node):
            always = node.operators.get(Op.ALWAYS, self.solver.false)
            self.solver.clause(self.solver.no(node.is_root), always)

    *_, last = minimise(AlwaysAtTheRoot(Problem(Sample.of("a;a", "-;-"), solver="cvc5")))
    assert (str(last.formula), last.minimal) == ("G a", False)


def build_problem(sample, options, **more):
    rest = dict(options)
    noise = Uncertainty.of(rest.pop("flips"), rest.pop("uncertain"))
    return Problem(sample, uncertainty=noise, **rest, **more)


@pytest.mark.parametrize("name", ["exact", "maxsat", "robust"])
def test_a_stock_pysmt_solver_matches_brute_force(name, monkeypatch):
    # pySMT's own class for cvc5 cannot start cvc5 1.5, which leaves the one for Z3.
    for adapter in list(catalogue.ADAPTERS):
        monkeypatch.delitem(catalogue.ADAPTERS, adapter)
        # Importing an adapter now raises.
        monkeypatch.setitem(sys.modules, f"ltlkit.learners.smt.backends.{adapter}", None)
    made, make = [], Factory.Solver

    def make_and_record(*args, **kwargs):
        made.append(make(*args, **kwargs))
        return made[-1]

    monkeypatch.setattr(Factory, "Solver", make_and_record)
    learner, rng, runs = load_learner(name), Random(f"stock {name} z3"), 4
    for _ in range(runs):
        sample, options = randomly.problem(rng, learner.supports, lengths=(1, 2, 3))
        problem = build_problem(sample, options, solver="z3", max_size=4)
        try:
            *_, last = learner.learn(problem)
            assert last.minimal
            found = last.formula.size, float(problem.loss(last.formula))
        except NoFormula:
            found = None, None
        assert found == randomly.solved_by_brute_force(
            reference.formulas_of_size, sample, options, 4
        )
    assert [type(each) for each in made] == [resolve_name("pysmt.solvers.z3:Z3Solver")] * runs


def test_the_encoding_page_names_real_functions_and_every_rule():
    page = (ROOT / "docs/explanation/encoding.md").read_text()
    named = [
        resolve_name(f"ltlkit.learners.smt.{module}:{name}")
        for module, name in re.findall(r"`([a-z]+)\.([\w.]+)`", page)
    ]
    assert [rule for rule in semantics.RULES.values() if rule not in named] == []


def test_an_operator_without_a_rule_is_refused_by_name():
    with pytest.raises(InputError, match=r"lacks the operator F\[l,h\]"):
        Encoding(Problem(Sample.of("a", "-"), operators=(Op.NOT, Op.EVENTUALLY_WITHIN)))


def test_the_learners_state_their_operators_without_loading_a_solver():
    script = """
import sys
from ltlkit.learners.smt.learners import Exact
from ltlkit.learners.smt.learners import MaxSat
from ltlkit.learners.smt.learners import Robust
from ltlkit.learners.smt.semantics import RULES
assert {kind.supported_operators for kind in (Exact, MaxSat, Robust)} == {frozenset(RULES)}
assert not {"pysmt", "z3", "cvc5", "pysat"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def some_formula_fits(problem):
    """Combine formulas until none behaves in a new way, by the reference evaluator alone."""
    sample, noise = problem.sample, problem.uncertainty
    traces = [steps for t in sample for _, steps in reference.estimates(t, sample.atoms, noise)]
    suffixes = {tuple(map(frozenset, steps[at:])) for steps in traces for at in range(len(steps))}
    loss = reference.loss_function(sample, noise, problem.balance)
    found, count = {}, -1
    while len(found) > count:
        count, known = len(found), list(found.values())
        formulas = list(map(atom, sample.atoms))
        for op in problem.operators:
            formulas += [op(*operands) for operands in product(known, repeat=op.arity)]
        for formula in formulas:
            required = frozenset(problem.require) & set(formula.atoms)
            behaviour = tuple(reference.holds(formula, steps) for steps in suffixes), required
            if behaviour not in found:
                found[behaviour] = formula
                if required == set(problem.require) and loss(formula) <= problem.max_loss:
                    return True
    return False


def test_none_is_proved_exactly_when_no_formula_of_any_size_fits():
    rng, outcomes = Random(0), []
    few = ["& |", "&", "->", "xor", "! &", "! X", "F G !", "X WX last", "U", "G |", "<-> last"]
    for operators in few * 8:
        sample, options = randomly.problem(rng, load_learner("robust").supports, lengths=(1, 2))
        problem = build_problem(sample, options | {"operators": parse_operators(operators)})
        outcomes.append(any(closure.refute(problem)))
        assert outcomes[-1] != some_formula_fits(problem), (operators, options)
    assert 15 < sum(outcomes) < len(outcomes) - 15


@pytest.mark.parametrize(
    ("learner", "positives", "negatives", "options"),
    [
        ("exact", ["a", "-;b"], ["b"], {"operators": "& |"}),
        ("maxsat", ["-", "-;a", "b"], ["a"], {"operators": "& |", "max_loss": 0.25}),
        ("robust", ["-;-;-"], ["a;a;a"], {"operators": "F U", "uncertain": "a:1"}),
        ("robust", ["?a"], ["a", "-"], {"flips": 0}),
    ],
)
def test_the_learners_say_none_without_a_size_limit(learner, positives, negatives, options):
    result = learn(Sample.of(positives, negatives), learner=learner, timeout=60, **options)
    assert (result.status, result.reason) == ("none", "proved: no formula of any size fits")


@pytest.mark.parametrize("limit", ["_MOST_BEHAVIOURS", "_MOST_ESTIMATES", "_MOST_CELLS"])
def test_a_limit_on_the_closure_proves_nothing(limit, monkeypatch):
    problem = Problem(Sample.of("?a", "a", atoms="ab"), operators=(Op.AND, Op.OR))
    assert any(closure.refute(problem))
    monkeypatch.setattr(closure, limit, 1)
    assert not any(closure.refute(problem))


def test_a_constrained_encoding_stops_but_claims_no_proof():
    class Constrained(Encoding):
        pass

    problem = Problem(Sample.of("-", "a"), operators=(Op.AND, Op.OR))
    assert list(minimise(Constrained(problem))) == []
