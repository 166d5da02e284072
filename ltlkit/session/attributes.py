"""Picks the attributes of an event log that rules may be about.

Identifiers, dates and free text are left out: a condition on one names some cases, and says nothing
about the next. People are too many for conditions, but are compared from one event to another.
"""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ltlkit.problem.problem import Problem
from ltlkit.runtime.errors import InputError
from ltlkit.traces.attributes import Attribute
from ltlkit.traces.long_runs import are_long_runs
from ltlkit.traces.readings import Readings, numbers_or_places
from ltlkit.traces.sample import Sample

Floats = NDArray[np.float64]

_COMPATIBLE = frozenset(
    {"noisy", "max_loss", "max_rules", "memory", "unknowns", "unlabelled", "confidence", "outputs"}
    | {"unfinished"}
)
"""Any other feature asks for a certain kind of answer, which conditions would change."""
_LEAST_CASES = 20
"""On fewer cases, no condition could pay its price."""
_MOST_CATEGORIES = 30
_LEAST_REPEATS = 3
"""A category or a person comes up in at least so many cases, on average."""
_MOST_WORDS = 4
"""With more words in the average value, a column holds free text."""
_NAMES_OF_CODES = frozenset(
    {"id", "uuid", "no", "nr", "number", "key", "ref", "index", "zip", "phone"}
    | {"user", "resource", "employee", "clerk"}
)
"""A column whose name ends in such a word tells things apart, even if it holds numbers."""
_LIKE_A_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+:\d\d")


def with_attributes(problem: Problem, sample: Sample) -> Problem:
    """Add the attributes of `sample`, unless the user asked for a certain kind of answer."""
    is_a_log = sample.events and len(sample) >= _LEAST_CASES and not are_long_runs(sample)
    is_steered = sample.definitions or problem.max_size or not problem.features <= _COMPATIBLE
    if sample.measures is None or not is_a_log or is_steered or sample.tolerance:
        return problem
    taken = {*sample.measures.times, *sample.atoms, *sample.roles}
    attributes, columns = [], {}
    words: dict[str, tuple[str, ...]] = {}
    for name in (name for name in sample.measured if name not in taken):
        # A column that cannot be read was not asked for, so it is no reason to stop.
        with suppress(InputError):
            values, texts = numbers_or_places(sample.measures, name)
            if attribute := _attribute(name, values, texts, sample):
                attributes.append(attribute)
                columns[name] = values
                words |= {name: texts} if texts else {}
    if not attributes:
        return problem
    seen = replace(problem.sample, measures=Readings(columns, words=words), withheld="")
    return replace(problem, sample=seen, attributes=tuple(attributes))


def _attribute(
    name: str, values: Floats, texts: tuple[str, ...], sample: Sample
) -> Attribute | None:
    """Say what a column is good for, or return None if for nothing."""
    is_known = ~np.isnan(values)
    distinct = np.unique(values[is_known])
    if len(distinct) < 2 or _is_prose_or_dates(texts):
        return None
    at_first = values[sample.starts].repeat(sample.lengths)
    is_of_the_case = np.array_equal(values, at_first, equal_nan=True)
    cases = int(np.logical_or.reduceat(is_known, sample.starts).sum())
    repeats = len(distinct) * _LEAST_REPEATS <= cases
    is_a_code = _last_word(name) in _NAMES_OF_CODES
    is_a_number = not (texts or is_a_code) and len(distinct) > 2
    is_a_quantity = is_a_number and (repeats or not _is_serial(values[is_known], distinct))
    is_a_label = repeats and not is_a_number
    is_a_category = is_a_label and not is_a_code and len(distinct) <= _MOST_CATEGORIES
    may_name_people = is_a_label and not is_of_the_case and len(distinct) > 2
    if not (is_a_quantity or is_a_category or may_name_people):
        return None
    events = tuple(
        one for one in sample.atoms if _varies(values[is_known & (sample.row(one) == 1)])
    )
    attribute = Attribute(
        name, events, is_of_the_case, is_a_quantity, is_a_category, may_name_people
    )
    return attribute if events else None


def _varies(values: Floats) -> bool:
    return bool((values[1:] != values[:-1]).any())


def _last_word(name: str) -> str:
    """Give the `id` of `order_id`, `orderId` and `ORDER ID`."""
    words: list[str] = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    return words[-1].lower() if words else ""


def _is_prose_or_dates(texts: tuple[str, ...]) -> bool:
    words = sum(len(text.split()) for text in texts)
    return bool(texts) and (words > _MOST_WORDS * len(texts) or all(map(_LIKE_A_DATE.match, texts)))


def _is_serial(values: Floats, distinct: Floats) -> bool:
    """Tell whether numbers are handed out in turn: they only rise, or they fill their range."""
    is_whole = (distinct == distinct.round()).all()
    fills_its_range = is_whole and distinct[-1] + 1 == distinct[0] + len(distinct)
    return bool(fills_its_range or (values[1:] >= values[:-1]).all())
