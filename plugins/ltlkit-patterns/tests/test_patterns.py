from ltlkit import Sample, Spec, check, equivalent, learn, read_spec, satisfiable
from ltlkit.testing import LearnerContract

ORDERS = [
    "order;pay;ship",
    "order;cancel",
    "order;pay;order;pay;ship;ship",
    "order;pay;ship;order;cancel",
    "look",
]


class TestPatterns(LearnerContract):
    learner = "patterns"


def mined(traces, **options):
    return learn(Sample.of(unlabelled=traces), learner="patterns", **options).spec


def implies(spec, text):
    return equivalent(spec, text).relation in ("stronger", "equivalent")


def test_the_spec_file_has_a_named_rule_a_line_and_checks(tmp_path):
    spec, path = mined(ORDERS), tmp_path / "mined.ltl"
    spec.write(path)
    assert '"response(pay, ship)": G(pay -> F ship)' in path.read_text().splitlines()
    assert len(path.read_text().splitlines()) == len(read_spec(path).rules) == len(spec.rules)
    assert check(path, Sample.of(unlabelled=ORDERS))
    assert implies(spec, "!ship W order")


def test_no_rule_follows_from_the_rest():
    rules = mined(ORDERS).rules
    for rule in rules:
        rest = Spec(tuple(other for other in rules if other is not rule))
        assert satisfiable(rest.formula & ~rule.formula), rule.name


def test_a_rule_whose_trigger_never_occurs_is_left_out():
    result = learn(Sample.of(unlabelled=["a;b", "b;a"], atoms="abc"), learner="patterns")
    assert [rule.name for rule in result.spec.rules if "c" in rule.formula.atoms] == ["absence(c)"]


def test_a_loss_lets_a_rule_survive_an_exception():
    traces = [*ORDERS * 4, "order;pay"]
    assert not implies(mined(traces), "G(pay -> F ship)")
    assert implies(mined(traces, max_loss=0.05), "G(pay -> F ship)")


def test_the_option_admits_patterns_of_more_atoms():
    traces = ["idle;open;close;idle;open;close", "open;close;idle;open;idle", "close;idle"]
    between = "G((open & !close & F close) -> (!idle U close))"
    assert not implies(mined(traces), between)
    assert implies(mined(traces, options={"atoms": 3}), between)


def test_negative_traces_do_not_buy_a_spec_that_rejects_every_positive():
    sample = Sample.of(["a", "-"], ["b", "b;b"], atoms="ab")
    for max_loss in 0.5, 1:
        result = learn(sample, learner="patterns", max_loss=max_loss)
        assert check(result.spec, sample.take([0, 1])).whole.satisfied


def test_a_rule_with_a_scope_is_not_taken_for_vacuous():
    assert implies(mined(["-;lock;use", "use", "-"]), "F lock -> (!use U lock)")
