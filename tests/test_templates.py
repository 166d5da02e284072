"""Reading, filling and matching the templates that users write."""

from random import Random

import pytest

from ltlkit import InputError, Op, atom, parse
from ltlkit.logic.holes import Hole, Seconds
from ltlkit.logic.template_reader import read_templates
from ltlkit.logic.templates import Template
from tests import randomly


def template_of(text):
    (only,) = read_templates(text)
    return only


def test_each_hole_gets_its_kind():
    read = template_of("G((?a:atom & x > ?t) -> (?b U[?m,?n] (?c | ?a | ?b:prop)))")
    kinds = {
        "?a": "atom",
        "?t": "number",
        "?b": "prop",
        "?m": "number",
        "?n": "number",
        "?c": "any",
    }
    assert (read.kinds, read.signals, read.fixed_atoms) == (kinds, ["x"], [])
    assert read.occurrences == {"?a": 2, "?b": 2, "?c": 1}


@pytest.mark.parametrize(
    ("template", "fillings", "formula"),
    [
        ("G(?a -> F[0,?n] ?b)", {"?a": "p", "?n": 3, "?b": "q U r"}, "G(p -> F[0,3](q U r))"),
        ("F[?m,2h] p", {"?m": Seconds(60)}, "F[1min,2h] p"),
        ("abs(x - ?c) < 2 * ?t", {"?c": -1.5, "?t": 4.0}, "abs(x - -1.5) < 2 * 4"),
        ('?a & "?a"', {"?a": "p"}, 'p & "?a"'),
        ("O ?a S H", {"?a": "p"}, "O p S H"),
    ],
)
def test_filling_and_matching_undo_each_other(template, fillings, formula):
    fillings = {k: parse(v) if isinstance(v, str) else v for k, v in fillings.items()}
    assert template_of(template).fill(fillings) is parse(formula)
    assert template_of(template).match(parse(formula)) == fillings


@pytest.mark.parametrize(
    ("template", "formula"),
    [
        ("?a U ?a", "p U q"),
        ("G ?a:prop", "G F p"),
        ("G ?a:atom", "G !p"),
        ("F[1,?n] p", "F[1s,3s] p"),
        ("F[0,?n] p", "F[1,3] p"),
        ("x > ?t", "x < 3"),
        ("x > ?t", "x > y"),
        ("p -> ?a", "q -> r"),
    ],
)
def test_other_formulas_do_not_match(template, formula):
    assert template_of(template).match(parse(formula)) is None


def test_a_formula_matches_what_is_left_when_a_part_is_cut_out():
    rng = Random(0)
    for _ in range(300):
        formula = randomly.formula(rng, rng.randint(1, 9), operators=randomly.WHOLE_LOGIC)
        part = rng.choice(formula.subformulas())
        pattern = Template(formula.replace({part: atom(Hole("?a"))}), {"?a": "any"})
        assert template_of(str(pattern)) == pattern
        assert pattern.match(formula) == {"?a": part}
        assert pattern.match(Op.XOR(formula, formula)) is None or part is formula


def test_a_file_holds_one_template_a_line(write):
    path = write("shapes.ltl", "let hot = T > 26\n# two shapes\nG(hot -> ?a:atom)\n\nF ?a\n")
    first, second = read_templates(str(path))
    assert (first.kinds, second.kinds) == ({"?a": "atom"}, {"?a": "any"})
    assert [definition.name for definition in second.definitions] == ["hot"]


@pytest.mark.parametrize(
    ("template", "place", "cause"),
    [
        ("G(?a -> F[0,?a] b)", "1:10", "both a number and a formula"),
        ("x > ?t & ?t", "1:10", "both a number and a formula"),
        ("G ?a:temporal", "1:3", "a hole is ?a, ?a:prop or ?a:atom"),
        ("?a:atom U ?a:prop", "1:11", "both `:atom` and `:prop`"),
        ("x > ?t:atom", "1:5", "takes no `:atom`"),
        ("G(? -> b)", "1:3", "has a name"),
        ("F[0,2*?n] a", "1:2", "a whole end"),
        ("G(?a -> ", "1:8", "expected a formula"),
        ("let h = x > ?t\nG h", "1:13", "a definition cannot have a hole"),
    ],
)
def test_a_faulty_template_is_pointed_at(template, place, cause):
    with pytest.raises(InputError) as error:
        read_templates(template)
    assert str(error.value).startswith(f"template:{place}: ")
    assert cause in str(error.value)


@pytest.mark.parametrize("text", ["G ?a", "F[0,?n] a"])
def test_an_ordinary_formula_has_no_holes(text):
    with pytest.raises(InputError, match="only a --template"):
        parse(text)
