"""The output of NuSMV and nuXmv: where a trace ends, and what its values are."""

import logging
from random import Random

import pytest

import ltlkit
from ltlkit import InputError, read_traces

REFUTED = "-- invariant p is false\n-- as demonstrated by the following execution sequence\n"


def printed(states, inputs=(), defines=(), *, number=1, start=0, loop=None, all_values=False):
    """Print a trace as NuSMV does. `inputs` and `defines` have an entry for each transition."""
    lines, shown = ["Trace Description: Some Trace ", "Trace Type: Simulation "], {}

    def show(values):
        for name, value in values.items():
            if all_values or shown.get(name) != value:
                text = str(value).upper() if isinstance(value, bool) else value
                lines.append(f"    {name} = {text}")
        shown.update(values)

    for at in range(start, len(states)):
        if at and inputs:
            show(defines[at - 1] if defines else {})
            lines.append(f"  -> Input: {number}.{at + 1} <-")
            show(inputs[at - 1])
        lines += ["  -- Loop starts here"] * (at == loop)
        lines.append(f"  -> State: {number}.{at + 1} <-")
        show(states[at])
    return "\n".join(lines) + "\n"


def over(name, values):
    return [{name: value} for value in values]


@pytest.fixture
def read(write, caplog):
    caplog.set_level(logging.INFO, "ltlkit")
    return lambda text, **options: read_traces(write("out.txt", text), format="nusmv", **options)


def rows(sample, name):
    return [sample.row(name)[sample.columns(at)].tolist() for at in range(len(sample))]


def test_a_define_over_an_input_is_unknown_in_the_last_state(read, caplog):
    sample = read(printed(over("open", [False, True]), over("key", [True]), over("turn", [True])))
    assert (rows(sample, "open"), rows(sample, "turn")) == ([[0, 1]], [[1, -1]])
    assert ltlkit.check("G(turn -> !open)", sample).undecided
    assert "taking turn as unknown in the last state" in caplog.text


def test_a_define_over_an_input_need_not_close_the_loop(read):
    states, keys = over("open", [False, True, False]), over("key", [True, False])
    sample = read(printed(states, keys, over("turn", [True, False]), loop=0))
    assert (rows(sample, "turn"), sample.loops.tolist()) == ([[1, 0]], [0])


def test_what_is_certain_to_be_a_variable_keeps_its_last_value(read):
    def last_b(text):
        return rows(read(text), "b")[0][-1]

    def trace(a, b, **options):
        states = [{"a": bool(x), "b": bool(y)} for x, y in zip(a, b, strict=True)]
        return printed(states, over("key", [True] * len(a)), **options)

    assert last_b(trace([0, 1], [1, 1])) == -1
    assert last_b(trace([0, 1], [1, 1], all_values=True)) == 1
    assert last_b(trace([0, 1], [1, 1]) + trace([0, 0], [0, 1], number=2)) == 1
    assert last_b(trace([0, 0, 0, 1], [0, 1, 1, 1])) == 1, "no function of a and key"
    assert last_b(printed([{"a": False, "b": True}, {"a": True, "b": True}])) == 1


def test_no_value_is_wrong_however_a_run_is_printed(read):
    rng = Random(1)
    for _ in range(150):
        length = rng.randint(2, 7)
        states = [{n: rng.random() < 0.5 for n in "abc"} for _ in range(length)]
        inputs = [{"i": rng.random() < 0.5} for _ in range(length - 1)]
        defines = [
            {"d": now["c"] and key["i"], "e": after["b"] != now["a"]}
            for now, key, after in zip(states, inputs, states[1:], strict=False)
        ]
        text, start = "", 0
        for stop in [*sorted(rng.sample(range(1, length), rng.randint(0, 1))), length]:
            all_values = rng.random() < 0.3
            text += printed(states[:stop], inputs, defines, start=start, all_values=all_values)
            text += rng.choice(["", "NuSMV > ", "Current state is 1.1\na = TRUE\n"])
            start = rng.choice([0, max(stop - 2, 0)])
        sample = read(text)
        for name in "abc":
            (row,), true = rows(sample, name), [state[name] for state in states]
            assert row == true or (row == [*true[:-1], -1] and true[-1] == true[-2])
        for name, source in ("i", inputs), ("d", defines), ("e", defines):
            assert rows(sample, name) == [[*(one[name] for one in source), -1]]


@pytest.mark.parametrize(
    "later",
    [
        "#########\nsystem diameter: 2\n  ------- State    1 ------\n  jam = FALSE\n",
        "Current state is 1.1\njam = FALSE\nother = 3\n",
        "The current state for new trace is:\n-> State 2.1 <-\n  jam = FALSE\n",
        "NuSMV > jam = FALSE\n",
    ],
)
def test_later_output_is_no_part_of_a_trace(read, later):
    sample = read(printed(over("jam", [False, True])) + later)
    assert (rows(sample, "jam"), sample.measured) == ([[0, 1]], ())


@pytest.mark.parametrize(("remark", "at"), [("WARNING: slow", 3), ("-- note this", 5), ("", 5)])
def test_a_remark_inside_a_trace_does_not_end_it(read, remark, at):
    lines = printed(over("jam", [False, True])).splitlines()
    lines.insert(at, remark)
    assert rows(read("\n".join(lines)), "jam") == [[0, 1]]


@pytest.mark.parametrize("width", [1, 4, 7])
def test_words_have_their_value_in_every_base(read, width):
    signed = range(-(1 << width - 1), 1 << width - 1)
    bits = [value % (1 << width) for value in signed]
    columns = {"sd": [f"{'-' * (value < 0)}0sd{width}_{abs(value)}" for value in signed]}
    for base, code in ("b", f"0{width}b"), ("o", "o"), ("h", "X"):
        for kind in "su":
            columns[kind + base] = [f"0{kind}{base}{width}_{value:{code}}" for value in bits]
    sample = read(printed([{n: one[at] for n, one in columns.items()} for at in range(len(bits))]))
    for name in columns:
        assert sample.measures.numbers(name).tolist() == list(signed if name[0] == "s" else bits)


@pytest.mark.parametrize(
    ("values", "term", "warns"),
    [
        ([3, 5], "n / 2", True),
        ([3, 5], "n * 2", False),
        (["0ud2_3", "0ud2_1"], "n + 1", True),
        (["f'1/2", "3"], "n / 2", False),
    ],
)
def test_arithmetic_that_the_model_does_otherwise_gets_a_warning(
    write, caplog, values, term, warns
):
    files = [write(name, printed(over("n", values))) for name in ("a.txt", "b.txt")]
    ltlkit.check(f"G({term} > 0)", read_traces(*files))
    assert (f"`{term}` is computed in real numbers" in caplog.text) == warns


def test_a_bare_symbol_is_refused_with_our_spelling(read):
    with pytest.raises(InputError, match='valve == "on"'):
        ltlkit.check("F(valve = on)", read(printed(over("valve", ["off", "on"]))))


def test_a_spurious_counterexample_is_left_out(read, caplog):
    spurious = printed(over("jam", [False])) + "-- Counterexample is SPURIOUS at bound 0\n"
    real = REFUTED + printed(over("jam", [False, True]), number=2)
    assert rows(read(spurious + real), "jam") == [[0, 1]]
    assert "out.txt:3: left out, as line 5 calls this trace spurious" in caplog.text
    with pytest.raises(InputError, match="holds no trace of the model"):
        read(spurious)


def test_a_failed_induction_step_gets_a_warning(read, caplog):
    read(
        "-- cannot prove the invariant p is true or false : the induction fails\n"
        + printed([{"p": 1}])
    )
    assert "failed induction step" in caplog.text


def test_a_trace_that_is_printed_again_is_one_run(read):
    states = over("n", [2, 3, 4, 5, 6])
    sample = read(printed(states[:1]) + printed(states[:3]) + printed(states, start=1))
    assert (sample.ids, sample.measures.numbers("n").tolist()) == (("out.txt:3",), [2, 3, 4, 5, 6])
    assert read(printed(states, start=3) + printed(states)).lengths.tolist() == [5]
    lasso = printed(over("n", [2, 3, 2]), loop=0)
    assert read(REFUTED + lasso + lasso).loops.tolist() == [0]
    with pytest.raises(InputError, match=r"out.txt:7: .* state 1.2 is missing; `show_traces 1`"):
        read(printed(states[:1]) + printed(states, start=3))


@pytest.mark.parametrize(
    ("between", "second"), [(REFUTED, [2, 3]), ("*** This is NuSMV 2.7.0\n", [2, 3]), ("", [2, 4])]
)
def test_the_outputs_of_two_sessions_stay_apart(read, between, second):
    assert len(read(printed(over("n", [2, 3])) + between + printed(over("n", second)))) == 2


MIXED = {
    "out.txt": printed(over("x0", [False])) + printed(over("x0", [True, True]), number=2, loop=0),
    "t.trace": "0\n---\n1::0\n",
    "t.jsonl": '[{"x0": 0}]\n{"steps": [{"x0": 1}], "loops_to": 0}\n',
}


@pytest.mark.parametrize("name", MIXED)
def test_a_flag_picks_finite_traces_or_lassos(write, name):
    path = write(name, MIXED[name])
    with pytest.raises(InputError, match="--only finite or --only lassos"):
        read_traces(path)
    finite, lassos = read_traces(path, only="finite"), read_traces(path, only="lassos")
    assert (rows(finite, "x0"), finite.loops) == ([[0]], None)
    assert (rows(lassos, "x0"), lassos.loops.tolist()) == ([[1]], [0])
    if name == "t.trace":
        assert (finite.labels, lassos.labels) == ((True,), (False,))


def test_the_flag_picks_among_files_too(run, write):
    write("a.csv", "x0\n0\n")
    write("b.trace", "1::0\n")
    assert run("check x0 a.csv b.trace --only lassos").code == 0
    assert run("check x0 a.csv b.trace --only finite").code == 1
    assert "leaves no trace" in run("check x0 a.csv --only lassos --loop 0").err
    assert "cannot go with" in run("check x0 a.csv --only finite --loop 0").err


def test_a_loop_that_the_model_checker_did_not_give_gets_a_warning(read, caplog):
    assert len(read(MIXED["out.txt"], loop=0, only="lassos")) == 1
    assert "invents" not in caplog.text
    assert len(read(MIXED["out.txt"], loop=0)) == 2
    assert "--loop invents one" in caplog.text
