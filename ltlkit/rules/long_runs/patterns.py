"""A rule as a *pattern* of cells that never occurs.

A pattern is a few *spans*. Each says that a literal holds at all steps from `start` to before
`stop`, counted from the pattern's first step:

    step               0  1  2  3
    request            1                 these two spans are the exceptions of
    grant                 0  0  0        G(request -> F[1,3] grant)

A literal is a number: twice the number of its condition, plus 1 if the condition is to be true.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from typing import NamedTuple


class Span(NamedTuple):
    start: int
    stop: int
    literal: int

    @property
    def condition(self) -> int:
        return self.literal // 2

    @property
    def steps(self) -> int:
        return self.stop - self.start

    def moved(self, steps: int) -> "Span":
        return Span(self.start + steps, self.stop + steps, self.literal)


Pattern = tuple[Span, ...]
"""Sorted, and starting at step 0. Spans of one literal do not touch."""


def cell(step: int, literal: int) -> Span:
    """Make a span of one step."""
    return Span(step, step + 1, literal)


def opposite(literal: int) -> int:
    return literal ^ 1


def pattern_of(spans: Iterable[Span]) -> Pattern | None:
    """Bring spans into the one form of a pattern. Give None if they contradict each other."""
    joined: list[Span] = []
    latest: dict[int, int] = {}
    for span in sorted(spans):
        contrary, same = latest.get(opposite(span.literal)), latest.get(span.literal)
        if contrary is not None and joined[contrary].stop > span.start:
            return None
        if same is not None and joined[same].stop >= span.start:
            joined[same] = joined[same]._replace(stop=max(joined[same].stop, span.stop))
        else:
            latest[span.literal] = len(joined)
            joined.append(span)
    return from_step_zero(sorted(joined))


def from_step_zero(spans: Iterable[Span]) -> Pattern:
    """Move some of a pattern's spans, so that the first of them starts at step 0."""
    spans = tuple(spans)
    if not spans or spans[0].start == 0:
        return spans
    return tuple(span.moved(-spans[0].start) for span in spans)


def others(pattern: Pattern, *left_out: Span) -> tuple[Span, ...]:
    """List the other spans of a pattern, where they stand."""
    return tuple(span for span in pattern if span not in left_out)


def length_of(pattern: Pattern) -> int:
    return max(span.stop for span in pattern)


def conditions_in(pattern: Pattern) -> frozenset[int]:
    return frozenset(span.condition for span in pattern)


def is_within(part: Pattern, whole: Pattern) -> bool:
    """Tell whether `whole` cannot occur without `part`, as it has all of its cells somewhere."""
    first = part[0]
    for host in whole:
        if host.literal != first.literal:
            continue
        for shift in range(host.start, host.stop - first.stop + 1):
            if all(_has(whole, span.moved(shift)) for span in part[1:]):
                return True
    return False


def _has(pattern: Pattern, span: Span) -> bool:
    return any(
        host.literal == span.literal and host.start <= span.start and span.stop <= host.stop
        for host in pattern
    )


def steps_near(pattern: Pattern, reach: int) -> list[int]:
    """List the steps that are at most `reach` away from the first or the last step of a span."""
    ends = {end for span in pattern for end in (span.start, span.stop - 1)}
    return sorted({end + distance for end in ends for distance in range(-reach, reach + 1)})


def simplest(pattern: Pattern, is_as_good: Callable[[Pattern], bool]) -> Pattern:
    """Drop spans, and cells at their ends, for as long as what is left is as good as before."""
    while simpler := next(filter(is_as_good, _smaller(pattern)), None):
        pattern = simpler
    return pattern


def _smaller(pattern: Pattern) -> Iterator[Pattern]:
    """Yield the pattern without each span, with each span cut, and with each change as an edge."""
    for span in pattern if len(pattern) > 1 else ():
        yield from_step_zero(others(pattern, span))
    for span in pattern:
        cut = span.steps // 2
        while cut:
            for start, stop in (span.start, span.stop - cut), (span.start + cut, span.stop):
                shorter = Span(start, stop, span.literal)
                yield from_step_zero(sorted([*others(pattern, span), shorter]))
            cut //= 2
    for first, second in combinations(pattern, 2):
        is_a_change = first.literal == opposite(second.literal) and first.stop < second.start
        closer = first.moved(second.start - first.stop)
        if is_a_change and (edge := pattern_of([*others(pattern, first), closer])):
            yield edge
