"""Reading and writing lassos, and the output of NuSMV."""

import pytest

import ltlkit
from ltlkit import InputError, Sample, read_traces, write_traces

PUMP = """*** This is NuSMV 2.6.0
-- specification  G (tank.low ->  F mode = fill)  is false
-- as demonstrated by the following execution sequence
Trace Description: LTL Counterexample
Trace Type: Counterexample
  -> State: 1.1 <-
    tank.low = FALSE
    mode = off
    level = 0ud4_9
  -> Input: 1.2 <-
    draw = TRUE
  -- Loop starts here
  -> State: 1.2 <-
    tank.low = TRUE
    level = 0ud4_2
  -> Input: 1.3 <-
    draw = FALSE
  -> State: 1.3 <-
    mode = on
  -> Input: 1.4 <-
  -> State: 1.4 <-
    mode = off
"""


@pytest.fixture
def written(tmp_path):
    def write(text, name="t.trace"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_the_loop_flag_is_for_traces_that_have_none(written):
    sample = read_traces(written("1;0;1::2\n---\n0;1\n"), loop=0)
    assert sample.loops.tolist() == [2, 0]
    assert read_traces(written("a,b\n1,0\n0,1\n", "t.csv"), loop=1).loops.tolist() == [1]


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("t.trace", "1::0\n1;0::2\n", {}, "t.trace:2: .* step 2, but its steps are 0 to 1"),
        ("t.trace", "1;0::-1\n", {}, "t.trace:1: the trace loops to step -1"),
        ("t.trace", "1;0::\n", {}, "t.trace:1: the step to loop to was expected"),
        ("t.trace", "1;0\n1\n", {"loop": 1}, "t.trace:2: the trace loops to step 1"),
        ("t.trace", "1;0::0\n", {"window": 1}, "--window cannot cut a lasso"),
        ("t.csv", "a,b\n1,0\n0,0\n", {"window": 1, "loop": 0}, "--window cannot cut a lasso"),
        ("t.csv", "a,b\n1,0\n", {"loop": 1}, "t.csv: the trace loops to step 1"),
        ("t.jsonl", '["a"]\n{"steps": ["a"], "loops_to": 0}', {}, "t.jsonl:1: is a finite trace"),
        ("t.jsonl", '{"steps": ["a"], "loops_to": "0"}', {}, "t.jsonl:1: loops_to must be"),
        ("t.txt", "a b\n", {"loop": 1, "ignore": "b"}, "t.txt:1: no step of its loop"),
        ("t.txt", PUMP.removesuffix("    mode = off\n"), {}, "t.txt:21: .* but mode differs"),
        ("t.txt", PUMP.replace("State: 1.3", "State: 1.4"), {}, "t.txt:18: 1.3 was expected"),
        ("t.txt", PUMP + "-- Loop starts here", {}, "t.txt:23: no state follows"),
        ("t.txt", PUMP.replace("here", "here (mine)"), {}, "t.txt:12: cannot read '-- Loop"),
        ("t.txt", PUMP.replace("1.4 <-", "1.4"), {}, "t.txt:20: cannot read '-> Input: 1.4'"),
        ("t.txt", PUMP.replace("mode = on", "mode=on"), {}, "t.txt:19: cannot read 'mode=on'"),
        ("t.txt", PUMP.replace("mode = on", "mode ="), {}, "t.txt:19: cannot read 'mode ='"),
        ("t.txt", "*** This is nuXmv 2.0.0\n", {}, "t.txt: holds no trace"),
    ],
)
def test_bad_lassos_are_refused_with_their_place(written, name, text, options, message):
    with pytest.raises(InputError, match=message):
        read_traces(written(text, name), **options)


def test_files_of_both_kinds_are_refused(written):
    with pytest.raises(InputError, match=r"b.trace:2: is a finite trace, but .*a.trace:1 is a"):
        read_traces(written("1::0\n", "a.trace"), written("\n1\n", "b.trace"))


@pytest.mark.parametrize("name", ["t.trace", "t.jsonl"])
def test_loops_are_written(tmp_path, name):
    sample = Sample.of(["a;?b;-::1", "a::0"], "b;a::1")
    write_traces(sample, tmp_path / name)
    back = read_traces(tmp_path / name)
    assert (back.loops.tolist(), back.cells.tolist()) == ([1, 0, 1], sample.cells.tolist())


@pytest.mark.parametrize("name", ["t.csv", "t.json", "t.xes", "t.parquet", "folder"])
def test_formats_without_loops_are_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot hold the loops"):
        write_traces(Sample.of("a::0"), tmp_path / name, force=True)
    assert not list(tmp_path.iterdir())


def test_shaping_keeps_the_loops(written):
    path = written("x a x b\nx a b a\n", "t.txt")
    sample = read_traces(path, loop=3, label_by="G F b", ignore="x")
    assert (sample.labels, sample.loops.tolist()) == ((True, False), [1, 2])


def test_a_counterexample_of_nusmv_is_a_lasso(written):
    sample = read_traces(written(PUMP, "pump.txt"))
    assert (sample.ids, sample.loops.tolist()) == (("pump.txt:6",), [1])
    assert sample[0].steps == (
        {"draw", 'mode == "off"'},
        {"tank.low", 'mode == "off"'},
        {"tank.low", 'mode == "on"'},
    )
    assert ltlkit.check('level == 9 & X G level == 2 & G F mode == "on"', sample)
    assert read_traces(written(PUMP, "pump.txt"), ignore="mode").atoms == ("tank.low", "draw")


def test_counterexamples_may_have_different_symbols(written):
    other = PUMP.replace("1.", "2.").replace("= on", "= fill")
    one_file = read_traces(written(PUMP + other, "both.txt"))
    two_files = read_traces(written(PUMP, "a.txt"), written(other, "b.txt"))
    assert [trace.steps for trace in one_file] == [trace.steps for trace in two_files]
    assert 'mode == "fill"' in one_file[1].steps[2]


def test_what_is_learned_from_counterexamples_can_be_checked_on_them(written):
    pump = PUMP.replace("mode", "p[1].mode")
    good, bad = written(pump.replace("= on", "= fill"), "a.txt"), written(pump, "b.txt")
    result = ltlkit.learn(read_traces(positive=good, negative=bad), learner="exact")
    assert '"p[1].mode" ==' in str(result.formula)
    assert ltlkit.check(str(result.formula), read_traces(positive=good, negative=bad))


@pytest.mark.parametrize(
    ("printed", "copied"),
    [
        ("Loop starts", "Loop\N{NO-BREAK SPACE}starts"),
        (" = ", "\N{NO-BREAK SPACE}=\t"),
        ("-- Loop starts here", "\x1b[32m-- Loop starts here\x1b[0m"),
        ("TRUE", "\x1b[1;31mTRUE\x1b[0m"),
        ("mode = on", "mode = on  -- too late"),
    ],
)
def test_a_copied_counterexample_is_the_same_lasso(written, printed, copied):
    (original,) = read_traces(written(PUMP, "original.txt"))
    (copy,) = read_traces(written(PUMP.replace(printed, copied), "copy.txt"))
    assert (copy.steps, copy.loop) == (original.steps, 1)


def test_a_counterexample_without_a_loop_has_no_last_input(written):
    (trace,) = read_traces(written(PUMP.replace("-- Loop starts here", ""), "pump.txt"))
    assert (len(trace), trace.loop, trace.unknown) == (4, None, {("draw", 3)})


def test_the_first_of_several_marks_counts_unless_another_is_named(written, caplog):
    mark = "-- Loop starts here\n"
    states = [f"-> State: 1.{n} <-\n a = {a}\n" for n, a in enumerate("0100", 1)]
    path = written(mark + states[0] + states[1] + mark + states[2] + states[3], "t.txt")
    assert read_traces(path, loop=2).loops.tolist() == [2]
    assert "loops start" not in caplog.text
    assert read_traces(path).loops.tolist() == [0]
    assert "loops start at the steps 0, 2" in caplog.text
