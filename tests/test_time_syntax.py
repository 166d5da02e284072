"""Bounds, past operators and comparisons, as text."""

import pickle
from random import Random

import pytest

from ltlkit import InputError, Op, ParseError, atom, parse, read_spec, unparse
from ltlkit.logic.comparisons import OPPOSITES, Arithmetic, Column, Comparison
from ltlkit.logic.english import in_english
from tests import randomly

LIKE_OPERATORS = ("O", "H", "S", "Y", "WY", "T", "V", "Z", "abs", "diff", "min", "a")


def random_term(rng, depth):
    if depth == 0 or rng.random() < 0.3:
        names = (*LIKE_OPERATORS, "X", "W", "true", "a b")
        return rng.choice([Column(rng.choice(names)), rng.choice([0.0, 1.0, -2.5, 1e-9, 3e20])])
    operator = rng.choice(["+", "-", "*", "/", "negate", "abs", "min", "max", "diff"])
    first, second = random_term(rng, depth - 1), random_term(rng, depth - 1)
    if operator == "negate" and isinstance(first, float):
        return first
    operands = {"negate": (first,), "abs": (first,), "diff": (first, rng.choice([1.0, 3.0]))}
    return Arithmetic(operator, operands.get(operator, (first, second)))


def test_parsing_what_was_printed_gives_the_same_formula():
    rng = Random(1)
    for _ in range(1500):
        sides = [(random_term(rng, 3), random_term(rng, 1)) for _ in range(4)]
        tests = [Comparison(left, rng.choice(list(OPPOSITES)), right) for left, right in sides]
        names = (*LIKE_OPERATORS, *tests)
        formula = randomly.formula(rng, rng.randint(1, 8), names, randomly.WHOLE_LOGIC, timed=0.5)
        assert parse(str(formula)) is formula
        assert pickle.loads(pickle.dumps(formula)) is formula


def test_the_words_of_past_operators_are_atoms_wherever_an_atom_can_stand():
    rng = Random(2)
    for _ in range(500):
        formula = randomly.formula(rng, rng.randint(1, 8), LIKE_OPERATORS)
        quoted = formula.replace({atom(name): atom(f"{name}?") for name in LIKE_OPERATORS})
        assert parse(str(quoted).replace("?", "").replace('"', "")) is formula
    assert parse("Y U S") is Op.UNTIL(atom("Y"), atom("S"))
    assert len(read_spec("O\nH\nS\na").rules) == 4


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("G(level>7.20 -> F[0, 3] pump)", "G(level > 7.2 -> F[0,3] pump)"),
        ("F[0s,90s] x<3 & y>=1", "F[0,90s](x < 3) & y >= 1"),
        ("a U[60s,7200s] b", "a U[1min,120min] b"),
        ("<>[0.5s,inf] O[0,1500ms] a", "F[500ms,inf] O[0,1.5s] a"),
        ("H[1:2] a S[0,1] Y b", "H[1,2] a S[0,1] Y b"),
        ("(x + y) * 2 > (z)", "(x + y) * 2 > z"),
        ("x-1<-2", "x - 1 < -2"),
        ("0 < x ≤ 5", "0 < x & x <= 5"),
        ("abs(X - Y) <= 2 * W", 'abs("X" - Y) <= 2 * "W"'),
        ("X - Y > 3", '"X" - Y > 3'),
        ("X -y > 3", "X(-y > 3)"),
        ("H -y > 3", "H(-y > 3)"),
        ("H-y > 3", "H - y > 3"),
        ("diff(x, 1) > min(a, b, diff(x, 4))", "diff(x) > min(a, b, diff(x, 4))"),
        ('mode = "on" | a == true', 'mode == "on" | a == 1'),
        ('a == ("b c")', "a == `b c`"),
    ],
)
def test_spellings(text, printed):
    assert str(parse(text)) == printed


def test_a_comparison_is_one_node_and_a_bound_is_none():
    formula = parse("G(abs(x - y) > 2 -> F[0,3] a)")
    assert (formula.tree_size, formula.inputs) == (5, ("x", "y", "a"))


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("F[5,2] a", 2, "reversed"),
        ("F[2min,90s] a", 2, "reversed"),
        ("a U[-1,2] b", 4, "negative"),
        ("F[1,2s] a", 2, "mixes steps and time"),
        ("F[0,1.5] a", 2, "whole numbers"),
        ("F[0,2weeks] a", 2, "not a unit of time"),
        ("F[3] a", 2, "two ends"),
        ("F[inf,inf] a", 2, "cannot be this end"),
        ("F[0,3) a", 2, "includes both its ends"),
        ("X[0,3] a", 2, "a bound follows one of F G U O H S"),
        ("F a-b", 4, "a - b is not a formula"),
        ("(a & b) > 2", 9, "takes numbers"),
        ("x >", 4, "a number or a column"),
        ("diff(x, 0) > 1", 1, "whole number of steps"),
        ("abs(x, y) > 1", 1, "abs takes one"),
        ("max(x) > 1", 1, "two or more"),
        ("x > 1e999", 5, "too large"),
        ("hot = T > 26", 1, "starts with `let`"),
        ("x" + "+x" * 200 + " > 0", 200, "levels deep"),
    ],
)
def test_a_fault_is_pointed_at(text, column, cause):
    with pytest.raises(ParseError, match=cause) as caught:
        parse(text)
    assert caught.value.column == column


def test_dialects(tmp_path):
    formula = parse("G[0,2](x >= 1 -> F[1,inf] a)")
    assert unparse(formula, "spot") == 'G[0:2]("x >= 1" -> F[1:!] a)'
    assert parse("G[0..2](x >= 1 -> F[1:!] a)", "spot") is formula
    latex = unparse(formula, "latex")
    assert r"\mathit{x \ge 1}" in latex
    assert r"_{\mathrm{[1,\infty]}}" in latex
    read_spec(formula).write(tmp_path / "spot.ltl", "spot")
    assert read_spec(tmp_path / "spot.ltl").definitions[0].condition is parse("x >= 1")
    with pytest.raises(ParseError, match="ends early"):
        parse("F[0:2s] a", "spot")
    for text in "O a", "a U[0,1] b", "F[0,1s] a":
        with pytest.raises(InputError, match="Spot has no operator"):
            unparse(parse(text), "spot")


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        ("G(x > 7 -> F[0,3] b)", "Whenever x > 7 holds, b holds within 3 steps."),
        ("G[1min,inf] a", "a holds at every step 1min or more after the start."),
        ("G(a -> O[2,2] b)", "Whenever a holds, b holds exactly 2 steps earlier."),
    ],
)
def test_english(text, sentence):
    assert in_english(parse(text)) == sentence
