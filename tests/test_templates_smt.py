"""`exact`, `maxsat` and `robust` with --template, judged by trying every filling."""

from dataclasses import replace
from functools import cache
from itertools import product
from random import Random

import pytest

from ltlkit import Encoding, InputError, Op, Sample, Uncertainty, atom, equivalent, learn, parse
from ltlkit.learners.smt import closure, shape
from ltlkit.logic.template_reader import read_templates
from ltlkit.logic.vocabulary import parse_operators
from ltlkit.session.registry import load_learner
from ltlkit.session.setup import build_problem
from tests import randomly, reference

SOLVERS = ["z3", "cvc5", "cadical"]
MAX_SIZE = 5
RESPELLED = ["!!?a", "?b & ?a", "?a & ?a", "!?a | ?b", "F F ?a", "b & a | ?a", "!?a -> ?a U ?a"]
OTHERS = [
    *("G ?a", "G ?a:prop", "G(?a -> F ?b)", "?a U X ?a", "?a:atom W ?b:prop", "F(b & ?a)"),
    *("?a:atom U ?b:atom", "true U ?a", "?a R false | true", "F(last & ?a)", "F a", "?a:prop"),
    *("G(?a -> Y ?b)", "F(?a S ?b:atom)", "G F H ?a", "F Y Y ?a", "X ?a xor X b"),
]
FEW_OPERATORS = ["! & X", "! | ->", "& F U", "! G |", "-> X W"]


def substituted(pattern, fillings):
    if pattern.op is Op.ATOM:
        return fillings.get(pattern.name, pattern)
    return pattern.op(*(substituted(operand, fillings) for operand in pattern.args))


@cache
def filled(text, operators, max_size=MAX_SIZE):
    """Every formula of at most this size that fills the template."""
    (template,) = read_templates(text)
    room = max_size - (template.pattern.op is not Op.ATOM)
    sizes = range(1, room + 1)
    anything = [f for n in sizes for f in reference.formulas_of_size(n, randomly.ATOMS, operators)]
    choices = {
        "any": anything,
        "prop": [f for f in anything if not any(p.op.row.temporal for p in f.subformulas())],
        "atom": [f for f in anything if f.op is Op.ATOM],
    }
    parts = {f: set(f.subformulas()) for f in anything}
    formulas = (
        substituted(template.pattern, dict(zip(template.kinds, chosen, strict=True)))
        for chosen in product(*(choices[kind] for kind in template.kinds.values()))
        if len(set().union(*map(parts.get, chosen))) <= room
    )
    return [formula for formula in formulas if formula.size <= max_size]


def by_brute_force(texts, sample, options, passes=lambda formula: True):
    def formulas_of(size, atoms, operators):
        formulas = (formula for text in texts for formula in filled(text, operators))
        return [formula for formula in formulas if formula.size == size and passes(formula)]

    return randomly.solved_by_brute_force(formulas_of, sample, options, MAX_SIZE)


def draw(rng, texts, learner="robust", lassos=False, operators=FEW_OPERATORS):
    """A problem that is mostly labelled by a filling, so that not every answer is `none`."""
    supports = load_learner(learner).supports - {"operators"}
    sample, options = randomly.problem(rng, supports, lassos=lassos)
    options["operators"] = parse_operators(rng.choice(operators))
    truths = filled(rng.choice(texts), options["operators"])
    for truth in rng.sample(truths, min(len(truths), 20)) if rng.random() < 0.8 else ():
        labels = tuple(reference.holds(truth, trace.steps, loop=trace.loop) for trace in sample)
        if len(set(labels)) == 2:
            return replace(sample, labels=labels), options
    return sample, options


def encoding_of(sample, **options):
    return Encoding(build_problem(sample, {"learner": "exact", **options})[2])


def assert_matches_brute_force(rng, texts, learner="robust", **kind):
    sample, options = draw(rng, texts, learner, **kind)
    expected = by_brute_force(texts, sample, options)
    solver = rng.choice(SOLVERS)
    result = learn(
        sample, learner=learner, solver=solver, template=texts, max_size=MAX_SIZE, **options
    )
    assert (result.size, result.loss) == expected, (texts, options)
    assert result.status == ("minimal" if result.formula else "none")
    if result.formula:
        assert any(result.formula in filled(text, options["operators"]) for text in texts)


@pytest.mark.parametrize("text", RESPELLED + OTHERS)
def test_a_template_matches_brute_force(text):
    rng = Random(text)
    lassos = rng.random() < 0.5
    assert_matches_brute_force(
        rng, [text], rng.choice(["exact", "maxsat", "robust"]), lassos=lassos
    )


@pytest.mark.parametrize("seed", range(6))
def test_alternatives_match_brute_force(seed):
    rng = Random(seed)
    assert_matches_brute_force(rng, rng.sample(RESPELLED + OTHERS, 3), lassos=seed % 2)


@pytest.mark.parametrize("text", ["G ?a", "F(?a & Y ?a)", "G ?a:prop", "H H ?a U b"])
def test_fillings_with_past_operators_match_brute_force(text):
    assert_matches_brute_force(Random(text), [text], operators=["! Y S", "& O WY"])


@pytest.mark.parametrize("flag", ["implies", "implied_by"])
@pytest.mark.parametrize("seed", range(4))
def test_implications_match_brute_force(flag, seed):
    rng, lassos = Random(f"{flag} {seed}"), seed % 2 == 1
    texts = [rng.choice(["G(?a -> F ?b)", "F F ?a", "?a:atom W ?b:prop", "!?a | ?b:atom"])]
    sample, options = draw(rng, texts, "maxsat", lassos)
    loss = reference.loss_function(sample, Uncertainty(), options["balance"])
    spec = min(filled(texts[0], options["operators"])[::-1], key=loss)
    join = Op.AND if flag == "implies" else Op.OR

    def passes(formula):
        return loss(formula, options["max_loss"]) <= options["max_loss"] and (
            equivalent(formula, join(formula, spec), infinite=lassos)
        )

    result = learn(
        sample, learner="maxsat", template=texts, max_size=MAX_SIZE, **{flag: spec}, **options
    )
    assert (result.size, result.loss) == by_brute_force(texts, sample, options, passes)
    assert result.status == ("minimal" if result.formula else "none")


@pytest.mark.parametrize("text", RESPELLED + OTHERS)
def test_no_filling_is_outside_the_sizes_that_are_tried(text):
    sizes = [formula.size for formula in filled(text, parse_operators("! & X"))]
    assert shape.least_size(read_templates(text)) <= min(sizes, default=MAX_SIZE + 1)
    assert max(sizes, default=0) <= (shape.largest_size(read_templates(text)) or MAX_SIZE + 1)


@pytest.mark.parametrize("text", [*RESPELLED, "!b | a", "b & a"])
def test_symmetry_breaking_leaves_the_template_as_it_is_spelled(text):
    encoding = encoding_of(Sample.of("a", "b"), template=text, operators="! & | ->")
    for _ in range(min(formula.size for formula in filled(text, ()))):
        encoding.grow()
    assert encoding.solve(0) in filled(text, (Op.AND,))


def test_a_filling_is_not_respelled_with_an_operator_of_the_template():
    sample = Sample.of(["-", "b", "a,b"], ["a"])
    result = learn(sample, learner="exact", template="true -> ?a", operators="! |", max_size=6)
    assert result.holes in ({"?a": parse("b | !a")}, {"?a": parse("!a | b")})


def test_the_past_in_a_template_has_its_value_on_lassos():
    rng = Random(0)
    for _ in range(25):
        past = randomly.formula(rng, rng.randint(2, 4), operators=parse_operators("Y WY O H S"))
        formula = rng.choice([Op.ALWAYS(Op.EVENTUALLY(past)), Op.EVENTUALLY(Op.ALWAYS(past))])
        lasso = randomly.lasso(rng, rng.randint(1, 4))
        sample = Sample.of([lasso], [lasso], atoms=randomly.ATOMS)
        verdict = reference.holds(formula, sample[0].steps, loop=sample[0].loop)
        for index, label in enumerate([True, False]):
            # One of the two has to be missed, or the sample alone would rule out every formula.
            options = {"learner": "maxsat", "max_loss": 0.5, "solver": "cadical"}
            encoding = encoding_of(sample, template=str(formula), **options)
            # Nodes are added both before the trace and after it.
            encoding.grow()
            encoding.add_traces([(index, 1)])
            for _ in range(formula.size - 1):
                encoding.grow()
            assert encoding.solve(0) is (formula if verdict == label else None)


def test_a_filling_may_share_nodes_with_the_template():
    sample = Sample.of(["a;b", "b"], ["b;a", "-"])
    result = learn(sample, learner="exact", template="F ?a & F G b", operators="G")
    assert (result.size, result.status) == (4, "minimal")
    assert result.holes == {"?a": parse("G b")}


def test_atom_holes_end_the_search_without_a_largest_size():
    sample = Sample.of(["a;-;b", "-"], ["a;b;-", "b"])
    result = learn(sample, learner="exact", template="G(?a:atom -> F ?b:atom)")
    assert result.status == "none"
    assert result.reason.startswith("proved: no formula of any size fits and has the shape")


@pytest.mark.parametrize("seed", range(20))
def test_the_closure_refutes_only_what_no_filling_fits(seed):
    rng = Random(seed)
    texts = rng.sample(["G ?a:prop", "F ?a", "?a:atom U ?b", "X X a", "F(?a & Y !?b:prop)"], 2)
    sample, options = draw(rng, texts, lassos=seed % 4 == 0, operators=["&", "|"])
    _, _, problem = build_problem(sample, {**options, "learner": "robust", "template": texts})

    # With one of these operators over two atoms, three nodes make every meaning of a filling.
    def formulas_of(size, atoms, operators):
        return [formula for text in texts for formula in filled_up_to_meaning(text, operators)]

    size, _ = randomly.solved_by_brute_force(formulas_of, sample, options, 1)
    is_out_of_reach = problem.is_infinite and any("Y" in text for text in texts)
    assert any(closure.refute(problem)) == (size is None and not is_out_of_reach)


def filled_up_to_meaning(text, operators):
    (template,) = read_templates(text)
    atoms = [atom("a"), atom("b")]
    choices = (
        atoms + [operators[0](*atoms)] * (kind != "atom") for kind in template.kinds.values()
    )
    return [
        substituted(template.pattern, dict(zip(template.kinds, chosen, strict=True)))
        for chosen in product(*choices)
    ]


def test_runners_up_are_the_other_fillings_that_fit():
    sample = Sample.of(["a;b;c", "-"], ["a"])
    result = learn(sample, learner="exact", template="G(?a:atom -> F ?b:atom)", top=5)
    found = {result.formula, *(other.formula for other in result.alternatives)}
    assert found == {parse("G(a -> F b)"), parse("G(a -> F c)")}


def test_a_bound_in_a_template_is_refused():
    sample = Sample.of("a", "-")
    with pytest.raises(InputError, match="a bound or a number hole in --template"):
        learn(sample, learner="exact", template="F[0,2] ?a")
    _, _, problem = build_problem(sample, {"learner": "exact"})
    with pytest.raises(InputError, match=r"lacks the operator F\[l,h\]"):
        Encoding(replace(problem, template=tuple(read_templates("F[0,2] ?a"))))
