import pickle
from random import Random

import pytest

from ltlkit import InputError, Op, ParseError, atom, parse, read_spec, unparse
from ltlkit.logic.grammar import lark_parser
from tests import randomly

NAMES = ("a", "Open", "last_seen", "true_alarm", "Failure", "Lab test (2)", "26", "X", "größe")
NASTY = ('say "hi"', "back\\slash", "\x1b[2J", "", "let", "GFa", "V", "a\nb", "温度")


@pytest.mark.parametrize("dialect", [None, "ltlkit", "spot"])
def test_parsing_what_was_printed_gives_the_same_formula(dialect):
    rng = Random(1)
    operators = [op for op in randomly.PLAIN_FUTURE if (dialect, op) != ("spot", Op.LAST)]
    for _ in range(300):
        formula = randomly.formula(rng, rng.randint(1, 15), NAMES + NASTY, operators)
        assert parse(unparse(formula, dialect), dialect) is formula


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("a U b U c", "a U (b U c)"),
        ("a -> b -> c", "a -> (b -> c)"),
        ("a & b -> c", "(a & b) -> c"),
        ("a && b ∧ c", "a & b & c"),
        ("a | b xor c & d U !e", "a | (b xor (c & (d U !e)))"),
        ("a <=> b => c", "a <-> (b -> c)"),
        ("[]<>~a", "G F !a"),
        ("□◇¬a ∨ wX b", "G F !a | WX b"),
        ("X[!] a", "X a"),
        ("G(->(x1,G(x0)))", "G(x1 -> G x0)"),
        ("U(a,|(b,c))", "a U (b | c)"),
        ("F(Open)", "F Open"),
        ('F "Lab test (2)"', 'F "Lab test (2)"'),
    ],
)
def test_precedence_and_spellings(text, printed):
    assert str(parse(text)) == printed


@pytest.mark.parametrize("name", ["Open", "last_seen", "true_alarm", "Failure", "GFa", "Xavier"])
def test_a_name_that_starts_like_a_keyword_is_one_atom(name):
    assert parse(f"F({name})") is Op.EVENTUALLY(atom(name))


def test_dialects():
    assert parse("GFa & X b & X[!] c", "spot") is parse("G F a & WX b & X c")
    assert unparse(parse("X a & WX b"), "spot") == "X[!] a & X b"
    assert unparse(parse('!"a_%"'), "latex") == r"\neg \mathit{a\_\%}"
    with pytest.raises(InputError, match="written but not read"):
        parse("a", "latex")


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("G F", 4, "expected a formula at the end"),
        ("a & & b", 7, "expected a formula|expected"),
        ("(a | b", 1, "never closed"),
        ("a b", 3, "expected an operator"),
        ('F "a', 3, "quote is never closed"),
        ("a $ b", 3, "unexpected character"),
        ("F 26", 3, "quote an atom"),
        ("X a & X[!] b", 1, "ambiguous"),
        ("", 1, "expected a formula"),
    ],
)
def test_a_syntax_error_points_at_the_place(text, column, cause):
    with pytest.raises(ParseError, match=cause) as caught:
        parse(text)
    assert (caught.value.line, caught.value.column) == (1, column)


def test_sizes():
    formula = parse("(a U b) | X(a U b)")
    assert (formula.size, formula.tree_size, formula.atoms) == (5, 8, ("a", "b"))


def test_no_pass_recurses_on_depth():
    text = "X(a & " * 5000 + "b" + ")" * 5000
    formula = parse(text)
    assert str(formula) == text
    assert formula.size == 10_002
    assert pickle.loads(pickle.dumps(formula)) is formula
    assert formula.replace({atom("b"): atom("a")}).atoms == ("a",)


def test_a_spec_file_has_names_comments_and_continued_lines(write):
    text = "# rules\nlet hot = T > 26\nsafe: G(a ->\n  b)  # why\n\nF a &\n  F hot\n"
    spec = read_spec(write("rules.ltl", text))
    assert spec.text() == "let hot = T > 26\nsafe: G(a -> b)\nF a & F hot\n"
    assert spec.formula is parse("G(a -> b) & (F a & F hot)")


@pytest.mark.parametrize(
    ("text", "message"),
    [("a\nb |\n", "rules.ltl:2:4"), ("# nothing\n", "no formula"), ("x: a\nx: b", "twice")],
)
def test_a_bad_spec_file_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_spec(write("rules.ltl", text))


@pytest.mark.parametrize(
    ("text", "meant"),
    [("FALSE", "false"), ("False U a", "false U a"), ("GFALSE", "G false"), ("XTrue", "WX true")],
)
def test_spots_constants_have_any_case(text, meant):
    assert parse(text, "spot") is parse(meant)


def test_an_atom_that_looks_like_a_constant_gets_a_warning_where_there_are_no_traces(run):
    for command in "sat FALSE", "simplify FALSE", "equiv FALSE a", "generate 'FALSE | a'":
        assert "FALSE is read as an atom; the constant is spelt `false`" in run(command).err


@pytest.mark.parametrize("dialect", [None, "spot"])
def test_a_mutated_spec_gives_a_spec_or_our_own_error(dialect):
    rng = Random(2)
    original = (
        'let hot = 0 < T <= 2.5e1 & m == "on"\nsafe: G(hot ->\n X[!] "a b") # c\nU(a,b) | true'
        "\nlet near = abs(x - y) <= 2 * -diff(z, 2)\nG[0:3] near"
    )
    pieces = [*'()!&|<>=-:,"\\#\n 0.eXGU[]+*/é\0', "let ", "->", "true", "\ud800"]
    outcomes = set()
    for _ in range(1500):
        text = original
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.randint(0, 3) :]
        try:
            spec = read_spec(text, dialect)
        except InputError as error:
            assert str(error).startswith("formula:")
            outcomes.add("refused")
        else:
            again = read_spec(spec.text(dialect), dialect)
            # For Spot, a comparison is written as a quoted atom and its definition.
            defined = {atom(one.name): one.condition for one in again.definitions}
            assert again.formula.replace(defined) is spec.formula.replace(defined)
            assert [rule.name for rule in again.rules] == [rule.name for rule in spec.rules]
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("state", ["empty", "damaged", "writable by all", "a file"])
def test_the_parser_works_whatever_its_cache_holds(state, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    make_parser, folder = lark_parser.__wrapped__, tmp_path / "ltlkit"
    if state == "a file":
        folder.touch()
    elif state != "empty":
        make_parser()
        [stored] = folder.iterdir()
        stored.write_bytes(b"\x80 damaged")
        folder.chmod(0o700 if state == "damaged" else 0o777)
    for _ in range(2):
        assert [token.value for token in make_parser().lex("a & b")] == ["a", "&", "b"]
    if state in ("damaged", "writable by all"):
        assert (stored.read_bytes() == b"\x80 damaged") == (state == "writable by all")
