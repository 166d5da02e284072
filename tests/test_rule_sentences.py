"""The English of the shapes that rules from a long run have."""

from random import Random

import pytest

from ltlkit import Op, Sample, parse
from ltlkit.logic.english import in_english
from ltlkit.logic.rephrase import as_a_delay, seen_later
from ltlkit.semantics.kleene import values

SENTENCES = {
    "G((a & !b) -> X X c)": "Whenever a holds and b is false, c holds exactly 2 steps later.",
    "G((!a & X a) -> F[1,6] b)": "Whenever a becomes true, b holds within 5 steps.",
    "G((a & X !a) -> X X b)": "Whenever a becomes false, b holds at the next step.",
    "G((!a & X a) -> b)": "Whenever a is false and a holds at the next step, b holds.",
    "G((a & Y !a) -> G[1,3] b)": "Whenever a becomes true, b holds for the next 3 steps.",
    "G(a -> G[0,4] !b)": "Whenever a holds, b is false then and for the next 4 steps.",
    "G(a -> G[0,1] b)": "Whenever a holds, b holds then and for the next step.",
    "G(a -> X(b W c))": "Whenever a holds, from the next step on, b holds until c holds, "
    "or throughout if that never happens.",
    "G(G[0,5] t > 30 -> F[5,5] b)": "Whenever t > 30 has held for 6 steps in a row, b holds.",
    "G(G[0,2] !a -> F[0,7] b)": "Whenever a has been false for 3 steps in a row, "
    "b holds within 7 steps, counting from the first of them.",
    "G(a -> F[2,5] b)": "Whenever a holds, b holds at some step 2 to 5 steps later.",
    "G(a -> O[0,90s] b)": "Whenever a holds, b holds then or in the 90s before.",
    "G !H[0,50] diff(x) == 0": "x never stays the same for more than 50 steps.",
    "G((x != 0 & x != 9) -> !H[0,50] diff(x) == 0)": "x never stays the same for more than "
    "50 steps, except at 0 or 9.",
    "G(y != 0 -> !H[0,5] diff(x) == 0)": "Whenever y != 0 holds, it is false that "
    "(diff(x) == 0 holds then and throughout the 5 steps before).",
    "G(X true -> F[1s,180s] true)": "There is no gap in time: another step comes 1s to 3min "
    "after each one.",
}


@pytest.mark.parametrize(("formula", "sentence"), SENTENCES.items())
def test_sentences(formula, sentence):
    assert in_english(parse(formula)) == sentence


@pytest.mark.parametrize("text", ["X X a", "Y Y Y a", "F[2,2] a", "X F[1,4] a", "G[2,5] a"])
def test_a_rephrased_formula_means_the_same(text):
    rng, formula = Random(0), parse(text)
    sample = Sample.of(";".join(rng.choice("aa-") for _ in range(200)))
    (expected,) = values(formula, sample)
    assert (values(as_a_delay(formula), sample)[0] == expected).all()
    if formula.op is not Op.PREVIOUS:
        assert (values(seen_later(formula, 2), sample)[0][2:] == expected[:-2]).all()
    assert seen_later(formula, 3) is None
