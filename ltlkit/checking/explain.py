"""Why a trace got its verdict, and the fewest flips, or edits of events, that would change it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ltlkit.automata.edits import Edit, Editor
from ltlkit.checking.blame import Blame, LoopingRow, Values, blame
from ltlkit.checking.deadlines import Deadlines
from ltlkit.checking.events import EventLog
from ltlkit.checking.goals import Goal
from ltlkit.checking.judge import FlipSearch
from ltlkit.checking.readings import readings_behind
from ltlkit.checking.resets import blame_under_reset, values_under
from ltlkit.checking.windows import blame_through_windows
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.pairs import pairs_in
from ltlkit.logic.printer import unparse
from ltlkit.runtime.errors import LimitError
from ltlkit.semantics import kleene
from ltlkit.semantics.loops import unrolled_for
from ltlkit.semantics.reset import Reset, judged
from ltlkit.semantics.unfinished import not_violated
from ltlkit.traces.sample import UNKNOWN, Cells, Sample
from ltlkit.traces.uncertainty import Uncertainty, Window

MOST_FLIPS = 32
"""The search keeps a BDD for each number of flips, and a longer list would explain little."""

EditsStatus = Literal["minimal", "none", "unknown"]


@dataclass(frozen=True)
class Explanation:
    """Why one trace has its verdict on one formula."""

    step: int
    subformula: Formula
    """The value of this subformula at `step` decides the verdict."""
    sentence: str
    flips: tuple[tuple[str, int], ...] | None
    """The fewest (atom, step) flips that can give the other verdict; None if over MOST_FLIPS."""
    path: tuple[tuple[Formula, int], ...]
    """Each subformula from the whole down to the deciding one, with its step."""
    edits: tuple[Edit, ...] | None = None
    """In an event log, the fewest edits that can give the other verdict, in trace order."""
    edits_status: EditsStatus | None = None
    """`minimal` and `none` are proved. It is `unknown` if the formula reads more of a step than its
    event, on a lasso, or if the search got too large. It is None outside event logs."""
    flips_unknown: bool = False
    """Whether `flips` is None only because the search for them got too large, or because one
    could change a `latest`, a `count` or an `activation`."""
    loop_pass: int | None = None
    """On a lasso, the pass through the loop that `step` lies in; the written steps are pass 1."""
    counted_steps: tuple[int, ...] = ()
    """The steps of `path`, which on a lasso are here counted on through the passes."""
    is_of_one_step: bool = False
    """Whether it explains one exception and not the verdict, and so has no flips or edits."""

    def to_json(self, dialect: str | None = None) -> dict[str, Any]:
        cells = [{"atom": name, "step": step} for name, step in self.flips or ()]
        fields: dict[str, Any] = {
            "step": self.step,
            "subformula": unparse(self.subformula, dialect),
            "sentence": self.sentence,
            "flips": None if self.flips is None else cells,
        }
        if self.loop_pass is not None:
            fields["pass"] = self.loop_pass
        if self.flips_unknown:
            fields["flips_unknown"] = True
        if self.edits_status:
            edits = [dict(vars(edit)) for edit in self.edits or ()]
            fields["edits"] = None if self.edits is None else edits
            fields["edits_status"] = self.edits_status
        return fields


class Explainer:
    """Explains one formula's verdicts on one sample. Flips stay inside any windows given.

    On unfinished traces, flips and edits turn a violation into none, or the reverse.
    """

    def __init__(
        self,
        formula: Formula,
        sample: Sample,
        windows: tuple[Window, ...],
        reset: Reset | None = None,
    ) -> None:
        self._formula, self._reset = formula, reset
        self._judged = not_violated(judged(formula, reset), sample)
        self._sample, self._raw = sample.with_atoms(self._judged.atoms), sample
        self._search = FlipSearch(self._judged, self._sample, Uncertainty(MOST_FLIPS, windows))
        self._given_up_from = 0 if with_a_condition(self._judged) else math.inf
        """The length of the shortest trace on which the search for flips got too large."""
        self._log = EventLog(sample) if sample.events else None
        self._editors: dict[bool, tuple[Goal, Editor] | None] = {}
        self._explanations: dict[tuple[bool, int, int | None, bytes], Explanation] = {}

    @cached_property
    def values(self) -> dict[Formula, Cells]:
        """The value of each subformula at each step of the sample: 1, 0 or -1 for unknown."""
        parts = self._formula.subformulas()
        rows = kleene.settled_values(self._formula, self._sample, parts)
        return dict(zip(parts, rows, strict=True))

    @cached_property
    def deadlines(self) -> Deadlines:
        return Deadlines(self._formula, self._raw)

    def values_on(self, index: int) -> Values:
        """Give the value of each subformula on one trace; on a lasso, in every pass."""
        if self._reset:
            return values_under(self._reset, self._formula, self._sample.take([index]))
        if self._sample.loops is None:
            columns = self._sample.columns(index)
            return {part: row[columns].tolist() for part, row in self.values.items()}
        trace = unrolled_for(self._formula, self._sample.take([index]))
        parts = self._formula.subformulas()
        rows = zip(parts, kleene.values(self._formula, trace, parts), strict=True)
        return {part: LoopingRow(row.tolist(), trace.shape_of(0)) for part, row in rows}

    def explain(self, index: int, verdict: bool, *, is_pending: bool = False) -> Explanation:
        """Explain why the trace at this position has `verdict`, which must be certain."""
        # Traces that agree on the formula's atoms, and on which cells may flip, share the work.
        # With a bound in time they would have to agree on their times too, so each is on its own.
        codes = self._search.codes[:, self._sample.columns(index)]
        size = index if self._search.is_timed else codes.shape[1]
        key = verdict, size, self._sample.loop_of(index), codes.tobytes()
        if key not in self._explanations:
            self._explanations[key] = self._explain_anew(index, verdict, is_pending)
        why = self._with_readings(self._explanations[key], index)
        if is_pending:
            why = replace(why, sentence=f"{why.sentence}; the trace may go on")
        if self._log and why.edits and any(edit.kind == "delete" for edit in why.edits):
            return replace(why, edits=_name_deleted_events(why.edits, self._log.steps(index)))
        return why

    def explain_step(self, index: int, step: int) -> Explanation | None:
        """Explain the exception at one step of a finite trace. Give None unless the rule is a G."""
        if self._formula.op is not Op.ALWAYS or self._sample.loops is not None:
            return None
        trace, values = self._sample.take([index]), self.values_on(index)
        found = blame_through_windows(self._formula.args[0], values, trace, step)
        why = Explanation(found.step, found.subformula, found.sentence, None, found.path)
        steps = tuple(at for _, at in found.path)
        return self._with_readings(replace(why, counted_steps=steps, is_of_one_step=True), index)

    def _with_readings(self, why: Explanation, index: int) -> Explanation:
        """Add the values behind a deciding comparison, and the time in a waveform."""
        if isinstance(why.subformula.name, Comparison):
            readings = readings_behind(why.subformula.name, self._raw, index, why.step)
            why = replace(why, sentence=why.sentence + readings)
        if self._raw.is_waveform:
            # Imported late, as it loads Polars.
            from ltlkit.io.formats.waveforms.times import simulation_time

            if time := simulation_time(self._raw, int(self._raw.starts[index]) + why.step):
                why = replace(why, sentence=f"{why.sentence} (step {why.step} is at {time})")
        return why

    def _blame(self, index: int, verdict: bool, is_pending: bool) -> Blame:
        """Find what decides a verdict. A trace that is not violated is read as if it ended here."""
        formula = self._formula
        if self._reset:
            trace = self._sample.take([index])
            trace = replace(trace, unfinished=False) if verdict else trace
            return blame_under_reset(formula, self._reset, trace, fails=is_pending or not verdict)
        if verdict and self._sample.unfinished:
            parts = formula.subformulas()
            rows = kleene.values(formula, self._sample.take([index]), parts)
            values: Values = {part: row.tolist() for part, row in zip(parts, rows, strict=True)}
            if is_pending and values[formula][0] != 0:
                return Blame(
                    0, formula, "doubtful values may leave it unmet so far", ((formula, 0),)
                )
        else:
            values = self.values_on(index)
        if self._search.has_windows:
            return blame_through_windows(formula, values, self._sample.take([index]))
        return blame(formula, values, self._sample.shape_of(index))

    def _explain_anew(self, index: int, verdict: bool, is_pending: bool) -> Explanation:
        found, shape = self._blame(index, verdict, is_pending), self._sample.shape_of(index)
        flips = self.fewest_flips(index, not verdict)
        why = Explanation(
            step=shape.written(found.step),
            subformula=found.subformula,
            sentence=found.sentence,
            flips=flips,
            path=tuple((part, shape.written(step)) for part, step in found.path),
            flips_unknown=flips is None and self.has_given_up(index),
            loop_pass=None if shape.loop is None else shape.pass_of(found.step),
            counted_steps=tuple(step for _, step in found.path),
        )
        if self._log is None:
            return why
        edits, status = self._fewest_edits(self._log, index, not verdict)
        return replace(why, edits=edits, edits_status=status)

    def _fewest_edits(
        self, log: EventLog, index: int, verdict: bool
    ) -> tuple[tuple[Edit, ...] | None, EditsStatus]:
        """Find the fewest edits that can give a trace `verdict`, and say what is proved."""
        # An inserted event has no time, and the automaton reads finite traces.
        if self._search.is_timed or self._sample.loops is not None or pairs_in(self._formula):
            return None, "unknown"
        try:
            if verdict not in self._editors:
                self._editors[verdict] = self._make_editor(log, verdict)
            if (prepared := self._editors[verdict]) is None:
                return None, "unknown"
            goal, editor = prepared
            cells = self._sample.cells[:, self._sample.columns(index)]
            edits = editor.fewest_edits(goal.steps(cells, UNKNOWN))
        except LimitError:
            # Each further trace could take as long to fail, so the formula is given up.
            self._editors[verdict] = None
            return None, "unknown"
        return (None, "none") if edits is None else (tuple(edits), "minimal")

    def _make_editor(self, log: EventLog, verdict: bool) -> tuple[Goal, Editor] | None:
        """Prepare the search for edits, unless the formula reads more than events."""
        if (events := log.as_steps(self._judged)) is None:
            return None
        goal = Goal(self._judged, verdict)
        cells = np.frombuffer(b"".join(events.values()), np.int8)
        steps = goal.steps(cells.reshape(len(events), len(self._judged.atoms)).T, UNKNOWN)
        return goal, Editor(goal.formula, dict(zip(events, steps, strict=True)))

    def fewest_flips(self, index: int, verdict: bool) -> tuple[tuple[str, int], ...] | None:
        """Find the fewest (atom, step) flips that give a trace `verdict`, or None if too many."""
        if self.has_given_up(index):
            return None
        try:
            cells = self._search.repair(index, verdict)
        except LimitError:
            # Each further trace of that length could take as long to fail.
            self._given_up_from = int(self._sample.lengths[index])
            return None
        return None if cells is None else tuple(cells)

    def has_given_up(self, index: int) -> bool:
        """Tell whether the search for flips got too large, on this trace or one no longer."""
        return bool(self._sample.lengths[index] >= self._given_up_from)


def with_a_condition(formula: Formula) -> str | None:
    """Find an atom with `latest`, `count` or `activation`. Flips miss that it follows others."""
    tests = [test for test in formula.comparisons if test.conditions]
    return next(iter([*tests, *pairs_in(formula)]), None)


def _name_deleted_events(
    edits: tuple[Edit, ...], steps: list[tuple[str, ...] | None]
) -> tuple[Edit, ...]:
    """Give each deletion the event of its step, if the step has exactly one."""
    named = []
    for edit in edits:
        events = steps[edit.step] if edit.kind == "delete" else None
        named.append(replace(edit, event=events[0]) if events and len(events) == 1 else edit)
    return tuple(named)
