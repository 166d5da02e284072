"""`export --to sva`: slang elaborates the checkers, and Verilator fails them as `check` does."""

import csv
import random
import re
import shutil
import subprocess
from pathlib import Path

import pyslang
import pytest

from ltlkit.logic.formula import PAST, Op, looks_ahead
from ltlkit.logic.names import quote
from ltlkit.sva import obligations
from tests import randomly

SHAPES = [
    "G(!a & X a -> F[1,4] b)",
    "G(a & !b -> X n == prev(n) + 1)",
    "G(a -> X(b W c))",
    "G(a -> G[1,3] inner.q != 2)",
    "G(a -> n == latest(d, b & Y c))",
    "G(a -> X n == (prev(n) + 1)[2:0])",
    "G(G[0,2] a -> F[2,2] b)",
    "G(rst -> X(a & n == 0))",
    "G(a -> X b) & G(big -> WX c)",
    "G(diff(n) == -1 | diff(d, 2) > 0)",
    "G(n - d < -1.5 | abs(n - d) * -2 > -min(n, 3) | max(n, d) == 7)",
    "G(count(a) - count(b) <= 2)",
    "G((n - d)[4] | prev(latest(n, a)) > 3)",
    "G(wide + wide < 0x180000000000 & known(n) == 1)",
]
LETS = "unfinished traces\nlet big = n > 3.5\n"
WIDTHS = {"rst": 1, "a": 1, "b": 1, "c": 1, "n": 3, "d": 3, "inner.q": 2, "wide": 44}
CYCLES, RUNS = 40, 6
DESIGN = f"""
module part(input logic [1:0] q); endmodule
module dut(input logic clk);
  logic [{sum(WIDTHS.values()) - 1}:0] rows [{CYCLES}];
  logic rst, a, b, c; logic [2:0] n, d; logic [1:0] q; logic [43:0] wide;
  int cycle = 0;
  initial $readmemb("rows.txt", rows);
  assign {{rst, a, b, c, n, d, q, wide}} = rows[cycle];
  part inner(q);
  always @(posedge clk) cycle <= cycle + 1;
endmodule
"""
MAIN = f"""
#include "Vdut.h"
int main() {{
  Verilated::fatalOnError(false);
  Verilated::errorLimit(1 << 30);
  Vdut dut;
  for (int cycle = 0; cycle < {CYCLES}; cycle++) {{
    Verilated::time(cycle);
    for (int level : {{0, 1}}) dut.clk = level, dut.eval();
  }}
}}
"""


def random_rules(seed, count):
    draw, rules = random.Random(seed), []
    operators = [op for op in Op if op.arity]
    while len(rules) < count:
        body = randomly.formula(draw, draw.randint(3, 7), ("a", "b", "c"), operators)
        if not any(part.op in PAST and looks_ahead(part) for part in body.subformulas()):
            rules.append(str(Op.ALWAYS(body) if draw.random() < 0.85 else body))
    return rules


def spec_of(prefix, rules):
    return LETS + "".join(f"{prefix}{number}: {rule}\n" for number, rule in enumerate(rules))


def elaborated(*texts):
    """Elaborate in slang, and list the names of the instances' members."""
    compilation, names = pyslang.ast.Compilation(), []
    for text in texts:
        compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromText(text))
    errors = [one for one in compilation.getAllDiagnostics() if one.isError()]
    assert not errors, pyslang.DiagnosticEngine.reportAll(compilation.sourceManager, errors)
    compilation.getRoot().visit(lambda node: names.append(getattr(node, "name", "")))
    return names


@pytest.mark.parametrize("flags", ["", "--reset rst"])
def test_checkers_elaborate_in_slang(run, write, monkeypatch, flags):
    monkeypatch.setattr(obligations, "MOST_MOVES", 50)
    write("spec.ltl", spec_of("r", [*SHAPES, *random_rules(1, 60), "G(a -> F[0,99] b)"]))
    result = run(f"export spec.ltl --to sva --json {flags}").json
    assert len(result["assertions"]) == len(SHAPES) + 61
    assert set(result["assertions"]) <= set(elaborated(DESIGN, result["text"]))


@pytest.mark.skipif(not shutil.which("verilator"), reason="needs Verilator")
def test_verilator_fails_in_the_cycles_that_check_detects(run, write):
    rules, draw = SHAPES + random_rules(2, 40), random.Random(3)
    flags = {"plain": "", "reset": "--reset rst"}
    for kind, flag in flags.items():
        write(f"{kind}.ltl", spec_of(kind, rules))
        text = run(f"export {kind}.ltl --module dut {flag}").out
        write(f"{kind}.sv", text.replace("dut_checker", f"{kind}_checker"))
    write("dut.sv", DESIGN)
    write("main.cpp", MAIN)
    build = "verilator --cc --exe --build --assert -j 2 --top dut dut.sv plain.sv reset.sv main.cpp"
    unoptimised = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"]
    built = subprocess.run([*build.split(), *unoptimised], capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[:3000]

    simulated, detected = set(), set()
    for number in range(RUNS):
        rows = [
            {name: draw.getrandbits(width) for name, width in WIDTHS.items()}
            | {"rst": int(draw.random() < 0.1)}
            for _ in range(CYCLES)
        ]
        bits = ("".join(f"{row[name]:0{WIDTHS[name]}b}" for name in WIDTHS) for row in rows)
        write("rows.txt", "\n".join(bits) + "\n")
        lines = [WIDTHS, *(map(str, row.values()) for row in rows)]
        write(f"runs/{number}.csv", "".join(",".join(line) + "\n" for line in lines))
        output = subprocess.run("obj_dir/Vdut", capture_output=True, text=True).stdout
        for cycle, rule in re.findall(r"\[(\d+)\].*Assertion failed in [\w.]+\.(\w+):", output):
            simulated.add((rule, number, int(cycle)))
    for kind, flag in flags.items():
        run(f"check {kind}.ltl runs --violations {kind}.csv {flag}")
        for record in csv.DictReader(Path(f"{kind}.csv").read_text().splitlines()):
            number = int(re.findall(r"\d+", record["trace"])[0])
            detected.add((record["rule"], number, int(record["detected"])))
    assert {f"{kind}{n}" for kind in flags for n in range(len(SHAPES))} <= {d[0] for d in detected}
    differing = {rule for rule, _, _ in simulated ^ detected}
    assert {rule: rules[int(rule[5:])] for rule in differing} == {}


def test_no_name_becomes_code(run, write):
    signals = ["begin", "a-b", "a_b", "x);$finish;(", "number_t", "lane[1].full", "started"]
    rules = ['x: assert property (0); //\n`include "y"', "module", "a_b", "9", "größe"]
    formula = f"G({' & '.join(map(quote, signals))} -> Y a_b)"
    write("spec.ltl", "".join(f"{quote(rule)}: {formula}\n" for rule in rules))
    result = run("export spec.ltl --module my-top --clock edge --json").json
    design = r"""
    module \my-top (input \edge , \begin , \a-b , a_b, \x);$finish;( , number_t, started);
      for (genvar i = 0; i < 2; i++) begin : lane wire full; end
    endmodule"""
    assert len(set(result["assertions"]) & set(elaborated(design, result["text"]))) == len(rules)
    assert result["text"].count("assert property") == len(rules)
    assert "`" not in result["text"]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("G(a -> F[0,3s] b)", "is a time"),
        ("G(mode == 'eco')", "compares text"),
        ("G(x / 2 > y)", "divides"),
        ("G(x * 0.5 > y)", "0.5 is no whole number"),
        ("G(a -> F(x > activation(x)))", "activation(x)"),
        ("G(O X a)", "future operator inside a past one"),
        ("G(O[0,99999] a)", "looks back 99999 cycles"),
        ('G "a b"', "cannot be a name"),
        ('G "`a"', "cannot be a name"),
    ],
)
def test_what_sva_cannot_say_is_refused_by_name(run, write, rule, cause):
    write("spec.ltl", f"G a\nodd: {rule}\n")
    outcome = run("export spec.ltl -o out.sv")
    assert outcome.code == 2
    assert "spec.ltl:2: cannot export odd" in outcome.err and cause in outcome.err
    assert not Path("out.sv").exists()


def test_a_bus_in_an_instance_is_not_cut_in_silence(run):
    text = run("export 'G(inner.q != 2)' --module dut").out
    assert ".inner_q_is_cut($bits(inner.q) > 128)" in text
    assert "if (inner_q_is_cut) $fatal" in text
