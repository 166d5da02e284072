"""A rule's exceptions as a page lists them: one finding a case, or one an episode of a long run.

An *episode* is a run of exceptions at consecutive steps. Negative traces are meant to break rules,
so they have no findings.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest

import numpy as np

from ltlkit.checking.verdicts import BrokenRule, CheckResult, broken_rules
from ltlkit.logic.names import printable
from ltlkit.report.changes import describe_miss
from ltlkit.report.times import duration
from ltlkit.traces.long_runs import are_long_runs
from ltlkit.traces.sample import Sample


@dataclass(frozen=True)
class Finding:
    """The worst exception of a case or an episode."""

    index: int
    """The position of its trace."""
    step: int
    exceptions: int
    """How many the case or episode has."""


def findings_in(result: CheckResult) -> list["Findings"]:
    """Find the exceptions of each broken rule, the most often broken first."""
    found = [Findings(group) for group in broken_rules(result)]
    if is_recording(result.whole.sample):
        found.sort(key=lambda one: -len(one.columns))
    return found


def is_recording(sample: Sample) -> bool:
    """Tell whether the evidence of a sample is in its steps, and not in whole traces."""
    return are_long_runs(sample) or (sample.is_waveform and False not in sample.labels)


class Findings:
    """The exceptions of one broken rule."""

    def __init__(self, group: BrokenRule) -> None:
        self.group, self.rule, self._sample = group, group.rule, group.rule.sample
        sample = self._sample
        is_broken = np.zeros(len(sample), bool)
        is_broken[group.cases] = True
        failed = self.rule._steps.failed & is_broken.repeat(sample.lengths)
        # With doubtful values, a trace can be certain to fail although none of its steps is.
        failed[sample.starts[is_broken & ~np.logical_or.reduceat(failed, sample.starts)]] = True
        self.columns = np.flatnonzero(failed)
        self._traces = sample.starts.searchsorted(self.columns, "right") - 1
        self._late = self.rule.explainer.deadlines.lateness(self.columns)
        opens = np.diff(self._traces, prepend=-1) > 0
        if is_recording(sample):
            opens |= np.diff(self.columns, prepend=-1) > 1
        self._firsts = np.flatnonzero(opens)
        self._sizes = np.diff(self._firsts, append=len(self.columns))
        # Sorted within each finding, so that its first place has the worst exception.
        self._worst = np.lexsort([-np.nan_to_num(self._late), opens.cumsum()])[self._firsts]

    def __len__(self) -> int:
        return len(self._firsts)

    def worst(self, most: int) -> list[Finding]:
        """Choose the latest, and as many of the others, those with most exceptions first."""
        late = self._late[self._worst]
        is_late = np.isfinite(late)
        order = np.lexsort([-self._sizes, -np.where(is_late, late, 0)])
        kinds = [order[is_late[order]][:most].tolist(), order[~is_late[order]][:most].tolist()]
        chosen = set([at for at in chain(*zip_longest(*kinds)) if at is not None][:most])
        return [self._finding(at) for at in chain(*kinds) if at in chosen]

    def of_case(self, index: int) -> Finding | None:
        """Give the first finding in the trace at this position, if it has one."""
        at = int(self._cases.searchsorted(index))
        return self._finding(at) if at < len(self) and self._cases[at] == index else None

    @cached_property
    def _cases(self) -> np.ndarray:
        return self._traces[self._firsts]

    def _finding(self, at: int) -> Finding:
        index = int(self._cases[at])
        step = self.columns[self._worst[at]] - self._sample.starts[index]
        return Finding(index, int(step), int(self._sizes[at]))

    def describe(self, finding: Finding) -> str:
        """Say how late a finding was, and how many exceptions it stands for."""
        column = int(self._sample.starts[finding.index]) + finding.step
        miss = self.rule.explainer.deadlines.miss_at(column)
        facts = [printable(describe_miss(miss))] if miss else []
        if finding.exceptions > 1:
            where = "in a row" if is_recording(self._sample) else "in this case"
            facts.append(f"{finding.exceptions:,} exceptions {where}")
        return "; ".join(facts)

    def describe_lateness(self) -> str:
        """Sum up the missed deadlines, or give nothing if there are none."""
        waits, facts = self.rule.explainer.deadlines.waits, []
        late = self._late[np.isfinite(self._late)]
        units = {wait.bound.timed for wait in waits if wait.bound}
        if len(late):
            facts.append(f"Late {_how_often(len(late))}")
        if len(late) and len(units) == 1:
            median, most = (duration(float(f(late)), timed=any(units)) for f in (np.median, np.max))
            by = most if late.min() == late.max() else f"{median} at the median and {most} at most"
            facts[0] += f", by {by}"
        if never := int(np.isinf(self._late).sum()):
            facts.append(f"Never followed {_how_often(never)}")
        return " ".join(f"{fact}." for fact in facts)


def _how_often(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"
