"""A quoted word after == or != is a text, and must not pass for the column of that name."""

import re

import pytest

from ltlkit import InputError, check, learn, read_traces

LOG = """case,activity,org:resource,case:responsible
x,approve,r1,r2
y,approve,r3,r3
z,approve,,r1
"""


@pytest.mark.parametrize("other", ["case:responsible", "responsible"])
def test_a_four_eyes_rule_is_refused_with_a_spelling_that_works(write, other):
    path = write("t.csv", LOG)
    with pytest.raises(InputError, match=r"may be a text, .* or the column") as caught:
        check(f'G(approve -> "org:resource" != "{other}")', path)
    advice = re.search("write (.*?), and", str(caught.value))[1]
    result = check(f"G(approve -> {advice})", path)
    assert (result.unexpected, result.undecided) == (("y",), ("z",))


def test_columns_of_text_compare_in_every_output(run, write):
    write("t.csv", "user,owner\nr1,r2\nr3,r3\n")
    outcome = run("check 'G(user != owner)' t.csv --explain --html t.html")
    assert (outcome.code, "step 1" in outcome.out) == (1, True)
    assert run("check 'F(user == owner)' t.csv --json").code == 0


@pytest.mark.parametrize(
    ("table", "formula", "warning"),
    [
        ("role,boss\nboss,r1\n", 'role == "boss"', "write role == `boss`"),
        ("status,error\nfine,0\n", 'status != "error"', "never holds"),
        ("event,kind\nopen,x\n", 'kind != "open"', "never holds"),
        ("mode\nfast\n", 'let eco = mode == "eco"\n!eco & mode != "eco"', "never holds"),
        ("fan,on\non,0\n", 'fan == "on"', ""),
    ],
)
def test_what_can_only_be_a_text_stays_one(write, caplog, table, formula, warning):
    assert check(formula, write("t.csv", table))
    assert warning in caplog.text


def test_two_atoms_are_not_compared_as_a_text(write):
    with pytest.raises(InputError, match="write a != `b`, and for the text, a != 'b'"):
        check('a != "b"', write("t.csv", "a,b\n1,1\n"))


def test_numbers_and_dates_are_not_compared_by_their_spelling(write):
    assert check("x == y", write("t.csv", "x,y\n2.50,2.5\n"))
    assert check("x == y", write("t.csv", "x,y\ninf,Infinity\n"))
    assert check("due == done", write("t.csv", "due,done,a\n2024-03-01,2024/03/01,1\n"))


@pytest.mark.parametrize(
    ("column", "values", "flag"),
    [("data", (3, 4, 90, 99), "--signals data"), ("time", (0, 1, 0, 9), "--bounds")],
)
def test_traces_with_the_same_atoms_are_not_called_the_same(run, write, column, values, flag):
    rows = (f"{n // 2},{int(n % 4 < 2)},{1 - n % 2},{values[n % 4]}\n" for n in range(60))
    write("t.csv", f"case,label,v,{column}\n" + "".join(rows))
    reason = learn("t.csv", max_size=3).reason
    assert "are the same in their atoms" in reason
    assert f"{flag} can tell them apart" in reason
    assert run(f"learn t.csv {flag} --json").json["loss"] == 0


def test_traces_that_are_the_same_in_every_column_are_called_so(write):
    sample = read_traces(write("t.csv", "case,label,v,n\n1,1,1,5\n2,0,1,5\n"))
    assert "are the same;" in learn(sample, learner="search").reason
