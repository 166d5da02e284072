"""Matches the specs and templates of the knowledge flags with a sample."""

import logging
from dataclasses import replace
from typing import Any

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, Op, atom, conjunction
from ltlkit.logic.spec import Rule, Spec, written_out
from ltlkit.logic.templates import Template
from ltlkit.options import LearningOptions
from ltlkit.runtime.errors import InputError, suggest
from ltlkit.runtime.settings import blame_option
from ltlkit.semantics.definitions import bind, define
from ltlkit.semantics.lookup import intended_name
from ltlkit.traces.sample import Sample
from ltlkit.traces.unknown_names import no_such_atom

log = logging.getLogger("ltlkit")

_SPEC_OPTIONS = ("from_spec", "implies", "implied_by")


def bind_knowledge(sample: Sample, values: dict[str, Any]) -> tuple[Sample, dict[str, Any]]:
    """Give the sample every atom that these options use, and spell theirs as the sample does."""
    values = dict(values)
    for key in (key for key in (*_SPEC_OPTIONS, "template") if values.get(key)):
        try:
            if key != "template":
                values[key], sample = _bind_spec(values[key], sample)
                continue
            for template in values[key]:
                sample = _with_atoms_of(template, sample)
        except InputError as error:
            raise blame_option(LearningOptions, key, "", error) from None
    if old := values.get("from_spec"):
        has_numbers = old.definitions or any(
            p.bound or p.comparisons for p in old.formula.subformulas()
        )
        if has_numbers and not any(map(values.get, ("signals", "bounds", "template"))):
            log.info("--from keeps thresholds and bounds; --signals and --bounds let them change")
        values["from_spec"] = replace(old, rules=_repairable_rules(old.rules))
    return sample, values


def _bind_spec(spec: Spec, sample: Sample) -> tuple[Spec, Sample]:
    if spec.infinite and sample.loops is None:
        raise InputError(
            f"{spec.source}: is about infinite traces, but these are finite; see --loop"
        )
    if spec.reset is not None:
        raise InputError(
            f"{spec.source}: `learn` cannot take the line `{spec.reset_line()}` into account; "
            "remove it, and the rules are about one stretch between two resets"
        )
    spec = written_out(spec, sample.abbreviations)
    known = {*sample.atoms, *sample.measured, *(one.name for one in spec.definitions)}
    names = [intended_name(name, sample) for name in spec.formula.inputs]
    # In an event log any name may be an event that never occurs, even a mistyped file's.
    if sample.events and names and known.isdisjoint(names):
        cause = "is no file, and as a formula it has" if spec.source == "formula" else "has"
        raise InputError(f"`{spec.formula}` {cause} none of the events of {sample.source}")
    return bind(spec, sample)


def _with_atoms_of(template: Template, sample: Sample) -> Sample:
    """Add a template's definitions and comparisons. Point at a name that the sample lacks."""
    assert template.source is not None
    used = {*template.pattern.inputs, *(n for one in template.definitions for n in one.inputs)}
    for one in (one for one in sample.abbreviations if one.name in used):
        cause = f"a template takes no such name from --define; put `let {one}` on a line above it"
        raise template.source.fault_at(one.name, cause)
    sample = define(sample, template.definitions)
    for name in template.fixed_atoms:
        if not isinstance(name, Comparison) and name not in sample.atoms:
            raise template.source.fault_at(name, no_such_atom(name, sample))
    for name in template.signals:
        if name not in sample.measured or intended_name(name, sample) != name:
            cause = f"{sample.source} has no column {name!r} of numbers"
            raise template.source.fault_at(name, f"{cause}; {suggest(name, sample.measured)}")
    fixed = conjunction(map(atom, template.fixed_atoms))
    return bind(Spec((Rule(None, fixed),), source=template.source.name), sample)[1]


def _repairable_rules(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    """Give the rules that a repair keeps or touches one by one.

    They are the spec's lines, unless it is one formula without a name, such as `F a & G b`.
    """
    if len(rules) > 1 or rules[0].name is not None or rules[0].formula.op is not Op.AND:
        return rules
    return tuple(Rule(None, part) for part in parts_as_written(rules[0].formula))


def parts_as_written(formula: Formula) -> list[Formula]:
    """Undo `conjunction`: list a, b and c of `a & b & c`.

    Unlike `conjuncts`, it keeps repeats, and `(b & c)` in `a & (b & c)` stays one part.
    """
    parts = []
    while formula.op is Op.AND:
        formula, last = formula.args
        parts.append(last)
    return [formula, *reversed(parts)]


def needs_times(values: dict[str, Any]) -> bool:
    """Tell whether a spec or a template among these options has a bound that may be in time."""
    formulas = [values[key].formula for key in _SPEC_OPTIONS if values.get(key)]
    is_timed = any(part.bound and part.bound.timed for part in conjunction(formulas).subformulas())
    return is_timed or any(template.has_numbers for template in values.get("template", ()))
