"""VCD and FST files."""

import gzip
import random
import shutil
import subprocess

import numpy as np
import pytest

import ltlkit
from ltlkit import InputError, read_traces
from ltlkit.io.formats.options import Reading
from ltlkit.io.streams import batches
from ltlkit.monitoring.samples import exceptions_in

pytest.importorskip("pywellen")


def vcd(declarations, body):
    """Write a dump. A declaration is `wire 1 ! clk`, a module's name, or `up`."""
    lines = [
        "$upscope" if one == "up" else f"$var {one}" if " " in one else f"$scope module {one}"
        for one in ["tb", *declarations.split(", "), "up"]
    ]
    header = "".join(f"{one} $end\n" for one in ["$timescale 100ps", *lines, "$enddefinitions"])
    return header + body.replace(", ", "\n") + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="run.vcd"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def values(sample, name):
    if name in sample.atoms:
        return [None if cell < 0 else cell for cell in sample.row(name).tolist()]
    return [None if np.isnan(one) else one for one in sample.measures.numbers(name).tolist()]


@pytest.mark.parametrize("clock", ["clk", "none"])
def test_steps_agree_with_a_plain_sampler(saved, clock):
    rng = random.Random(clock)
    declarations = (
        "wire 1 c clk, wire 1 a a, wire 4 b b [3:0], wire 1 p up [0], wire 1 q up [1], "
        "wire 1 r down [1], wire 1 s down [0], wire 1 t far [0], wire 1 u on, wire 1 v far [2], "
        "wire 1 w far [1]"
    )
    buses = {"a": "a", "b": "b", "up": "qp", "down": "rs", "far": "vwt"}
    state, body, steps = dict.fromkeys("cabpqrstuvw", "?"), [], []
    for time in range(300):
        before = dict(state)
        body.append(f"#{time}")
        for code in rng.sample(sorted(state), rng.randrange(4) if time else len(state)):
            state[code] = "".join(rng.choices("01xz", [9, 9, 1, 1], k=4 if code == "b" else 1))
            body.append(f"b{state[code]} b" if code == "b" else state[code] + code)
        if clock == "clk" and before["c"] + state["c"] == "01":
            steps.append(before)
        elif clock == "none" and state != before:
            steps.append(dict(state))
    sample = read_traces(saved(vcd(declarations, ", ".join(body))), clock=clock)
    for name, codes in buses.items():
        texts = ["".join(step[code] for code in codes) for step in steps]
        assert values(sample, name) == [int(t, 2) if t.isdigit() else None for t in texts], name
    assert sample.widths["far"] == 3 and sample.unfinished
    assert ("clk" in sample.atoms) == (clock == "none")


def test_kinds_of_value(saved, caplog):
    declarations = "wire 1 c clk, wire 64 w w, integer 4 i i, real 1 r r, parameter 4 p P"
    body = f"#0, 0c, b11 w, b1111 i, r1.5 r, b11 p, #5, 1c, b{2**60 + 1:b} w, #10, 0c, #15, 1c"
    path = saved(vcd(declarations, body))
    sample = read_traces(path)
    assert sample.measured == ("w", "w[31:0]", "w[63:32]", "i", "r")
    assert values(sample, "w") == [3, None] and "over 53 bits" in caplog.text
    result = ltlkit.check("G(i == -1 & r == 1.5) & w == P & X(w[31:0] == 1 & w[63:32] > 0)", path)
    assert result.whole.verdict(0) == "satisfied"


NESTED = vcd(
    "wire 1 c clk, wire 1 a a, dut, wire 1 c clk, wire 1 a a, wire 1 n n, "
    "sub, wire 1 d slow_clk, wire 1 m n, up, up",
    "#0, 0c, 0d, 1a, 1n, 0m, #5, 1c, #10, 0c, 0a, #15, 1c, 1d",
)


def test_names_are_as_short_as_is_unambiguous(saved):
    assert read_traces(saved(NESTED), clock="clk").atoms == ("a", "dut.n", "slow_clk", "sub.n")
    sample = read_traces(saved(NESTED), clock="clk", scope="dut")
    assert (values(sample, "n"), values(sample, "sub.n")) == ([1, 1], [0, 0])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({}, "several clocks; give --clock, one of tb.clk, tb.dut.sub.slow_clk"),
        ({"clock": "ck"}, "no signal 'ck'; choose from clk, slow_clk, none"),
        ({"clock": "a"}, "never rises"),
        ({"scope": "top"}, "no module 'top'; choose from tb, tb.dut"),
        ({"define": "x = n"}, "'n' may mean tb.dut.n, tb.dut.sub.n"),
        ({"define": "x = q"}, "no signal 'q'; choose from clk, a, dut.n"),
    ],
)
def test_a_missing_or_ambiguous_name_lists_the_candidates(saved, flags, message):
    with pytest.raises(InputError, match=message):
        read_traces(saved(NESTED), **flags)


def test_check_loads_only_what_it_reads_and_gives_times(saved):
    spec = ltlkit.read_spec("G tb.dut.a")
    result = ltlkit.check(spec, saved(NESTED.replace("slow_clk", "slow")))
    assert result.whole.sample.widths == {"tb.dut.a": 1}
    assert "step 1 is at 1.5 ns" in result.whole.explain(0).sentence
    assert exceptions_in(spec.rules, result)["time"].to_list() == [1.5]


COUNTER = vcd(
    "wire 1 c clk, wire 16 n n",
    ", ".join(f"#{10 * n}, 0c, b{n:b} n, #{10 * n + 5}, 1c" for n in range(2000)),
)


@pytest.mark.parametrize("end", ["#1000\n0c\nb11", "#1000\n0c\nb1100100 ", "#995\n1c\n#10"])
def test_a_cut_dump_is_read_up_to_its_last_whole_cycle(saved, caplog, end):
    sample = read_traces(saved(COUNTER[: COUNTER.index(end) + len(end)]))
    assert values(sample, "n") == list(range(100)) and "cut off" in caplog.text


def test_a_cut_gzip_file_is_read_too(saved, caplog):
    packed = gzip.compress(COUNTER.encode())
    counts = values(read_traces(saved(packed[: len(packed) // 2], "run.vcd.gz")), "n")
    assert len(counts) > 500 and counts == list(range(len(counts))) and "cut off" in caplog.text


@pytest.mark.parametrize(
    "content",
    [COUNTER.replace("b11 n", "b12 n"), COUNTER.replace("#20\n", "#2\n"), COUNTER[:50], b"\0" * 99],
    ids=["panic", "backwards", "header", "zeros"],
)
def test_a_corrupt_dump_is_refused_quietly(saved, capfd, content):
    with pytest.raises(InputError, match=r"not valid VCD|cut off too early"):
        read_traces(saved(content))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["run.vcd", "piped"])
def test_a_stream_refuses_a_dump(saved, name):
    with pytest.raises(InputError, match="this is vcd; use `ltlkit check`"):
        list(batches(saved(COUNTER, name), Reading()))


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")
def test_fst(saved, tmp_path):
    design = """module tb; reg clk = 0; reg [3:0] n = 0; always #5 clk = ~clk;
        always @(posedge clk) n <= n + 1;
        initial begin $dumpfile("run.fst"); $dumpvars; #52 $finish; end endmodule"""
    for command in ["iverilog", saved(design, "tb.v")], ["vvp", "a.out", "-fst"]:
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert values(read_traces(tmp_path / "run.fst"), "n") == [0, 1, 2, 3, 4]


PORTS = vcd(
    "wire 1 c clk, wire 1 r rst_n, wire 2 o n, dut, reg 2 i n, sub, wire 1 g go, up, up",
    "#0, 0c, 0r, 0g, bx o, bxx i, #5, 1c, b1 o, b1 i, #6, 1r, "
    + ", ".join(f"#{10 * n}, 0c, #{10 * n + 5}, 1c" for n in range(1, 20)),
)


def test_a_port_is_one_net_only_if_its_sides_agree(saved):
    assert read_traces(saved(PORTS)).measured == ("n",)
    assert ltlkit.check("X G(n == 1)", saved(PORTS)).whole.verdict(0) == "satisfied"
    with pytest.raises(InputError, match="'n' may mean"):
        ltlkit.check("X G(n == 1)", saved(PORTS.replace("b1 o", "b10 o")))


def test_names_in_a_scope_are_paths_from_it(saved):
    assert read_traces(saved(PORTS), scope="dut").atoms == ("sub.go",)


@pytest.mark.parametrize(
    ("reset", "advice"),
    [("", ["first cycle"]), ("reset rst_n", ["did you mean `!rst_n`"]), ("reset !rst_n", [])],
)
def test_a_missing_or_inverted_reset_is_pointed_out(saved, caplog, reset, advice):
    ltlkit.check(ltlkit.read_spec(saved(f"{reset}\nG(n == 1)\n", "spec.ltl")), saved(PORTS))
    assert [one for one in ("first cycle", "did you mean `!rst_n`") if one in caplog.text] == advice
