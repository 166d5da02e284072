"""Declare constraints with conditions on data and time, against their plain definitions."""

import json
from pathlib import Path
from random import Random

import pytest

import ltlkit
from ltlkit import InputError
from ltlkit.logic.constraints import RELATIONS
from ltlkit.logic.declare import parse_model
from ltlkit.logic.spec import Rule, Spec, read_spec

HEAD = "activity a\nactivity b\n"


def has(event, *keys):
    return all(key in event for key in keys)


# An event is a dict, which lacks the attributes that it has no value for.
ACTIVATIONS = {
    "": lambda a: True,
    "A.x>1": lambda a: has(a, "x") and a["x"] > 1,
    "A.org:who is not Bo Li": lambda a: a.get("org:who") in ("al", "cy"),
    "A.ok is true OR (A.x <= 1 and A.org:who in (al, Bo Li))": lambda a: (
        a.get("ok") is True or (a.get("x", 9) <= 1 and a.get("org:who") in ("al", "Bo Li"))
    ),
    "not (A.x = 2)": lambda a: a.get("x") != 2,
    "A.org:who is ?": lambda a: not has(a, "org:who"),
}
CORRELATIONS = {
    "": lambda a, t: True,
    "T.org:who not in (al, cy)": lambda a, t: t.get("org:who") == "Bo Li",
    "same org:who": lambda a, t: has(a, "org:who") and a["org:who"] == t.get("org:who"),
    "different x or T.ok is false": lambda a, t: (
        (has(a, "x") and has(t, "x") and a["x"] != t["x"]) or t.get("ok") is False
    ),
    "T.x >= 2 * A.x - 1": lambda a, t: has(a, "x") and has(t, "x") and t["x"] >= 2 * a["x"] - 1,
    "A.org:who is al or same ok": lambda a, t: (
        a.get("org:who") == "al" or (has(a, "ok") and a["ok"] == t.get("ok"))
    ),
}
WINDOWS = {"": (0, 10**6), "0,1,m": (0, 60), "60,120,s": (60, 120), "0,0,d": (0, 0)}
WITHOUT_TARGET = {
    "Init[a]": lambda a, b: a[0],
    "End[a]": lambda a, b: a[-1],
    "Existence2[a]": lambda a, b: sum(a) >= 2,
    "Absence[a]": lambda a, b: not any(a),
    "Exactly1[a]": lambda a, b: sum(a) == 1,
    "Choice[a, b]": lambda a, b: any(a) or any(b),
    "Exclusive Choice[a, b]": lambda a, b: any(a) != any(b),
}


def in_window(window, one, other):
    return WINDOWS[window][0] <= abs(one["time"] - other["time"]) <= WINDOWS[window][1]


def relation_holds(trace, template, first, second, activation, correlation, window):
    is_past = template.endswith("Precedence")
    source, aim = (second, first) if is_past else (first, second)
    active = [i for i, e in enumerate(trace) if e["event"] == source and ACTIVATIONS[activation](e)]
    for i in active:
        before = max((j for j in active if j < i), default=-1)
        after = min((j for j in active if j > i), default=len(trace))
        if "Chain" in template:
            places = [i - 1 if is_past else i + 1]
        elif "Alternate" in template:
            places = range(before + 1, i + 1) if is_past else range(i + 1, after + 1)
        elif "Existence" in template:
            places = range(len(trace))
        else:
            places = range(i + 1) if is_past else range(i, len(trace))
        is_found = any(
            event["event"] == aim
            and CORRELATIONS[correlation](trace[i], event)
            and in_window(window, trace[i], event)
            for j, event in enumerate(trace)
            if j in places
        )
        if is_found == template.startswith("Not"):
            return False
    return True


def lone_holds(trace, head, activation, window):
    counts = [ACTIVATIONS[activation](e) and in_window(window, trace[0], e) for e in trace]
    a, b = ([ok and e["event"] == n for ok, e in zip(counts, trace, strict=True)] for n in "ab")
    return WITHOUT_TARGET[head](a, b)


def random_constraints(rng):
    """Map lines of a model to their definitions."""
    found = {}
    for template in RELATIONS:
        for pair in "ab", "ab", "ba", "aa":
            parts = [rng.choice(list(kind)) for kind in (ACTIVATIONS, CORRELATIONS, WINDOWS)]
            line = f"{template}[{', '.join(pair)}] |{' |'.join(parts)}"
            found[line] = lambda trace, given=(template, *pair, *parts): relation_holds(
                trace, *given
            )
    for head in WITHOUT_TARGET:
        activation, window = rng.choice(list(ACTIVATIONS)[1:]), rng.choice(list(WINDOWS))
        line = f"{head} |{activation} {'| |' if ',' in head else '|'}{window}"
        found[line] = lambda trace, given=(head, activation, window): lone_holds(trace, *given)
    found["Succession[a, b] | | |0,1,m"] = lambda trace: all(
        relation_holds(trace, half, "a", "b", "", "", "0,1,m")
        for half in ("Response", "Precedence")
    )
    return found


def random_trace(rng):
    values = {"x": (1, 2, 3), "org:who": ("al", "Bo Li", "cy"), "ok": (True, False)}
    trace, time = [], 0
    for _ in range(rng.randint(1, 6)):
        time += rng.choice((0, 30, 60, 90))
        known = {key: rng.choice(some) for key, some in values.items() if rng.random() < 0.8}
        trace.append({"event": rng.choice("aabbc"), "time": time, **known})
    return trace


def table_of(traces):
    lines = ["case,event,time:timestamp,x,org:who,ok"]
    for case, trace in enumerate(traces):
        for event in trace:
            time = "2024-03-01T10:{:02}:{:02}".format(*divmod(event["time"], 60))
            cells = (str(event.get(key, "")) for key in ("x", "org:who", "ok"))
            lines.append(",".join([str(case), event["event"], time, *cells]))
    return "\n".join(lines) + "\n"


def violations_in(write, seed, ending=()):
    """Write a model and a log, and list the rules and cases that the definitions reject."""
    rng = Random(seed)
    constraints, traces = random_constraints(rng), [random_trace(rng) for _ in range(80)]
    traces = [[*trace, *ending] for trace in traces]
    write("m.decl", HEAD + "\n".join(constraints))
    write("log.csv", table_of(traces))
    return {
        (parse_model(line, "")[0].name, str(case))
        for line, holds in constraints.items()
        for case, trace in enumerate(traces)
        if not holds(trace)
    }


def test_check_follows_the_definitions(write):
    expected = violations_in(write, 0)
    found = {
        (result.name, str(case), trace.verdict)
        for result in ltlkit.check("m.decl", "log.csv").results
        for case, trace in enumerate(result.traces)
        if trace.verdict != "satisfied"
    }
    assert found == {(*pair, "violated") for pair in expected}


def test_a_model_survives_a_round_trip(write):
    spec = read_spec(write("m.decl", HEAD + "\n".join(random_constraints(Random(5)))))
    spec.write("m.ltl")
    read_spec("m.ltl").write("again.decl")
    assert read_spec("again.decl").rules == spec.rules


@pytest.mark.parametrize(
    ("formula", "line"),
    [
        ("G(a -> F[0,3d] b)", "Response[a, b] | | |0,3,d"),
        ("G(a & x > 9 -> X(b & u == 'k'))", "Chain Response[a, b] |A.x > 9 |T.u is k |"),
        ("G(b -> O(a & u != activation(u)))", "Precedence[a, b] | |different u |"),
        ("G !(a & (x < 1 | x == 5))", "Absence[a] |(A.x < 1 or A.x = 5) |"),
    ],
)
def test_a_formula_of_that_form_is_written(write, formula, line):
    read_spec(formula).write(write("m.decl", ""))
    assert Path("m.decl").read_text().splitlines()[-1] == line


@pytest.mark.parametrize(
    "formula",
    ["G(a -> F[0,3] b)", "F(x > 1)", "F(a & abs(x) > 1)", "F(a & u == 'k or A.u is m')"],
)
def test_another_formula_is_not_written_whatever_its_name(tmp_path, formula):
    rule = Rule("Existence[a] |A.x > 1 |", ltlkit.parse(formula))
    with pytest.raises(InputError, match="is not a Declare constraint"):
        Spec((rule,)).write(tmp_path / "m.decl")


@pytest.mark.parametrize(
    ("layout", "usual"),
    [
        ("Response[a P, b Q]|P.x>1|Q.x=P.x", "Response[a, b] |A.x > 1 |T.x = A.x |"),
        ("Response[a, b]||B.x>1", "Response[a, b] | |T.x > 1 |"),
        ("Response[a, b] |A.x > 1 |0, 5, S", "Response[a, b] |A.x > 1 | |0,5,s"),
        (
            "/ one\n// two\ntrace id: 1, 2\nbind a, b: x\nAbsence[a] | A.x>5||",
            "Absence[a] |A.x > 5",
        ),
    ],
)
def test_other_layouts(layout, usual):
    (rule,), (expected,) = (parse_model(HEAD + text, "") for text in (layout, usual))
    assert rule.formula is expected.formula is parse_model(rule.name, "")[0].formula


@pytest.mark.parametrize(
    ("before", "fault", "cause"),
    [
        ("  Response[a, b] |A.x >", " | |", "ends too soon"),
        ("Response[a, b] |A.x > 1 ", "xor A.x < 3", "unexpected 'xor'"),
        ("Response[a, b] |", "T.x > 1", "`T.` names no event"),
        ("Response[a, b] |", "same x", "needs a target"),
        ("Response[a, b] |x ", "> 1", "'x' is no attribute"),
        ("Response[a, b] |A.x ", "< high", "the text 'high'"),
        ("Response[a, b] |__import__", "('os')", "unexpected"),
        ("Response[a, b] | |T.x in ", "[1] |", "unexpected"),
        ("Response[a, b] | | |", "0,5,w", "MIN,MAX,UNIT"),
        ("Response[a, b] | | |", "5,1,s", "reversed"),
        ("Response[a, b] | | |0,1,s |", "A.x > 1", "nothing may follow"),
        ("Choice[a, b] | |", "T.x > 1 |", "no target"),
        ("Init[a] ", "# first", "line of its own"),
    ],
)
def test_a_bad_condition_is_named_with_its_column(run, write, before, fault, cause):
    write("m.decl", HEAD + before + fault)
    outcome = run("sat m.decl")
    assert outcome.code == 2
    assert f"m.decl:3:{len(before) + 1}: " in outcome.err
    assert cause in outcome.err


def test_what_the_model_or_the_log_lacks_is_named(run, write):
    write("log.csv", "case,event,amount\n1,a,3\n1,b,\n")
    write("m.decl", HEAD + "Response[a, B] |A.amuont > 1 | |")
    outcome = run("check m.decl log.csv")
    assert outcome.code == 2
    assert "m.decl:3: the activity 'B' is not declared; did you mean 'b'" in outcome.err
    assert "'amuont'; did you mean 'amount'" in outcome.err


def test_monitor_follows_the_definitions(run, write):
    expected = violations_in(write, 2, [{"event": "close", "time": 600}])
    outcome = run("monitor m.decl log.csv --closed-by close --json")
    assert outcome.code == 1, outcome.err
    records = map(json.loads, outcome.out.splitlines())
    assert {(one["rule"], one["trace"]) for one in records if "trace" in one} == expected
