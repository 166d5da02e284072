"""A spec as a checker module, with one named assertion a rule and a `bind` line."""

import logging
from collections import defaultdict
from dataclasses import dataclass

from ltlkit.logic.formula import FALSE, Formula, Op, conjunction, conjuncts
from ltlkit.logic.reset import reset_of
from ltlkit.logic.spec import Rule, Spec
from ltlkit.runtime.errors import InputError, listing
from ltlkit.sva.circuit import ONE, Circuit
from ltlkit.sva.names import Names, comment, identifier, path
from ltlkit.sva.obligations import Guard, Move, TooManyObligations, moves_of, negated
from ltlkit.sva.properties import Property

log = logging.getLogger("ltlkit")

_LARGEST_RULE = 2000
"""In nodes of the syntax tree, as SVA repeats what a formula shares."""
_DOTTED_BITS = 128
"""The width of a bus inside an instance, whose `$bits` Verilator does not take as a parameter."""


@dataclass(frozen=True)
class Checker:
    """SystemVerilog text, with the label of each rule's assertion."""

    text: str
    labels: tuple[str, ...]


def checker_for(spec: Spec, module: str, clock: str) -> Checker:
    """Write a checker that binds to `module`, and samples at the rising edges of `clock`."""
    writer = _Writer(spec, clock)
    labels, body, refusals = [], [], []
    for number, rule in enumerate(spec.rules, 1):
        labels.append(writer.names.fresh(rule.name or f"rule_{number}"))
        try:
            body += ["", comment("rule", rule.formula), *writer.assertion(rule, labels[-1])]
        except (InputError, RecursionError) as error:
            place = f"{spec.source}:{rule.line}" if rule.line else spec.source
            cause = error if isinstance(error, InputError) else "it is nested too deeply; split it"
            refusals.append(f"{place}: cannot export {rule.name or f'rule {number}'}: {cause}")
    if refusals:
        raise InputError("\n".join(refusals))
    if writer.waiting:
        log.info(
            f"{listing(writer.waiting)}: a wait without a deadline fails if a simulation ends "
            "during it, except in Verilator; a bound such as F[0,20] is checked alike everywhere"
        )
    if writer.too_large:
        log.warning(f"{listing(writer.too_large)}: too large for Verilator, which will skip it")
    return Checker("".join(f"{line}\n" for line in writer.module(module, body)), tuple(labels))


class _Writer:
    """Writes the assertions of a spec, and then the module around them."""

    def __init__(self, spec: Spec, clock: str) -> None:
        self.names = Names()
        self._spec, self._circuit = spec, Circuit(self.names, spec.definitions)
        self._edge = f"@(posedge {self._circuit.port(clock)})"
        self.waiting: list[str] = []
        self.too_large: list[str] = []

    def assertion(self, rule: Rule, label: str) -> list[str]:
        """Write a rule with flags, and also in full SVA if flags cannot say all of it."""
        formula = rule.formula
        if formula.tree_size > _LARGEST_RULE:
            raise InputError(f"it has more than {_LARGEST_RULE} nodes; split it")
        reset = reset_of(formula, self._spec.reset, self._spec.definitions)
        first, demand = _demand_of(formula, reset)
        start = [] if first is None else [self._test(~first, may_hold=False)]
        running = [] if reset is None else [self._test(reset, may_hold=False)]
        full = Property(demand, self._circuit)
        text = f"{start[0]} |-> {full.text}" if start else full.text
        text = f"sync_accept_on (!({running[0]})) {text}" if running else text
        try:
            with_flags = self._with_flags(label, demand, moves_of(demand), start, running)
        except TooManyObligations:
            self.too_large.append(label)
            return ["`ifndef VERILATOR", self._assert(label, text), "`endif"]
        if not full.waits:
            return with_flags
        self.waiting.append(label)
        return ["`ifdef VERILATOR", *with_flags, "`else", self._assert(label, text), "`endif"]

    def _with_flags(
        self, label: str, demand: Formula, moves: list[Move], start: list[str], running: list[str]
    ) -> list[str]:
        """Write the flags of a rule, and the assertion that no move from them fails."""
        if not moves:
            return [self._assert(label, ONE.text)]
        owed = list(dict.fromkeys(move.left for move in moves if move.left is not None))
        if len(moves) == 2 and moves[0].owed is demand and owed == [moves[1].owed] != [demand]:
            premise = _all_of(running + start + self._tests(moves[0].guard))
            failure = _all_of(running + self._tests(moves[1].guard))
            return [self._assert(label, f"{premise} |=> !({failure})")]
        name = self.names.fresh(f"{label}_owes") if owed else ""
        flags = {one: f"{name}[{number}]" for number, one in enumerate(owed)}
        ways: dict[Formula | None, list[str]] = defaultdict(list)
        for move in moves:
            sources = [start] * (move.owed is demand)
            sources += [[flags[move.owed]]] if move.owed in flags else []
            ways[move.left] += [_all_of(source + self._tests(move.guard)) for source in sources]
        lines = []
        if owed:
            lines = [f"bit [{len(owed) - 1}:0] {name} = 0;", f"always {self._edge} begin"]
            for one, flag in flags.items():
                value = _all_of([*running, _any_of(ways[one])])
                lines.append(f"  {flag} <= $sampled({value});  {comment('owes', one)}")
            lines.append("end")
        holds = f"!{_any_of(ways[None])}"
        return [*lines, self._assert(label, " |-> ".join([*running, holds]))]

    def _tests(self, guard: Guard) -> list[str]:
        return [
            self._test(condition, may_hold=may_hold)
            for condition, may_hold in guard
            if (negated(condition), False) not in guard
        ]

    def _test(self, condition: Formula, *, may_hold: bool) -> str:
        """Test whether a condition may hold, or whether it is certainly false."""
        is_negation = condition.op is Op.NOT
        value = self._circuit.truth(negated(condition) if is_negation else condition)
        return f"{value} {'!==' if may_hold else '==='} 1'b{int(is_negation)}"

    def _assert(self, label: str, text: str) -> str:
        return f"{label}: assert property ({self._edge} {text});"

    def module(self, design: str, assertions: list[str]) -> list[str]:
        """Put the circuit and the assertions into a module, and bind that to the design."""
        circuit, name = self._circuit, Names().fresh(f"{design}_checker")
        ports, buses = circuit.ports, circuit.buses
        inputs = [
            f"input logic [{buses[signal]}-1:0] {port}"
            if signal in buses
            else f"input logic {port}"
            for signal, port in ports.items()
        ]
        parameters = [f"parameter int {width} = {_DOTTED_BITS}" for width in buses.values()]
        widths, sources = [], {signal: path(signal) for signal in ports}
        for signal, width in buses.items():
            if "." in signal:
                sources[signal] = f"{_DOTTED_BITS}'({{1'b0, {path(signal)}}})"
            else:
                widths.append(f".{width}($bits({path(signal)}))")
        connections = [f".{port}({sources[signal]})" for signal, port in ports.items()]
        guards = []
        for signal in (one for one in buses if "." in one):
            is_cut = self.names.fresh(f"{ports[signal]}_is_cut")
            inputs.append(f"input logic {is_cut}")
            connections.append(f".{is_cut}($bits({path(signal)}) > {_DOTTED_BITS})")
            advice = f"{ports[signal]} has over {_DOTTED_BITS} bits; bind to its own module"
            guards.append(f'always {self._edge} if ({is_cut}) $fatal(1, "{advice}");')
        # The `|` of the widths is at least the greatest of them.
        widest = " | ".join(buses.values()) or "1"
        bits = f"{circuit.factors} * (64 + ({widest}))"
        body = [f"typedef logic signed [{bits} - 1:0] {circuit.number_type};"]
        body += [*circuit.declarations, *guards]
        if circuit.updates:
            updates = [f"  {register} <= $sampled({value});" for register, value in circuit.updates]
            body += [f"always {self._edge} begin", *updates, "end"]
        return [
            comment("Written by ltlkit export from", self._spec.source),
            *_with_lists(f"module {name}", parameters, "", inputs),
            *(line and f"  {line}" for line in body + assertions),
            "endmodule",
            "",
            *_with_lists(f"bind {identifier(design)} {name}", widths, f"{name}_i ", connections),
        ]


def _demand_of(rule: Formula, reset: Formula | None) -> tuple[Formula | None, Formula]:
    """Give the condition on which a rule is activated, or None for always, and what it demands.

    A rule that is no `G` is activated in the first cycle, and anew after each reset.
    """
    parts, first = conjuncts(rule), Op.WEAK_PREVIOUS(reset or FALSE)
    are_always = [part.op is Op.ALWAYS for part in parts]
    if not any(are_always) or (reset is None and not all(are_always)):
        return first, rule
    demands = (part.args[0] if part.op is Op.ALWAYS else ~first | part for part in parts)
    return None, conjunction(demands)


def _all_of(tests: list[str]) -> str:
    return " && ".join(tests) or ONE.text


def _any_of(ways: list[str]) -> str:
    return f"({ways[0]})" if len(ways) == 1 else f"(({') || ('.join(ways)}))"


def _with_lists(head: str, parameters: list[str], instance: str, ports: list[str]) -> list[str]:
    """Lay out the head of a module or of an instance, with one parameter or port a line."""

    def listed(items: list[str]) -> str:
        return "(\n" + ",\n".join(f"  {item}" for item in items) + "\n)"

    return [f"{head} {f'#{listed(parameters)} ' if parameters else ''}{instance}{listed(ports)};"]
