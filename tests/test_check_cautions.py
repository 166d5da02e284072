"""Verdicts that are right by the definitions, but seldom what people mean, get one warning."""

import pytest

HALVES = "time,x\n0,1\n0.5,2\n1,3\n1.5,9\n2,1\n"
SECONDS = "time,x\n0,1\n1,2\n2,3\n3,9\n"
UNEVEN = "time,x\n0,1\n1,2\n5,3\n6,9\n"
SPARSE = "time,x\n10,1\n20,9\n"
PAIRS = "a,b\n0,0\n1,0\n0,0\n0,0\n"


@pytest.mark.parametrize(
    ("arguments", "table", "code", "warning"),
    [
        ("'H(x < 5)'", HALVES, 0, "write `G(x < 5)`"),
        ("'O(x > 5)'", HALVES, 1, "write `F(x > 5)`"),
        ("'x > 5 -> Y(x < 2)'", HALVES, 0, "write `G(x > 5 -> Y(x < 2))`"),
        (
            "'G[0,2](x < 5)'",
            HALVES,
            0,
            "500ms apart; for a bound in time, give a unit, as in [0,2s]",
        ),
        ("'G[0.0,2.0](x < 5)'", HALVES, 0, "as in [0,2s]"),
        ("'G[0,2](x < 5)'", UNEVEN, 0, "not evenly spaced"),
        ("'G[12s,18s](x < 5)'", SPARSE, 0, "no row lies in the window [12s,18s] in 1 of 1 traces"),
        ("'F[7,9](x < 5)'", SECONDS, 1, "no row lies in the window [7,9]"),
        ("'G(x < 5 -> G[1s,2s](x < 5))'", SPARSE, 0, "[1s,2s] at any step"),
        ("'G(a -> WX b)' --window 2", PAIRS, 0, "t.csv violates it across a cut"),
        ("'G(a -> F b)' --window 2", "a,b\n0,0\n1,0\n1,1\n", 1, "only because it is cut"),
    ],
)
def test_one_warning_names_the_remedy(run, write, arguments, table, code, warning):
    write("t.csv", table)
    outcome = run(f"check {arguments} t.csv")
    assert outcome.code == code and warning in outcome.err
    assert outcome.err.count("warning:") == 1


@pytest.mark.parametrize(
    ("arguments", "table"),
    [
        ("'G(x > 5 -> O(x < 2))'", HALVES),
        ("'G[0,2](x < 5)'", SECONDS),
        ("'G[0,1s](x < 5) & F[0,3](x > 5)'", HALVES),
        ("'F[0,2] a'", PAIRS),
        ("'F[0,2] pay'", "case,time,event\n1,0,order\n1,7,pay\n1,9,ship\n"),
        ("'G(x < 2 -> F[5s,15s](x > 5))'", SPARSE),
        ("'G(a -> WX !b)' --window 2", PAIRS),
        ("'G(a -> WX b)' --window 3", PAIRS + "1,0\n0,1\n"),
    ],
)
def test_a_plain_case_gets_none(run, write, arguments, table):
    write("t.csv", table)
    outcome = run(f"check {arguments} t.csv")
    assert outcome.code in (0, 1) and "warning" not in outcome.err


def test_a_threshold_that_misfits_is_warned_of(run, write):
    levels = [case % 50 for case in range(200)]
    labels = [(level < 25) != (case % 33 == 0) for case, level in enumerate(levels)]
    rows = (f"{case},{int(labels[case])},{levels[case]}.5\n" for case in range(200))
    write("t.csv", "case,label,level\n" + "".join(rows))
    outcome = run("learn t.csv")
    assert outcome.code == 0 and "level <" in outcome.out
    assert "warning: the answer does not fit 7 traces of 200" in outcome.err
