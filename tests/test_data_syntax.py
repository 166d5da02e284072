"""The syntax for rules about data: words, quotes, bits, carried values and `let`."""

import random
from pathlib import Path

import pytest

import ltlkit
from ltlkit import parse, read_spec
from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term, Text
from ltlkit.logic.english import in_english
from ltlkit.logic.formula import Formula, Op, atom
from ltlkit.runtime.errors import InputError, ParseError


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("always(a implies eventually b)", "G(a -> F b)"),
        ("not a and b or c iff next d", "((!a & b) | c) <-> X d"),
        ("a until[0,2] b since once historically c", "a U[0,2] (b S O H c)"),
        ("always[0:5](x > 1 and -y < 2)", "G[0,5](x > 1 & -y < 2)"),
        ("a and\n  b", "a & b"),
        ("x == 0x1f + 0b1_0 + 8'hF_f + 4'b1010 + 6'o17 + 8'd9", "x == 31 + 2 + 255 + 10 + 15 + 9"),
        ("top.lane[2].full & x[3]", '"top.lane[2].full" & x[3:3] == 1'),
        ("S[1:0] + data_[1] == X[7:4]", '"S"[1:0] + "data_"[1] == "X"[7:4]'),
        ("`a b` == `G`", '"a b" == ("G")'),
        ("'eco' != prev(mode)", "prev(mode) != 'eco'"),
        ("latest(W, O a and X > 1) < count(not b)", 'latest("W", O a & "X" > 1) < count(!b)'),
        # The new words are still names wherever they were.
        ("not & and | always", '("not" & "and") | "always"'),
        ("not S O until", '"not" S (O "until")'),
        ("O and S b", '(O "and") S b'),
        ("always -1 > count", '"always" - 1 > "count"'),
        ("O and -1 > prev", 'O("and" - 1 > "prev")'),
        ("not not and and", '!"not" & "and"'),
        ("x > 0xor F.5 > y", "x > 0 xor F(0.5 > y)"),
    ],
)
def test_spellings(typed: str, meant: str) -> None:
    assert read_spec(f"{typed}\n").formula is parse(meant)


def test_a_line_that_ends_in_a_name_is_complete() -> None:
    rules = read_spec("not\nO and\nb\n").rules
    assert [rule.formula for rule in rules] == [atom("not"), Op.ONCE(atom("and")), atom("b")]


def test_the_parts_of_a_comparison() -> None:
    (test,) = parse("latest(x[7:4], a) <= count(b)").comparisons
    assert test.left == Carried("latest", Arithmetic("bits", (Column("x"), 7.0, 4.0)), atom("a"))
    assert test.right == Carried("count", None, atom("b"))


@pytest.mark.parametrize(
    ("text", "cause", "column"),
    [
        ("x > 4'hff", "does not fit in 4 bits", 5),
        ("x > 4'b10xz", "digit", 5),
        ("x > 0xffffffffffffffff", "rounded", 5),
        ("x[4:7] > 0", "highest bit comes first", 2),
        ("x < 'a'", "only == and !=", 5),
        ("1 == 'a'", "only with a column", 6),
        ("G 'a'", "is a text", 3),
        ("count(F a) > 1", "cannot look ahead", 1),
        ("latest(x) > 1", "a value and a condition", 1),
        ("G prev(a)", "`Y a`", 3),
        ("G(next(n) = n + 1)", "no next value", 3),
        ("let n = n + 1\nG n > 0", "defined by itself", 9),
        ("let p = F p\np", "defined by itself", 11),
        ("let a = b + 1\nlet b = a + 1\nb > 0", "defined by itself", 5),
        ("let hot = x > cap\nlet cap = 5\nhot", "used before it is defined", 5),
        ("let cap = 5\nG cap", "no formula", 3),
        ("let p = F a\np > 0", "no number", 1),
        ("let p = F a\ncount(p) > 0", "looks ahead", 7),
        ("let cap = 5\ncap == 'a'", "compare a text", 1),
    ],
)
def test_errors_point_at_the_place(text: str, cause: str, column: int) -> None:
    with pytest.raises(ParseError, match=cause) as error:
        read_spec(text)
    assert error.value.column == column


def test_a_dotted_name_alone_is_a_missing_file() -> None:
    with pytest.raises(InputError, match="no such file"):
        read_spec("rules.txt")


def test_abbreviations_are_written_out_and_a_saved_spec_reads_back() -> None:
    spec = read_spec(
        "G(big & who == boss -> soon)\nlet cap = 500\nlet top = cap\nlet boss = 'ann'\n"
        "let err = x - y\nlet big = 2 * err > -top\nlet soon = F[0,2] b\nlet x = x > 5\n"
    )
    assert spec.text().splitlines() == [
        "let big = 2 * (x - y) > -500",
        "let x = x > 5",
        "G((big & who == 'ann') -> F[0,2] b)",
    ]
    assert read_spec(spec.text()) == spec


def test_define_serves_check_labels_and_monitor(tmp_path: Path) -> None:
    path = tmp_path / "runs.csv"
    path.write_text("case,x,y,b\np,9,1,0\np,2,2,1\nq,9,1,0\nq,2,2,0\n")
    define = ["cap = 5", "err = x - y", "soon = F[0,1] b"]
    rule = "let big = err > cap\nG(big -> soon)"
    sample = ltlkit.read_traces(path, define=define, label_by=rule)
    assert sample.labels == (True, False)
    assert not ltlkit.check(rule, sample).unexpected
    monitor = ltlkit.Monitor(rule, define=define)
    assert not monitor.step({"x": 9, "y": 1, "b": 0})
    assert len(monitor.step({"x": 2, "y": 2, "b": 0})) == 1
    with pytest.raises(InputError, match="already defined"):
        ltlkit.Monitor("let cap = 6\nG x < cap", define=define)


_NAMES = ["x", "not", "and", "always", "count", "S", "O", "G", "true", "a.b", "it's `\\", "x[3]"]


def _term(rng: random.Random, depth: int) -> Term:
    if depth == 0:
        return rng.choice([Column(rng.choice(_NAMES)), Column(rng.choice(_NAMES)), -2.0])
    inner, condition = _term(rng, depth - 1), _formula(rng, depth - 1)
    terms: list[Term] = [
        Carried(rng.choice(["prev", "activation"]), inner),
        Carried("latest", inner, condition),
        Carried("count", None, condition),
        Arithmetic("bits", (inner, 3.0, rng.choice([0.0, 3.0]))),
        Arithmetic(rng.choice("-*"), (inner, _term(rng, depth - 1))),
    ]
    return rng.choice(terms)


def _formula(rng: random.Random, depth: int) -> Formula:
    name = rng.choice(_NAMES)
    if depth == 0:
        return atom(rng.choice([name, Comparison(Column(rng.choice(_NAMES)), "!=", Text(name))]))
    if rng.random() < 0.5:
        left, right = (_term(rng, rng.randrange(depth)) for _ in range(2))
        return atom(Comparison(left, rng.choice(["==", "<"]), right))
    op = rng.choice([Op.NOT, Op.ONCE, Op.ONCE_WITHIN, Op.AND, Op.XOR, Op.SINCE])
    return op(*(_formula(rng, depth - 1) for _ in range(op.arity)))


def test_what_is_printed_reads_back() -> None:
    rng = random.Random(0)
    for _ in range(400):
        formula = _formula(rng, 4)
        assert parse(str(formula)) is formula


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        (
            "G(approve -> user != latest(user, submit))",
            "Whenever approve holds, user differs from the user at the latest submit.",
        ),
        (
            "G(count(mail | call) <= 3)",
            "At every step, the number of steps so far with (mail or call) is at most 3.",
        ),
        ("F(x - prev(x) > y[3])", "At some step, x - (the previous x) is more than bit 3 of y."),
    ],
)
def test_english(text: str, sentence: str) -> None:
    assert in_english(parse(text)) == sentence
