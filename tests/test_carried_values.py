"""prev, latest, count, bits, texts and dates on whole samples, against their plain definitions."""

import operator
from datetime import datetime, timedelta
from fractions import Fraction
from random import Random

import pytest

from ltlkit import InputError, Sample, atom, check, learn, parse, read_traces, satisfiable
from ltlkit.automata.decide import same
from ltlkit.io.read import as_sample
from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison
from ltlkit.logic.spec import read_spec
from ltlkit.semantics import kleene
from ltlkit.semantics.comparisons import compare, values_of
from ltlkit.semantics.definitions import bind
from ltlkit.semantics.robustness import robustness

LOST, UNDEFINED = "lost", "undefined"
TESTS = {"==": operator.eq, "!=": operator.ne, "<=": operator.le, ">": operator.gt}
X, USER, OWNER, TIME, DUE = map(Column, ["x", "user", "owner", "time", "due"])
CONDITIONS = ["a", "!a & x > 1", "a S b", "Y a xor b", 'user == "ann"', "O[0,1s] b", "H !b"]


def random_cases(rng):
    """Make cases whose times, in tenths of a second, are often equal."""
    cases = []
    for _ in range(12):
        now, rows = Fraction(0), []
        for _ in range(rng.randint(1, 8)):
            now += Fraction(rng.choice([0, 1, 7]), 10)
            options = {
                "event": ["a", "a", "b", "b", "c"],
                "x": [-3, 0, 1, 2, 13],
                "user": ["ann", "bob", "cy"],
                "owner": ["cy", "bob", "di"],
                "due": [now, now + Fraction(1, 10), Fraction(1)],
            }
            row = {k: LOST if rng.random() < 0.08 else rng.choice(v) for k, v in options.items()}
            rows.append({"time": now, **row})
        cases.append(rows)
    return cases


def as_csv(cases):
    def written(value):
        if isinstance(value, Fraction):
            date = datetime(2024, 3, 1) + timedelta(milliseconds=int(value * 1000))
            return date.isoformat(timespec="milliseconds")
        return "" if value is LOST else str(value)

    rows = ([case, *row.values()] for case, own in enumerate(cases) for row in own)
    return "".join(",".join(map(written, row)) + "\n" for row in [["case", *cases[0][0]], *rows])


def plain(term, rows, at, truths):
    """Give a term's value at one step. `truths` has the cells of its condition."""
    match term:
        case Column(name):
            return rows[at][name]
        case Carried("prev", inner):
            return plain(inner, rows, at - 1, truths) if at else UNDEFINED
        case Carried("count"):
            return LOST if -1 in truths[: at + 1] else sum(truths[: at + 1])
        case Carried("latest", inner):
            for step in range(at, -1, -1):
                if truths[step]:
                    return plain(inner, rows, step, truths) if truths[step] == 1 else LOST
            return UNDEFINED
        case Arithmetic(symbol, operands):
            values = [plain(operand, rows, at, truths) for operand in operands]
            if UNDEFINED in values or LOST in values:
                return UNDEFINED if UNDEFINED in values else LOST
            if symbol == "-":
                return values[0] - values[1]
            whole, highest, lowest = map(int, values)
            return (whole >> lowest) & (2 ** (highest - lowest + 1) - 1)
    return term if isinstance(term, str) else Fraction(str(term))


def comparisons_with(condition):
    def latest(term):
        return Carried("latest", term, condition)

    return [
        Comparison(Carried("count", None, condition), "<=", 2.0),
        Comparison(X, ">", latest(X)),
        Comparison(latest(Carried("prev", X)), "<=", Carried("prev", latest(X))),
        Comparison(USER, "!=", latest(USER)),
        Comparison(latest(OWNER), "==", Carried("prev", USER)),
        Comparison(latest(USER), "==", "bob"),
        Comparison(USER, "!=", OWNER),
        Comparison(TIME, "<=", latest(DUE)),
        Comparison(TIME, "==", DUE),
        Comparison(Arithmetic("-", (TIME, latest(TIME))), "<=", 0.1),
        Comparison(Arithmetic("bits", (latest(X), 3.0, 2.0)), "==", 3.0),
    ]


@pytest.mark.parametrize("text", CONDITIONS)
def test_terms_follow_their_definitions(write, text):
    cases, condition = random_cases(Random(text)), parse(text)
    tests = comparisons_with(condition)
    specs = [read_spec(atom(test)) for test in tests]
    sample = as_sample(write("log.csv", as_csv(cases)), specs)
    truths = kleene.values(condition, bind(read_spec(condition), sample)[1])[0].tolist()
    for test in tests:
        expected = []
        for case, rows in enumerate(cases):
            own = truths[sample.columns(case)]
            for at in range(len(rows)):
                sides = [plain(side, rows, at, own) for side in (test.left, test.right)]
                if UNDEFINED in sides or LOST in sides:
                    expected.append(0 if UNDEFINED in sides else -1)
                else:
                    expected.append(int(TESTS[test.comparator](*sides)))
        assert compare(test, sample).tolist() == expected, test


LOG = """case,event,time,user,due,amount
1,submit,2024-03-01 09:00,ann,2024-03-08,10
1,remind,2024-03-04 09:00,bob,,12
1,approve,2024-03-09 10:30,ann,,17
2,submit,2024-03-01 09:00,ann,2024-03-02,10
2,approve,2024-03-02 00:00,bob,,9
"""


@pytest.mark.parametrize(
    ("comparison", "values"),
    [
        (
            "user != latest(user, submit)",
            "user is ann and latest(user, submit) is ann, from step 0",
        ),
        ("prev(user) == 'ann'", "prev(user) is bob, from step 1"),
        ("count(remind | amount > 15) < 1", "count(remind | amount > 15) is 2"),
        ("amount[4] == 0", "amount is 17"),
        ('latest(due, submit) < "2024-03-05"', "latest(due, submit) is 2024-03-08, from step 0"),
        ("time <= latest(due, submit)", "time is 2024-03-09 10:30:00 and latest(due, submit) is"),
    ],
)
def test_an_explanation_gives_the_values(write, comparison, values):
    result = check(f"G(approve -> {comparison})", write("log.csv", LOG))
    assert result.unexpected == ("1",)
    assert f", where {values}" in result.results[0].explain(0).sentence


def test_labels_and_definitions_read_what_only_a_condition_names(write):
    path = write("log.csv", LOG)
    sample = read_traces(path, label_by='G(count(time > "2024-03-03") == 0)')
    assert sample.labels == (False, True)
    spec = "let big = amount > 11\nlet often = count(big) > 1\nG !often"
    assert check(spec, path).unexpected == ("1",)


def test_a_carried_atom_can_be_learned_from(write):
    rule = "G(approve -> user != latest(user, submit))"
    own = "own = user == latest(user, submit) & approve"
    sample = read_traces(write("log.csv", LOG), label_by=rule, define=own, ignore="remind")
    assert "own" in learn(sample, learner="search", max_size=3, require="own").formula.atoms


def test_tolerances_and_margins_follow_a_carried_value(write):
    path, rule = write("log.csv", LOG), "G(approve -> amount <= latest(amount, submit))"
    result = check(rule, read_traces(path, tolerance={"amount": 1}))
    assert (result.unexpected, result.undecided) == (("1",), ("2",))
    spec, sample = bind(read_spec(rule), read_traces(path))
    assert robustness(spec.formula, sample).tolist() == [-7, 1]


def test_a_column_named_like_a_bit_wins_and_inexact_bits_are_unknown(write):
    assert check("x[3] & !x[2] & x[1:0] == 2", write("t.csv", "x,x[3]\n2,1\n"))
    assert check("x[0]", write("t.csv", f"x\n{2**60 + 1}\n")).undecided


def test_dates_in_different_zones_and_formats_compare(write):
    table = "time,due,a\n2024-03-01T10:00:00.140+01:00,2024-03-01 09:00:00.04,1\n"
    assert check("time - due == 0.1 & due + 0.1 == time", write("t.csv", table))
    path = write("t.csv", "time,due,a\n02/03/2024,01/04/2024,1\n")
    assert check("time < due", read_traces(path, time_format="%d/%m/%Y", define="b = time < due"))
    with pytest.raises(InputError, match="--time-format"):
        check("time < due", path)


@pytest.mark.parametrize(
    ("comparison", "cause"),
    [
        ("latest(user, submit) > 3", "'ann' is not a number"),
        ("count(submit) == 'ann'", "can be compared only with a column"),
        ("time <= amount", "a date cannot be compared with a number"),
        ("time + time > 3", "does not work on these times"),
        ("latest(usr, submit) == 'ann'", "no column 'usr'; did you mean 'user'"),
        ("count(amont > 3) > 1", "no column 'amont'"),
    ],
)
def test_a_comparison_that_has_no_meaning_is_refused(write, comparison, cause):
    with pytest.raises(InputError, match=cause) as caught:
        check(write("rules.ltl", f"F submit\n\nG({comparison})"), write("log.csv", LOG))
    assert "rules.ltl:3" in str(caught.value)


@pytest.mark.parametrize("term", ["prev(a)", "latest(a, b)", "count(b)"])
def test_what_cannot_follow_a_carried_value_refuses_it_by_name(term):
    rule, name = f"G({term} < 1)", term.partition("(")[0]
    with pytest.raises(InputError, match=f"`{name}` does not work on lassos"):
        check(rule, Sample.of("a;b::0"))
    with pytest.raises(InputError, match=f"does not support {name}"):
        satisfiable(rule)
    assert same(parse(rule), parse("G !b")) is None


def test_flips_do_not_take_a_count_for_a_free_atom():
    sample = Sample.of("a;a,b")
    assert check("G(count(a) < 2)", sample).results[0].explain(0).flips_unknown
    assert check("F b & G(count(a) < 3)", sample, uncertain="b").undecided
    with pytest.raises(InputError, match="a flip of a could change"):
        check("G(count(a) < 2)", sample, flips=1)


def test_time_means_the_clock_unless_a_column_has_that_name(write):
    path = write("log.csv", LOG.replace("time", "Timestamp"))
    for traces in path, read_traces(path):
        assert check("G(approve -> time <= latest(due, submit))", traces).unexpected == ("1",)


def test_known_tells_where_a_column_of_any_kind_has_a_value(write):
    table = "event,user,due,amount,urgent\na,ann,,,true\nb,,2024-03-01,3,\nc,bo,,4,False\n"
    sample = read_traces(write("log.csv", table))
    known = {
        name: values_of(Arithmetic("known", (Column(name),)), sample).numbers.tolist()
        for name in sample.measured
    }
    assert known == {"user": [1, 0, 1], "due": [0, 1, 0], "amount": [0, 1, 1], "urgent": [1, 0, 1]}
    assert compare(parse("urgent == 1").name, sample).tolist() == [1, -1, 0]


@pytest.mark.parametrize(
    ("sign", "words"), [("+", "after the year 9999"), ("-", "before the year 1")]
)
def test_an_explanation_words_a_date_beyond_the_calendar(write, sign, words):
    path = write("log.csv", "event,due\na,2024-03-01\nb,2024-03-02\n")
    result = check(f"G(b -> prev(due {sign} 1e15) == due)", path)
    assert words in str(result.results[0].explain(0))
