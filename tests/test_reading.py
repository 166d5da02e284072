import json

import polars as pl
import pytest

from ltlkit import InputError, Sample, check, read_traces


def summary(sample):
    return [(trace.id, trace.label, [sorted(step) for step in trace.steps]) for trace in sample]


def test_flie_form(write):
    sample = read_traces(write("t.trace", "1,0;0,1\n---\n0,0\n---\nG,F,prop\n---\n2\n---\nG(x0)\n"))
    assert summary(sample) == [("t.trace:1", True, [["x0"], ["x1"]]), ("t.trace:3", False, [[]])]


def test_scarlet_form(write):
    sample = read_traces(write("t.trace", "1,?\n---\n0,1\n---\nAll Operators\n---\np, q\n"))
    assert sample.atoms == ("p", "q")
    assert sample[0].unknown == {("q", 0)}


def test_suite_json(write):
    task = {
        "positive_traces": [{"p": [1, 0], "q": [0, 1]}],
        "negative_traces": [{"q": [1], "p": [0]}],
        "atomic_propositions": ["p", "q"],
    }
    assert summary(read_traces(write("t.json", json.dumps(task)))) == [
        ("t.json:positive:0", True, [["p"], ["q"]]),
        ("t.json:negative:0", False, [["q"]]),
    ]


def test_folders_label_their_files(write):
    write("traces/positive/1.csv", "a,b\n1,0\n0,1\n")
    write("traces/negative/1.csv", "b,a\n1,0\n")
    assert summary(read_traces()) == [
        ("negative/1.csv", False, [["b"]]),
        ("positive/1.csv", True, [["a"], ["b"]]),
    ]
    assert read_traces(negative="traces/positive/1.csv").labels == (False,)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "t.trace",
            "1;0::0\n---\n0\n",
            r"t.trace:3: is a finite trace, but .*t.trace:1 is a lasso",
        ),
        ("t.trace", "1,0;1\n---\n0,0\n", r"t.trace:1: step 1 has 1 values"),
        ("t.trace", "1;;0\n", r"t.trace:1: step 1 is empty"),
        ("t.trace", "1;2\n", r"t.trace:1: step 1: '2'"),
        ("t.trace", "", "holds no trace"),
        ("t.json", '{"positive_traces": [{"p": []}]}', r"positive_traces\[0\]: the trace is empty"),
        ("t.json", '{"positive_traces": [{"p": [1], "q": [1, 0]}]}', "q has 2 steps"),
        ("t.json", "{", r"t.json:1:2: not JSON"),
        ("t.csv", "a,b\n", "the trace is empty"),
        ("t.csv", "a,b\n1,0\n1\n", r"t.csv:3: "),
        ("t.csv", "a,a\n1,0\n", r"t.csv:1: "),
        ("t.bin", "1", "unknown format"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(write, name, text, message):
    with pytest.raises(InputError, match=message):
        read_traces(write(name, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[learn]\nflps = 1", "did you mean 'flips'"),
        ("[learn]\nflips = 'one'", "must be a whole number"),
        ("flips = 1", "out of place"),
        ("[learn", "not valid TOML"),
    ],
)
def test_a_bad_config_is_refused(write, text, message):
    write("traces/t.trace", "1\n---\n0\n")
    write("ltlkit.toml", text)
    with pytest.raises(InputError, match=f"ltlkit.toml: .*{message}"):
        read_traces()


def test_steps_as_dicts_and_slices_and_lists_of_traces():
    sample = Sample.of([[{"a": True, "b": False}, {"a": None}]], ["b"])
    assert (sample[0].steps, sample[0].unknown) == (({"a"}, set()), {("a", 1)})
    assert Sample.of([[{"a": True, "b": False}]]).atoms == ("a", "b")
    assert sample[1:].ids == ("negative:0",)
    assert check("a", list(sample)) and check("a", sample[0])
    with pytest.raises(InputError, match="a must be True, False or None, not 'no'"):
        Sample.of([[{"a": "no"}]])


@pytest.mark.parametrize(
    ("name", "values"),
    [("T", [23.0, 21.0]), ("time", [21, 22]), ("case", [21, 21]), ("run", [21, 21])],
)
def test_a_column_with_a_role_can_be_compared(name, values):
    frame = pl.DataFrame({name: values, "fan": [True, False]})
    assert check(f"fan & G {name} > 20", frame)
    assert not check(f"F {name} > 30", frame)
    sample = read_traces(frame.sort(name))
    if sample.roles[name] == "time":
        assert check(f"{name} > 20", sample)
    else:
        with pytest.raises(InputError, match=f"column '{name}' was taken as the .* --define"):
            check(f"{name} > 20", sample)
