"""prev, latest, count, bits, texts and dates on whole samples, against their plain definitions."""

import operator
from datetime import datetime, timedelta
from fractions import Fraction
from random import Random

import pytest

from ltlkit import atom, parse
from ltlkit.io.read import as_sample
from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison
from ltlkit.logic.spec import read_spec
from ltlkit.semantics import kleene
from ltlkit.semantics.comparisons import compare
from ltlkit.semantics.definitions import bind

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
