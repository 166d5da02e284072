"""Assertions mined from one simulation, judged by mutants, fresh runs and a designer's wishes.

A design is NAME.v, whose test bench `tb` picks a mutant by its parameter M, and NAME.ltl, the
assertions that its designer wants. Those are checked on the same runs, as a control. A wanted
assertion is implied if each of its conjuncts is; benchmarks/implication.py has the method.
It needs Icarus Verilog.
"""

import argparse
import hashlib
import logging
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import ltlkit
from benchmarks import harness
from benchmarks.implication import Prover
from ltlkit.logic.templates import split_into_rules

OWN_DESIGNS = Path(__file__).parent / "designs"
CLOCK, RESET = "clk", "rst"
CYCLES = 10_000
MUTANTS = range(1, 9)
LEARNING_SEED = 1
FRESH_SEEDS = range(101, 126)
FIRST_MUTANT_SEED = 200
SECONDS_TO_LEARN = 120


def outputs_of(design):
    """List the output ports of the first module, which declares them in its header."""
    text = re.sub(r"//.*|\[.*?\]", "", design.read_text())
    header = text[text.index("module") : text.index(";")]
    declarations = re.findall(r"\boutput\b(.*?)(?=\b(?:input|output)\b|$)", header, re.DOTALL)
    words = re.findall(r"\w+", " ".join(declarations))
    return [word for word in words if word not in ("reg", "wire", "logic")]


def simulate(design, mutant, seed, folder):
    """Give the dump of one run. It is named after the source, so an edit makes it anew."""
    digest = hashlib.sha256(design.read_bytes()).hexdigest()[:8]
    program = folder / f"{design.stem}-{digest}-m{mutant}.vvp"
    dump = folder / f"{program.stem}-s{seed}.vcd"
    if not program.exists():
        subprocess.run(["iverilog", f"-Ptb.M={mutant}", "-o", program, design], check=True)
    if not dump.exists():
        # The benches hold only a short path.
        draft = dump.with_suffix(".draft.vcd")
        arguments = [f"+seed={seed}", f"+n={CYCLES}", f"+vcd={draft.name}"]
        command = ["vvp", "-n", program.name, *arguments]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        draft.rename(dump)
    return dump


def broken_rules(specs, dump):
    """List, for each spec, the rules that a run breaks."""
    run = ltlkit.read_traces(dump, clock=CLOCK)
    checks = (ltlkit.check(spec, run, unfinished=True) for spec in specs)
    return [[rule for rule in check.results if rule.violated] for check in checks]


def implied_conjuncts(learned, wanted, widths):
    """Tell of each conjunct of each wanted assertion whether the learned rules imply it."""
    prover = Prover([rule.formula for rule in learned.rules], widths, RESET)
    return [
        {part: prover.implies(part) for part in split_into_rules(rule.formula)}
        for rule in wanted.rules
    ]


def judge(design, folder, verbose):
    """Learn from one good run, and give the figures of the table's row."""
    good, path = simulate(design, 0, LEARNING_SEED, folder), folder / f"{design.stem}-learned.ltl"
    path.unlink(missing_ok=True)
    flags = ["--clock", CLOCK, "--reset", RESET, "--outputs", ",".join(outputs_of(design))]
    learning = harness.ltlkit("learn", good, *flags, "-o", path, limit=SECONDS_TO_LEARN)
    if not path.exists():
        sys.exit(f"{design.stem}: nothing was learned: {learning.get('error')}")
    learned = ltlkit.read_spec(path)
    wanted = replace(ltlkit.read_spec(design.with_suffix(".ltl")), reset=ltlkit.atom(RESET))

    def run(mutant, seed):
        return broken_rules([learned, wanted], simulate(design, mutant, seed, folder))

    caught, caught_by_wanted = zip(*(run(m, FIRST_MUTANT_SEED + m) for m in MUTANTS), strict=True)
    alarms, alarms_of_wanted = zip(*(run(0, seed) for seed in FRESH_SEEDS), strict=True)
    implied = implied_conjuncts(learned, wanted, ltlkit.read_traces(good, clock=CLOCK).widths)
    conjuncts = {part: proof for parts in implied for part, proof in parts.items()}
    if verbose:
        lines = [f"missed mutant {m}" for m, by in zip(MUTANTS, caught, strict=True) if not by]
        lines += sorted({f"false alarm: {rule.formula}" for rules in alarms for rule in rules})
        words = {False: "not implied", None: "undecided"}
        lines += [f"{words[proof]}: {part}" for part, proof in conjuncts.items() if not proof]
        print(*(f"{design.stem}: {line}" for line in lines), sep="\n", file=sys.stderr)
    costs = [len(learned.rules), f"{learning['process']:.1f}", f"{learning['megabytes']:.0f}"]
    wholes = [all(parts.values()) for parts in implied]
    return costs, [caught, alarms, wholes, conjuncts.values(), caught_by_wanted, alarms_of_wanted]


def share(outcomes):
    return f"{sum(map(bool, outcomes))}/{len(outcomes)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="of further designs")
    parser.add_argument("--only", action="append", metavar="NAME", help="may be repeated")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="for dumps and learned specs")
    parser.add_argument("--verbose", action="store_true", help="list what falls short")
    arguments = parser.parse_args()
    found = [one for at in (*arguments.folders, OWN_DESIGNS) for one in sorted(at.glob("*.v"))]
    names = [design.stem for design in found]
    if unknown := set(arguments.only or ()) - set(names):
        parser.error(f"no design {', '.join(sorted(unknown))}; there are {', '.join(names)}")
    designs = [design for design in found if design.stem in (arguments.only or names)]
    logging.getLogger("ltlkit").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        judged = {design.stem: judge(design, folder, arguments.verbose) for design in designs}
    table = [[name, *costs, *map(share, columns)] for name, (costs, columns) in judged.items()]
    by_column = zip(*(columns for _, columns in judged.values()), strict=True)
    totals = [share([one for outcomes in column for one in outcomes]) for column in by_column]
    header = ["design", "rules", "s", "MB", "mutants caught", "false alarms", "wanted implied"]
    header += ["conjuncts implied", "wanted: caught", "wanted: false alarms"]
    harness.print_table(header, [*table, ["all", "", "", "", *totals]])


if __name__ == "__main__":
    main()
