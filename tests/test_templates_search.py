"""`search` and `likely` with --template, judged by brute force."""

import random
from dataclasses import replace
from functools import cache
from itertools import product

import pytest

import ltlkit
from ltlkit import Op, Sample, Uncertainty, atom, parse
from ltlkit.engine.enumerator import Enumerator
from ltlkit.logic.formula import BOOLEAN
from ltlkit.logic.template_reader import read_templates
from ltlkit.problem.problem import Problem
from tests import randomly, reference

FEATURES = {"operators", "max_loss", "require", "flips", "unknowns"}
SPARE_NODES = 3
TEMPLATES = [
    # Spellings that the search without a template never tries.
    ["!!?a"],
    ["!?a"],
    ["?b & ?a"],
    ["?a & ?a"],
    ["!?a | ?b"],
    ["F F ?a"],
    # Kinds, repeated holes, and operators and constants that the fillings may lack.
    ["G(?a:prop -> F ?b)"],
    ["?a:atom U ?b:prop"],
    ["F ?a:prop"],
    ["?a U (?b & X ?a)"],
    ["(?a:atom W ?b:atom) xor ?c"],
    ["F(?a & last) | (false R ?b:atom)"],
    ["true U (b <-> WX ?a)"],
    ["G ?a:prop", "F ?a", "a U b"],
]


def shapes(templates):
    return [read_templates(text)[0] for text in templates]


def has_shape(formula, template):
    """Match by plain recursion, apart from `Template.match`."""
    fillings = {}

    def same(part, other):
        if part.name not in template.kinds:
            is_alike = part.op is other.op and part.name == other.name
            return is_alike and all(map(same, part.args, other.args))
        allowed = {"any": set(Op), "prop": BOOLEAN, "atom": {Op.ATOM}}[template.kinds[part.name]]
        is_of_the_kind = all(one.op in allowed for one in other.subformulas())
        return is_of_the_kind and fillings.setdefault(part.name, other) is other

    return same(template.pattern, formula)


def instances_of(templates):
    """Return a function that lists all instances of a size, by trying all fillings."""

    @cache
    def instances(size, atoms, operators):
        found = []
        for template in templates:
            holes, spare = list(map(atom, template.kinds)), size - template.pattern.tree_size
            for extras in product(range(spare + 1), repeat=len(holes)):
                if sum(extras) <= spare:
                    pools = [
                        reference.formulas_of_tree_size(1 + extra, atoms, operators)
                        for extra in extras
                    ]
                    filled = (
                        template.pattern.replace(dict(zip(holes, row, strict=True)))
                        for row in product(*pools)
                    )
                    found += [f for f in filled if f.tree_size == size and has_shape(f, template)]
        return found

    return instances


def labelled_by_an_instance(rng, sample, instances):
    """Relabel the traces by one of the formulas that splits them, if any of a few does."""
    for truth in rng.sample(instances, min(len(instances), 20)):
        labels = [reference.holds(truth, trace.steps, loop=trace.loop) for trace in sample]
        if len(set(labels)) == 2:
            return replace(sample, labels=tuple(labels))
    return sample


@pytest.mark.parametrize("lassos", [False, True])
@pytest.mark.parametrize("templates", TEMPLATES, ids=" or ".join)
def test_minimal_and_none_agree_with_brute_force(templates, lassos):
    templates = shapes(templates)
    instances = instances_of(templates)
    max_size = min(template.pattern.tree_size for template in templates) + SPARE_NODES
    for seed in range(2):
        rng = random.Random(f"{templates} {lassos} {seed}")
        sample, options = randomly.problem(rng, FEATURES, lassos=lassos)
        if lassos:
            options["operators"] = tuple(op for op in options["operators"] if op is not Op.LAST)
        if seed % 2:
            largest = instances(max_size - 1, sample.atoms, options["operators"])
            sample = labelled_by_an_instance(rng, sample, largest)
        result = ltlkit.learn(
            sample, learner="search", template=templates, max_size=max_size, **options
        )
        size, loss = randomly.solved_by_brute_force(instances, sample, options, max_size)
        assert result.status == ("minimal" if size else "none")
        if size:
            assert (result.formula.tree_size, result.loss) == (size, pytest.approx(loss))
            assert any(has_shape(result.formula, template) for template in templates)


@pytest.mark.parametrize("templates", [*TEMPLATES, ["G(?a -> Y(?b S a))"]], ids=" or ".join)
def test_every_behaviour_is_enumerated_when_few_sizes_are_stored(templates):
    rng, templates = random.Random(1), shapes(templates)
    traces = [randomly.steps(rng, rng.randint(1, 5)) for _ in range(24)]
    sample = Sample.of(traces[:12], traces[12:], atoms=randomly.ATOMS)
    problem = Problem(sample, template=tuple(templates), require=("b",))
    enumerator, instances = Enumerator(problem), instances_of(templates)
    found, expected = set(), set()
    for size in range(
        1, min(template.pattern.tree_size for template in templates) + SPARE_NODES + 1
    ):
        every = {f for f in instances(size, sample.atoms, problem.operators) if "b" in f.atoms}
        for formula, _, cost in enumerator.formulas(size, enumerator.objective(), len(sample) + 1):
            assert formula in every
            assert cost == problem.cost(formula)
            found.add(problem.fits(formula).tobytes())
        expected |= {problem.fits(formula).tobytes() for formula in every}
        assert found == expected


@pytest.mark.parametrize("flag", ["implies", "implied_by"])
@pytest.mark.parametrize("seed", range(6))
def test_implications_agree_with_brute_force(flag, seed):
    rng = random.Random(seed)
    template = rng.choice(["G(?a -> ?b)", "!?a | ?b", "F F ?a", "?a:atom U ?b"])
    (template,) = shapes([template])
    instances, max_size = instances_of([template]), template.pattern.tree_size + 2
    sample, options = randomly.problem(rng, {"require"})
    truths = instances(max_size, sample.atoms, options["operators"])
    sample = labelled_by_an_instance(rng, sample, truths)
    loss = reference.loss_function(sample, Uncertainty(), balance=False)
    fitting = rng.choice([f for f in truths if loss(f, most=0) == 0] or truths)
    other = randomly.formula(rng, 3, operators=options["operators"])
    spec = fitting | other if flag == "implies" else fitting & other

    def allowed(size, atoms, operators):
        unwanted = "only_left" if flag == "implies" else "only_right"
        fit = (f for f in instances(size, atoms, operators) if loss(f, most=0) == 0)
        return [f for f in fit if getattr(ltlkit.equivalent(f, spec), unwanted) is None]

    size, _ = randomly.solved_by_brute_force(allowed, sample, options, max_size)
    result = ltlkit.learn(
        sample, learner="search", template=template, max_size=max_size, **{flag: spec}, **options
    )
    assert result.status == ("minimal" if size else "none")
    assert (result.formula and result.formula.tree_size) == size


@pytest.mark.parametrize("template", ["G(?a:atom -> ?b:atom)", "F ?a:prop & G ?b:prop"])
def test_none_is_proved_without_a_size_limit_once_the_fillings_run_out(template):
    sample = Sample.of(["a;b;-", "a,b;-"], ["b;a;-", "-;a,b"])
    result = ltlkit.learn(sample, learner="search", template=template)
    assert result.status == "none"
    assert "of any size" in result.reason


def test_a_template_with_the_past_is_refused_on_lassos():
    with pytest.raises(ltlkit.InputError, match="another --template"):
        ltlkit.learn(Sample.of(["a;b::0"], ["b;a::1"]), learner="search", template="G(?a -> Y ?b)")


def test_a_filling_may_be_constant():
    sample = Sample.of(["a;a", "b;b", "-;-", "a,b;a,b"], ["a", "b", "-", "a,b"])
    result = ltlkit.learn(sample, learner="search", template="X ?a:prop")
    assert (result.status, result.formula.tree_size) == ("minimal", 4)


def test_runners_up_have_the_shape_and_differ():
    sample = Sample.of(["a;b", "-;-"], ["a;-"])
    result = ltlkit.learn(sample, learner="search", template="G(?a:atom -> ?b)", top=3)
    answers = [result.formula, *(other.formula for other in result.alternatives)]
    assert len(answers) == 3
    assert all(has_shape(answer, *shapes(["G(?a:atom -> ?b)"])) for answer in answers)


@pytest.mark.parametrize(
    ("template", "truth"),
    [
        ("G(?a:prop -> F ?b)", "G((a & (b | c)) -> F(d & X(e & !f)))"),
        ("F ?a -> (!?a U ?b:prop)", "F(a & b & c) -> (!(a & b & c) U (d & e))"),
    ],
)
def test_an_instance_too_large_to_enumerate_is_found(template, truth):
    sample = ltlkit.generate(parse(truth), count=200, seed=1)
    result = ltlkit.learn(sample, learner="search", template=template)
    assert result.loss == 0
    assert result.formula.tree_size <= parse(truth).tree_size
    assert has_shape(result.formula, *shapes([template]))


def test_likely_recovers_a_planted_rule_under_flips():
    template, truth = "G(?a:prop -> F(?b:atom & ?c:atom))", parse("G((a & b) -> F(c & d))")
    sample = ltlkit.generate(truth, count=300, flips=1, seed=1)
    result = ltlkit.learn(sample, learner="likely", template=template, flips=1)
    assert ltlkit.equivalent(result.formula, truth)
    assert all(has_shape(one.formula, *shapes([template])) for one in result.alternatives)
