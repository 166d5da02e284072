"""Making atoms from columns: by `let`, by `--define`, and for the comparisons in formulas."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import FALSE, TRUE, Formula, atom
from ltlkit.logic.pairs import Pair, compares_two_steps, pairs_in, spec_with_pairs
from ltlkit.logic.spec import UNFINISHED_MARK, Spec, written_out
from ltlkit.runtime.errors import InputError
from ltlkit.semantics import kleene
from ltlkit.semantics.comparisons import atom_in_condition, compare
from ltlkit.semantics.lookup import CONSTANTS, find_atom, intended_name
from ltlkit.semantics.pairs import cells_of_pair
from ltlkit.traces.sample import Cells, Sample
from ltlkit.traces.unknown_names import nearest_atoms, no_such_atom, warn_of_unknown_event


def define(sample: Sample, definitions: Iterable[Definition]) -> Sample:
    """Add an atom to the sample for each definition. A later one may use an earlier one."""
    for definition in definitions:
        earlier = next((d for d in sample.definitions if d.name == definition.name), None)
        if earlier == definition:
            continue
        if earlier:
            raise InputError(f"`{definition}` clashes with `{earlier}`")
        try:
            cells = _evaluate(sample, definition)
        except InputError as error:
            place = definition.source and f", at {definition.source}:{definition.line}"
            raise InputError(f"{error} (in `{definition}`{place})") from None
        sample = sample.with_cells(definition.name, cells)
        derived = sample.derived | {definition.name}
        sample = replace(sample, definitions=(*sample.definitions, definition), derived=derived)
    return sample


def bind(spec: Spec, sample: Sample, *, takes_pairs: bool = False) -> tuple[Spec, Sample]:
    """Match a spec with a sample, so that its formulas can be evaluated there.

    Return the spec in the sample's spelling, and the sample with all the spec's atoms. If the
    spec is about unfinished traces, those of the sample are then unfinished. With `takes_pairs`,
    an operator with `activation(x)` in its goal becomes an atom; otherwise it is refused.
    The sample's reset takes the place of the spec's.
    """
    if spec.unfinished and sample.loops is not None:
        raise InputError(
            f"{spec.source}: is about traces that may go on, but lassos go on for ever; "
            f"remove its line `{UNFINISHED_MARK}`"
        )
    if spec.infinite and sample.unfinished:
        raise InputError(
            f"{spec.source}: is about infinite traces, which cannot be unfinished; "
            "leave out --unfinished, or remove its line `infinite traces`"
        )
    if spec.unfinished and not sample.unfinished:
        sample = replace(sample, unfinished=True)
    if sample.reset is not None:
        spec = replace(spec, reset=sample.reset)
    spec = _respelt(written_out(spec, sample.abbreviations), sample)
    spec = spec_with_pairs(spec) if takes_pairs else spec
    return spec, _with_atoms_of(spec, sample)


def _respelt(spec: Spec, sample: Sample) -> Spec:
    """Rewrite a spec's formulas to spell atoms as the sample does, and TRUE as the constant."""
    defined = {definition.name for definition in spec.definitions}
    changes: dict[Formula, Formula] = {}
    for name in set(spec.rules_and_reset.atoms) - {*defined, *sample.atoms, *sample.measured}:
        if name in CONSTANTS:
            changes[atom(name)] = TRUE if CONSTANTS[name] else FALSE
        elif not (isinstance(name, Comparison) or _only_resembles_a_column(name, sample)):
            changes[atom(name)] = atom(intended_name(name, sample))
    rules = tuple(replace(rule, formula=rule.formula.replace(changes)) for rule in spec.rules)
    return replace(spec, rules=rules, reset=spec.reset and spec.reset.replace(changes))


def _only_resembles_a_column(name: str, sample: Sample) -> bool:
    """Tell an event that never occurs, such as Payment, from a column of amounts called payment."""
    column = intended_name(name, sample)
    if not (sample.events and sample.measures and column != name):
        return False
    return not sample.measures.is_nearly_an_atom(column)


def _with_atoms_of(spec: Spec, sample: Sample) -> Sample:
    """Give the sample all atoms of a spec. A missing one is an error, except in an event log."""
    sample = define(sample, spec.definitions)
    pairs = pairs_in(spec.formula)
    inner = [name for pair in pairs for name in pair.formula.atoms if not compares_two_steps(name)]
    names = dict.fromkeys([*spec.rules_and_reset.atoms, *inner])
    sample = _with_single_steps(spec, sample, [n for n in names if not isinstance(n, Pair)])
    for pair in pairs:
        sample = sample.with_cells(pair, cells_of_pair(pair, sample))
    return replace(sample, derived=sample.derived.union(pairs)) if pairs else sample


def _with_single_steps(spec: Spec, sample: Sample, names: list[str]) -> Sample:
    """Give the sample those of these plain atoms and comparisons that it lacks."""
    if not (missing := [name for name in names if name not in sample.atoms]):
        return sample
    known, steps = sample.cells.shape
    cells = np.empty((known + len(missing), steps), np.int8)
    cells[:known] = sample.cells
    for row, name in enumerate(missing, known):
        cells[row] = _cells_for(spec, name, sample)
    derived = sample.derived.union(
        name for name in missing if isinstance(name, Comparison) or name in sample.measured
    )
    return replace(sample, atoms=(*sample.atoms, *missing), cells=cells, derived=derived)


def _cells_for(spec: Spec, name: str, sample: Sample) -> Cells:
    """Compute the cells of an atom of the spec that the sample does not have yet."""
    if isinstance(name, Comparison):
        try:
            return compare(name, sample)
        except InputError as error:
            raise InputError(f"{error} (in `{name}`{_place_of(name, spec)})") from None
    cells = None if _only_resembles_a_column(name, sample) else find_atom(sample, name)
    if cells is not None:
        return cells
    if not sample.events:
        raise InputError(f"{spec.source}: {no_such_atom(name, sample)}")
    warn_of_unknown_event(spec.source, name, nearest_atoms(name, sample))
    return np.zeros(sample.cells.shape[1], np.int8)


def _place_of(name: str, spec: Spec) -> str:
    """Word where a spec file first has an atom, to end a message, if that is known."""
    if spec.source == "formula":
        return ""
    lines = (rule.line for rule in spec.rules if rule.line and name in rule.formula.atoms)
    return next((f", at {spec.source}:{line}" for line in lines), f", in {spec.source}")


def unused_columns(sample: Sample) -> list[str]:
    """List the columns that are not atoms, and that no definition and no atom reads."""
    inputs = [name for definition in sample.definitions for name in definition.inputs]
    tests = (name for name in sample.atoms if isinstance(name, Comparison))
    inputs += [name for test in tests if isinstance(test.right, str) for name in test.columns]
    used = {intended_name(name, sample) for name in inputs}
    return [name for name in sample.measured if name not in used and name not in sample.atoms]


def _evaluate(sample: Sample, definition: Definition) -> Cells:
    """Compute a definition's condition at each step."""
    names = definition.condition.atoms
    if definition.name in names and find_atom(sample, definition.name) is None:
        raise InputError(f"{definition.name} refers to itself, and the traces have no such name")
    rows = [atom_in_condition(name, sample) for name in names]
    cells = np.array(rows, np.int8).reshape(len(names), sample.cells.shape[1])
    return kleene.values(definition.condition, replace(sample, atoms=names, cells=cells))[0]
