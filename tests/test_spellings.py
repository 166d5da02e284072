"""The spellings of other tools: each is read, or the error gives ours."""

from random import Random

import pytest

import ltlkit
from ltlkit import Op, ParseError, Sample, atom, parse, read_spec, read_traces

BAR = "\N{COMBINING OVERLINE}"


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (r"a/\b \/ c", "a & b | c"),
        ("a-->b <--> c", "a -> b <-> c"),
        ("□(a⇒◊b) ⇔ c⊕d", "G(a -> F b) <-> c xor d"),
        ("○a", "X a"),
        ("X[2] a & X[0] b", "X X a & b"),
        ("F_[0,2] a U_[1,3] ◊_[0,1]b", "F[0,2] a U[1,3] F[0,1] b"),
        ("G[2,inf)(a) & F_[1s, ∞) b", "G[2,inf] a & F[1s,inf] b"),
        ("G(a -> Z !b)", "G(a -> WY !b)"),
        ("a V b", "a R b"),
        ("G(a T x > 2)", "G !(!a S !(x > 2))"),
    ],
)
def test_foreign_spellings_are_read(theirs, ours):
    assert parse(theirs) is parse(ours)


def test_foreign_words_stay_names_wherever_a_name_can_stand():
    assert str(parse("Z -1 > T -2 & V")) == "Z - 1 > T - 2 & V"
    assert parse("Y T S Z") is Op.SINCE(Op.PREVIOUS(atom("T")), atom("Z"))
    assert read_spec("O T\nZ\nH V\na").text() == "O T\nZ\nH V\na\n"
    assert parse(f"b{BAR}") is atom(f"b{BAR}")


def test_triggered_holds_if_b_has_held_since_a_did_or_always():
    rng = Random(1)
    for _ in range(40):
        steps = [{n for n in "ab" if rng.random() < 0.6} for _ in range(rng.randint(1, 5))]
        expected = all(
            "b" in step or any("a" in later for later in steps[at + 1 :])
            for at, step in enumerate(steps)
        )
        sample = Sample.of([steps], atoms=["a", "b"])
        assert bool(ltlkit.check("F(last & a T b)", sample)) == expected


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("F(a[i] & b)", r'"a\[i\]"'),
        ("p[-1].state = 2", r'"p\[-1\].state"'),
        ("G(n mod 2 = 0)", r"no remainder.*n == 0 \| n == 2"),
        ("a ^ b", "`xor`"),
        ("x^2 > 4", r"`x \* x`"),
        ("a xnor b", "`<->`"),
        ("n in {1, 2}", "list the values"),
        ("G(next(n) > n)", "prev"),
        ("w != 0ud4_2", "0ud4_2 as a plain number"),
        ("AG (a -> AF b)", "CTL"),
        ("F_{[0,2]} a", "without braces"),
        ("X[1] - y > 0", "quote a name that has square brackets"),
    ],
)
def test_the_error_gives_our_spelling(text, advice):
    with pytest.raises(ParseError, match=advice):
        parse(text)


def test_a_foreign_next_is_as_ambiguous_as_ours():
    for text in "○a & X[!] b", "X[2] a & Ⓧb":
        with pytest.raises(ParseError, match="ambiguous"):
            parse(text)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (f"Gb{BAR} U a\N{COMBINING MACRON}", "G !b U !a"),
        ("F last & Glast", 'F "last" & G "last"'),
        ('Ga=0 | b=1 U "c d"=0', 'G !a | b U !"c d"'),
        ("a = 0 & b==1 & c=0.5 & d=10", "a == 0 & b == 1 & c == 0.5 & d == 10"),
        ("a+b=0 & c=1-d", "a + b == 0 & c == 1 - d"),
        ("a ^ b | c", "a xor b | c"),
        ("○a & Ⓧb & GX[!]c", "WX a & X b & G X c"),
        ("X[2] a & X[2!] b", "WX WX a & X X b"),
        ("F[2:2!] a & G[1..$] b", "F[2,2] a & G[1,inf] b"),
    ],
)
def test_the_dialect_of_spot(theirs, ours):
    assert parse(theirs, "spot") is parse(ours)


@pytest.mark.parametrize("infinite", [False, True])
@pytest.mark.parametrize(
    ("bounded", "spelt_out"),
    [
        ("F[1..2] a", "X(a | X a)"),
        ("F[0:0] a", "a"),
        ("F[2:] a", "XXFa"),
        ("G[1:2!] a", "X[!](a & X[!] a)"),
        ("G[1:!] a", "X[!] G a"),
    ],
)
def test_the_bounds_of_spot_step_with_its_nexts(bounded, spelt_out, infinite):
    assert ltlkit.equivalent(bounded, spelt_out, dialect="spot", infinite=infinite)


def test_a_spec_written_for_spot_opens_as_it_was(tmp_path):
    text = f'let Fan = Flow=0 | b{BAR}\nlet on = n=1\nWX(Fan & "last" & on & c{BAR} & k=0)'
    spec = read_spec(text)
    spec.write(tmp_path / "s.ltl", "spot")
    again = read_spec(tmp_path / "s.ltl")
    assert again.definitions[:2] == spec.definitions
    test = again.definitions[2]
    assert again.formula.replace({atom(test.name): test.condition}) is spec.formula


@pytest.mark.parametrize(("step", "atoms"), [("1", ("x0",)), ("1,0", ("x0", "x1"))])
def test_the_size_limit_of_atlas_is_no_name(write, step, atoms):
    path = write("t.trace", f"{step}::0\n---\n---\nG,F,!\n---\n[3]\n---\nG(x0)\n")
    assert read_traces(path).atoms == atoms
