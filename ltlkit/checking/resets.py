"""Following a verdict under a reset, in the words of the rule as it was written.

The descent starts at the first activation that fails. Each subformula has the value that is settled
before the next reset, and is unknown where that comes too early.
"""

from dataclasses import replace

import numpy as np

from ltlkit.checking.blame import Blame, LoopingRow, Values
from ltlkit.checking.windows import blame_through_windows
from ltlkit.logic.formula import Formula, Op, conjunction, conjuncts
from ltlkit.semantics import kleene
from ltlkit.semantics.loops import unrolled_for
from ltlkit.semantics.reset import Reset, outlooks_up_to
from ltlkit.semantics.unfinished import Outlook
from ltlkit.traces.sample import UNKNOWN, Sample


def blame_under_reset(formula: Formula, reset: Reset, trace: Sample, *, fails: bool) -> Blame:
    """Find the subformula and the step that decide the verdict on a sample of one trace."""
    for part in conjuncts(formula) if fails else ():
        judged, is_covered = reset.applied_to(part), part in reset.parts
        unrolled = unrolled_for(judged, trace)
        demand = judged.args[0] if is_covered else judged
        (holds,) = kleene.settled_values(demand, unrolled, [demand])
        failures = np.flatnonzero(holds[: None if is_covered else 1] == 0)
        if len(failures):
            start = part.args[0] if is_covered and part.op is Op.ALWAYS else part
            values = values_under(reset, part, trace)
            found = blame_through_windows(start, values, trace, int(failures[0]))
            above = [(one, 0) for one in dict.fromkeys([formula, part]) if one is not start]
            return replace(found, path=(*above, *found.path))
    sentence = f"every activation holds, or is dropped by the reset `{reset.condition}`"
    if fails:
        sentence = "doubtful values leave open which activation fails"
    return Blame(0, formula, sentence, ((formula, 0),))


def values_under(reset: Reset, rule: Formula, trace: Sample) -> Values:
    """Give the value of the reset and each subformula of a rule on a sample of one trace."""
    outlook_of = {part: Outlook(part, part) for part in rule.subformulas()}
    if reset.parts.issuperset(conjuncts(rule)):
        outlook_of = outlooks_up_to(reset.condition, rule)
    outlook_of[reset.condition] = Outlook(reset.condition, reset.condition)
    sides = [side for one in outlook_of.values() for side in (one.certain, one.possible)]
    trace = unrolled_for(conjunction(sides), trace)
    rows = kleene.settled_values(conjunction(sides), trace, sides)
    values = {
        part: np.where(certain == possible, certain, UNKNOWN).tolist()
        for part, certain, possible in zip(outlook_of, rows[::2], rows[1::2], strict=True)
    }
    if trace.loops is None:
        return values
    return {part: LoopingRow(row, trace.shape_of(0)) for part, row in values.items()}
