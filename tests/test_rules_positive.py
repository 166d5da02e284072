"""The `rules` learner on samples without a negative trace."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import ltlkit
from ltlkit import Op, Sample, atom, parse
from ltlkit.logic.catalogue import built_in_templates, recognise
from ltlkit.logic.formula import conjunction
from ltlkit.rules.near_misses import NearMisses
from ltlkit.rules.plan import driver_for
from ltlkit.rules.pool import Pool
from ltlkit.rules.proposers.set_filler import LARGEST_SET, SetFiller, rows_of
from ltlkit.rules.proposers.set_kernels import EMPTY
from ltlkit.semantics.kleene import ViolationFinder
from ltlkit.session.setup import build_problem
from tests.reference import holds


@pytest.fixture(autouse=True)
def few_near_misses(monkeypatch):
    monkeypatch.setattr("ltlkit.rules.log_objective._NEAR_MISSES", 1500)


def log_of(traces):
    return replace(Sample.of(unlabelled=[";".join(trace) for trace in traces]), events=True)


def orders(count, seed=0):
    """a or b; c and d in any order; a loop of e f; then x after an a, and y after a b."""
    random = Random(seed)
    return [
        first + random.choice(["cd", "dc"]) + "ef" * random.randint(1, 3) + last
        for first, last in random.choices(["ax", "by"], k=count)
    ]


def mine(sample, **options):
    _, learner, problem = build_problem(sample, {"learner": "rules", **options})
    return list(learner.learn(problem))


def accepts(formula, trace):
    return holds(formula, [set(step) for step in trace])


def random_states(random, count, unknown=0.0, longest=9):
    def step():
        return {
            name: None if random.random() < unknown else random.random() < 0.4 for name in "abc"
        }

    return [[step() for _ in range(random.randint(1, longest))] for _ in range(count)]


def requests(count):
    """States in which each a is followed at once by b, and c is free."""
    traces = random_states(Random(1), count)
    for trace in traces:
        trace[-1]["a"] = False
        for now, after in pairwise(trace):
            after["b"] |= now["a"]
    return traces


@pytest.mark.parametrize("unknown", [0, 0.2])
@pytest.mark.parametrize("longest", [9, 300])
def test_the_kernels_count_what_the_checker_does(unknown, longest):
    random = Random(0)
    sample = Sample.of(random_states(random, 60, unknown, longest))
    # Where c is rare, a carry has to cross whole words.
    sample.cells[2, np.arange(sample.cells.shape[1]) % (longest // 2) > 1] = 0
    literals = [*map(atom, sample.atoms), *(~atom(name) for name in sample.atoms)]
    rows, finder = rows_of(sample, True), ViolationFinder(sample)
    for template in built_in_templates():
        filler = SetFiller(template, literals, True)
        fillings = np.full((8, len(template.holes), LARGEST_SET), EMPTY)
        for line in fillings.reshape(-1, LARGEST_SET):
            size = random.randint(1, 2)
            line[:size] = random.sample(range(len(literals)), size)
        expected = [finder.violated(filler.formula(filling)).sum() for filling in fillings]
        assert filler.violations(fillings, rows).tolist() == expected, template.name
        assert filler.violations(fillings, rows, 20).tolist() == [min(n, 21) for n in expected]


def test_every_filling_that_is_proposed_holds():
    traces = sorted(set(orders(30)))
    sample, found = log_of(traces), set()
    for template in built_in_templates():
        if len(template.holes) < 3:
            filler = SetFiller(template, list(map(atom, sample.atoms)), True)
            found |= set(map(filler.formula, filler.holding(rows_of(sample, False), 0)))
    assert parse("G(f -> X(e | x | y))") in found
    for rule in Random(0).sample(sorted(found, key=str), 200):
        assert all(accepts(rule, trace) for trace in traces), rule


def test_near_misses_are_new_and_repeatable():
    log = log_of(orders(50))
    (first, known), (again, _) = (NearMisses(log, 3).draw(300) for _ in range(2))
    assert list(first) == list(again)
    assert len(first) + known == 300
    assert not {trace.steps for trace in first} & {trace.steps for trace in log}


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ("delete", "bc ac ab"),
        ("cut", "a ab ac bc c"),
        ("swap", "bac acb abc"),
        ("move", "abc bac bca acb cab"),
        ("repeat", "aabc ababc abcabc abbc abcbc abcc"),
        ("replace", "abc bbc cbc aac acc aba abb"),
        ("insert_borrowed", "abbc abcc abc"),
    ],
)
def test_an_edit_gives_just_the_traces_that_it_should(edit, expected):
    editor = NearMisses(log_of(["abc", "abc"]), 0)
    edited = editor._as_sample(*editor._edited([getattr(editor, f"_{edit}")], 300))
    assert {"".join(map(min, trace.steps)) for trace in edited} == set(expected.split())


def test_a_choice_that_depends_on_a_distant_one_is_found(monkeypatch):
    """After b, which is one of three starts, y never comes."""
    monkeypatch.setattr("ltlkit.rules.log_objective._NEAR_MISSES", 6000)  # Few of them show it.
    random = Random(0)
    pairs = random.choices(["ax", "ay", "bx", "cx", "cy"], k=300)
    traces = [first + "".join(random.sample(second + "pqr", 4)) + "z" for first, second in pairs]
    formula = mine(log_of(traces))[-1].formula
    assert not any(accepts(formula, trace) for trace in ["bypqrz", "bpqyrz"])


def test_the_pool_counts_rightly_while_it_grows():
    random = Random(0)
    sample = Sample.of(random_states(random, 90, 0.1), random_states(random, 110, 0.1))
    pool, finder = Pool(sample, lambda rule: rule.tree_size, (2, 3)), ViolationFinder(sample)
    literals = [*map(atom, sample.atoms), *(~atom(name) for name in sample.atoms)]
    for template in built_in_templates():
        pool.add([template.fill_in_order(*random.sample(literals, 3))])
        rows = np.array([*map(finder.violated, pool.rules), np.zeros(200, bool)])
        for _ in range(5):
            chosen = random.sample(
                range(len(pool.rules)), min(len(pool.rules), random.randrange(3))
            )
            both = rows | rows[chosen].any(axis=0)
            lost, caught = pool.weigh_with_each(pool.rejected_by(chosen))
            assert lost.tolist() == (2 * both[:, :90].sum(axis=1)).tolist()
            assert caught.tolist() == (3 * both[:, 90:].sum(axis=1)).tolist()


@pytest.mark.parametrize("max_loss", [0, 0.02])
def test_rules_from_a_working_part_are_counted_on_the_whole_log(monkeypatch, max_loss):
    monkeypatch.setattr("ltlkit.rules.log_objective._WORKING_STEPS", 60)
    log = log_of([*orders(200), "acdx", "adcefefy", "bccdefy"])
    _, _, problem = build_problem(log, {"learner": "rules", "max_loss": max_loss})
    driver, finder = driver_for(problem), ViolationFinder(log)
    list(driver.run())
    objective = driver.standing.objective
    assert len(objective.lost) > 100
    for rule, lost in objective.lost.items():
        assert lost == min(finder.violated(rule).sum(), objective.allowed + 1), rule


def test_a_process_is_recovered():
    candidates = mine(log_of(orders(200)))
    formula = candidates[-1].formula
    assert all(accepts(formula, trace) for trace in [*orders(20, 1), "acd" + "ef" * 6 + "x"])
    for wrong in "acdefy", "acefx", "acdcefx", "acdeffx", "acdx", "abcdefx", "acdef", "acdzefx":
        assert not accepts(formula, wrong), wrong
    scores = [candidate.score for candidate in candidates[:-1]]
    assert scores == sorted(set(scores), reverse=True)
    assert [bool(one.reason) for one in candidates] == [False] * len(scores) + [True]
    assert candidates == mine(log_of(orders(200)))


def test_no_rule_follows_from_the_others():
    log = log_of(orders(200))
    rules = [rule.formula for rule in mine(log)[-1].rules]
    editor = NearMisses(log, 0)
    finders = [ViolationFinder(s) for s in (editor.draw(5000)[0], editor.with_a_strange_event(200))]
    for rule in rules:
        others = conjunction(other for other in rules if other is not rule)
        assert any((one.violated(rule) & ~one.violated(others)).any() for one in finders), rule


def test_known_events_is_a_rule_of_its_own():
    random = Random(0)
    *others, last = mine(log_of(["s" + "".join(random.sample("abc", 3)) for _ in range(50)]))[
        -1
    ].rules
    assert (last.name, last.formula) == ("known_events", parse("G(a | b | c | s)"))
    assert accepts(conjunction(rule.formula for rule in others), "sazbc")


def test_max_rules_and_max_size():
    log = log_of(orders(100))
    assert mine(log, max_rules=3)[-1].rules == mine(log)[-1].rules[:3]
    assert mine(log, max_size=30)[-1].formula.tree_size <= 30


def test_max_size_below_the_first_rule_still_gives_rules():
    log = log_of(orders(100))
    sizes = [rule.formula.tree_size for rule in mine(log)[-1].rules]
    small = mine(log, max_size=sizes[0] - 1)[-1].formula
    assert 1 < small.tree_size < sizes[0]
    assert all(accepts(small, trace) for trace in orders(100))


def test_a_large_log_gets_a_draft_that_holds_on_all_of_it(monkeypatch):
    monkeypatch.setattr("ltlkit.learners.rules.mined._DRAFT_STEPS", 50)
    traces = [*orders(100), "acdefy"]
    undrafted = mine(log_of(traces))[-1]
    monkeypatch.setattr("ltlkit.learners.rules.mined._CELLS_FOR_A_DRAFT", 0)
    draft, *_, last = mine(log_of(traces))
    assert len(draft.rules) > 1
    assert all(accepts(draft.formula, trace) for trace in traces)
    assert last == undrafted


def test_declare_and_operators():
    log = log_of(orders(100))
    for rule in mine(log, declare=True)[-1].rules:
        template, fillings = recognise(rule.formula)
        assert template.declare
        assert all(filling.op is Op.ATOM for filling in fillings)
    used = {part.op for part in mine(log, operators="& -> F G")[-1].formula.subformulas()}
    assert used <= {Op.ATOM, Op.AND, Op.IMPLIES, Op.EVENTUALLY, Op.ALWAYS}


def test_max_loss_lets_odd_traces_go():
    odd = ["acdefy", "xfedca"]
    log = log_of(orders(198) + odd)
    assert all(accepts(mine(log)[-1].formula, trace) for trace in odd)
    formula = mine(log, max_loss=0.01)[-1].formula
    assert not any(accepts(formula, trace) for trace in odd)
    assert all(accepts(formula, trace) for trace in orders(198))


@pytest.mark.parametrize("damage", ["none", "unknown", "flipped"])
def test_states(damage):
    traces = requests(200)
    for trace in [trace for trace in traces if trace[0]["a"]][: 0 if damage == "none" else 4]:
        trace[1]["b"] = None if damage == "unknown" else False
    result = ltlkit.learn(Sample.of(traces), learner="rules", flips=int(damage == "flipped"))
    assert result.loss == 0
    assert not ltlkit.satisfiable(result.formula & parse("!G(a -> X b)"))


@pytest.mark.parametrize("traces", [["a"], ["abc"], ["ab", "ac"], ["aaaa"], ["abc", "acb", "abbc"]])
def test_tiny_logs(traces):
    last = mine(log_of(traces))[-1]
    assert len(last.rules) <= 8
    assert all(accepts(last.formula, trace) for trace in traces)
    assert not any(accepts(last.formula, wrong) for wrong in ("cba", "z"))


def test_the_command_line(run, write):
    write("log.txt", "\n".join(" ".join(trace) for trace in orders(50)))
    assert run("learn log.txt --format lines --learner rules -o spec.ltl").code == 0
    assert run("check spec.ltl log.txt --format lines").code == 0
