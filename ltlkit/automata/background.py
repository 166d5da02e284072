"""What a question about specs takes for granted: their `let` definitions, and its flags."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ltlkit.automata.arithmetic import refuse_what_needs_traces
from ltlkit.automata.decide import Witness, refuse_diff
from ltlkit.automata.lowering import refuse_bounds_in_time
from ltlkit.logic.comparisons import Column, Comparison
from ltlkit.logic.formula import FALSE, TRUE, Formula, Op, atom, conjunction
from ltlkit.logic.spec import Spec, SpecLike, read_formulas, read_spec
from ltlkit.runtime.errors import InputError
from ltlkit.semantics.algebra import interpret
from ltlkit.semantics.bits import Bits
from ltlkit.semantics.comparisons import may_compare_times
from ltlkit.semantics.lookup import CONSTANTS
from ltlkit.semantics.reset import without_reset
from ltlkit.traces.sample import Sample, Trace

log = logging.getLogger("ltlkit")


@dataclass(frozen=True)
class Background:
    """The meanings of the defined atoms, whether each step is one event, and whether traces end."""

    meanings: Mapping[Formula, Formula] = field(default_factory=dict)
    """For each defined atom, its condition, in which no defined atom is left."""
    events: bool = False
    infinite: bool = False

    def expand(self, formula: Formula) -> Formula:
        """Replace each defined atom by its condition."""
        return formula.replace(self.meanings) if self.meanings else formula

    def assumption(self, formula: Formula) -> Formula:
        """Build what every trace over the atoms of this formula is taken to satisfy."""
        if not self.events:
            return TRUE
        # At most one, as a log may also hold events that the formula does not name.
        none, at_most_one = TRUE, TRUE
        for name in self.expand(formula).atoms:
            if not isinstance(name, Comparison):
                at_most_one = none | (at_most_one & ~atom(name))
                none &= ~atom(name)
        return Op.ALWAYS(at_most_one)

    def atoms_shown(self, formula: Formula) -> tuple[str, ...]:
        """List the atoms of a witness: the formula's, and the plain ones that definitions read."""
        plain = (name for name in self.expand(formula).atoms if not isinstance(name, Comparison))
        return tuple(dict.fromkeys([*formula.atoms, *plain]))

    def with_defined_atoms(self, sample: Sample, names: Sequence[str]) -> Sample:
        """Turn traces over the atoms of expanded formulas into traces over these names."""
        bits = Bits(sample)
        for name in names:
            if meaning := self.meanings.get(atom(name)):
                cells = bits.unpack(interpret(meaning, bits)[meaning]).astype("int8")
                sample = sample.with_cells(name, cells)
        return sample.with_atoms(names)

    def translate(self, witness: Witness | None, formula: Formula) -> Witness | None:
        """Turn a witness for the expanded formula into one over the atoms that the user wrote."""
        if witness is None or not self.meanings:
            return witness
        trace = Trace("witness", None, tuple(map(frozenset, witness)))
        sample = Sample.from_traces([trace], self.expand(formula).atoms)
        steps = self.with_defined_atoms(sample, self.atoms_shown(formula))[0].steps
        return Witness.of(steps, witness.values, witness.loop)


def read_question(
    sources: Sequence[SpecLike],
    dialect: str | None,
    events: bool | None = None,
    infinite: bool = False,
) -> tuple[list[Formula], Background]:
    """Read specs as one formula each, with their background.

    `events` is None for a command that has no such flag. One spec that is marked as infinite
    makes the whole question so. A spec's reset is written into its formula.
    """
    specs = [s if isinstance(s, Formula) else without_reset(read_spec(s, dialect)) for s in sources]
    formulas = read_formulas(specs, dialect, events)
    refuse_bounds_in_time(formulas)
    meanings: dict[Formula, Formula] = {}
    constants = {atom(name): TRUE if truth else FALSE for name, truth in CONSTANTS.items()}
    definitions = dict.fromkeys(d for spec in specs for d in read_spec(spec).definitions)
    for definition in definitions:
        if any(map(may_compare_times, definition.condition.comparisons)):
            log.warning(f"`{definition}` compares with a time, so it counts as a plain atom here")
        else:
            meanings[atom(definition.name)] = definition.condition.replace(constants | meanings)
    infinite = infinite or any(isinstance(spec, Spec) and spec.infinite for spec in specs)
    background = Background(meanings, bool(events), bool(infinite))
    refuse_what_needs_traces(background.expand(conjunction(formulas)).comparisons)
    if infinite:
        refuse_diff(background.expand(conjunction(formulas)).comparisons)
    _refuse_odd_comparisons(background, conjunction(formulas))
    return formulas, background


def warn_about_related_atoms(specs: Sequence[Spec]) -> None:
    """Warn that counting takes defined atoms as unrelated, if two atoms read the same column."""
    inputs: dict[str, set[str]] = {}
    for definition in (definition for spec in specs for definition in spec.definitions):
        read = (inputs.get(name, {name}) for name in definition.inputs)
        inputs[definition.name] = set().union(*read)
    first_reader: dict[str, str] = {}
    for name in conjunction(spec.formula for spec in specs).atoms:
        for column in sorted(inputs.get(name, {name})):
            if (other := first_reader.setdefault(column, name)) != name:
                log.warning(f"{other} and {name} both read {column}, but count as unrelated here")
                return


def _refuse_odd_comparisons(background: Background, formula: Formula) -> None:
    """Refuse a comparison of arithmetic with text, or one that reads a defined atom as a number."""
    for test in background.expand(formula).comparisons:
        if isinstance(test.right, str) and not isinstance(test.left, Column):
            raise InputError(f"`{test}`: text can be compared only with a column")
        for column in test.columns:
            meaning = background.meanings.get(atom(column))
            # After `let AC = AC > 0`, a comparison still reads the column.
            if meaning and column not in meaning.inputs:
                raise InputError(
                    f"`{test}` reads the defined atom {column} as a number; "
                    "write it with & and | instead, or use `check`"
                )
