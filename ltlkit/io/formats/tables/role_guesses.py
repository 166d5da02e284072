"""Guesses the roles of columns whose names are not usual ones, from what they hold.

`evident_case` is sure enough for `learn` to assume it. The other guesses never change how a file is
read. They only go into advice, as flags to paste.
"""

import re
from itertools import groupby

import numpy as np

from ltlkit.io.formats.options import GuessedFlags
from ltlkit.io.formats.tables.roles import Roles, is_named_like_a_case
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.truth import is_a_label_word

_ROWS_LOOKED_AT = 2000
_MOST_CASES = 0.75
"""The share of cases that must have some event just once. By chance, at most half do."""
_NAME_OF_AN_EVENT = re.compile(r"activ|event|action|step|task|stage|status", re.IGNORECASE)
_NAME_OF_A_LABEL = re.compile(r"result|outcome|verdict|class|label", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+")

Columns = dict[str, list[str]]


def evident_case(table: Table, events: tuple[str, ...], names: list[str]) -> str | None:
    """Find the column, among `names`, that plainly tells the cases of an event log apart.

    It is named like a case, and most of its groups have some event just once, as an order is placed
    once. A clerk does each thing many times. Of orders and their customers the finer column counts,
    and if that has no fitting name, none is evident.
    """
    if not any(map(is_named_like_a_case, names)):
        return None
    groups = {name: table.texts(name).n_unique() for name in names}
    recurring = [name for name in names if 1 < groups[name] <= len(table) / 2]
    recurring.sort(key=lambda name: (-groups[name], not is_named_like_a_case(name)))
    for name in recurring:
        pairs = table.texts(name).to_frame("case")
        pairs = pairs.with_columns(table.texts(one).alias(f"{n}") for n, one in enumerate(events))
        once = pairs.filter(pairs.is_unique()).group_by(pairs.columns[1:]).len()
        if once["len"].to_numpy().max(initial=0) >= _MOST_CASES * groups[name]:
            return name if is_named_like_a_case(name) and not table.is_missing(name).any() else None
    return None


def guess_flags(table: Table, roles: Roles, unused: list[str], *, has_atoms: bool) -> GuessedFlags:
    """Propose flags for the roles that are still open, among the columns that are `unused`."""
    first_rows = table.take(np.arange(min(len(table), _ROWS_LOOKED_AT)))

    def texts(name: str) -> list[str]:
        return first_rows.texts(name).fill_null("").to_list()

    columns = {name: texts(name) for name in unused}
    dates = [name for name, values in columns.items() if _DATE.match(values[0])]
    columns = {name: values for name, values in columns.items() if name not in dates}
    case = roles.case or _case(columns, may_interleave=bool(roles.event) or not has_atoms)
    if case is None:
        return {}
    cases, flags = texts(case), dict[str, str | list[str]]()
    words = {n: own for n, own in columns.items() if n != case and not _NUMBER.fullmatch(own[0])}
    constant = {name: own for name, own in words.items() if _is_constant_within(cases, own)}
    if not roles.case:
        flags["case"] = case
    varying = [name for name in words if name not in constant]
    if varying and not (roles.event or has_atoms):
        flags["event"] = [next(filter(_NAME_OF_AN_EVENT.search, varying), varying[0])]
    if not roles.label:
        flags |= _label_flags(constant)
    # A time alone is not worth another run.
    if flags and len(dates) == 1 and not roles.times:
        flags["time"] = dates[0]
    return flags


def _case(columns: Columns, *, may_interleave: bool) -> str | None:
    """Pick the column that most likely names the traces: one whose values recur in many groups."""
    candidates = {}
    for name, values in columns.items():
        groups = len(set(values))
        if not 1 < groups < len(values) or any(map(_FRACTION.fullmatch, values)):
            continue
        is_in_blocks = groups == sum(1 for _ in groupby(values))
        has_a_fitting_name = is_named_like_a_case(name)
        may_be_in_a_log = may_interleave and not _NAME_OF_AN_EVENT.search(name)
        if (
            has_a_fitting_name
            or is_in_blocks
            or (may_be_in_a_log and not _NUMBER.fullmatch(values[0]))
        ):
            candidates[name] = has_a_fitting_name, is_in_blocks, groups
    return max(candidates, key=candidates.__getitem__, default=None)


def _is_constant_within(cases: list[str], values: list[str]) -> bool:
    return len(set(zip(cases, values, strict=True))) == len(set(cases))


def _label_flags(constant: Columns) -> GuessedFlags:
    """Pick a column of labels among those that are constant within each trace."""
    for name, values in constant.items():
        kinds = sorted(set(values))
        if all(map(is_a_label_word, kinds)):
            return {"label": name}
        if len(kinds) == 2 and _NAME_OF_A_LABEL.search(name):
            return {"label": name, "positive_label": max(kinds, key=values.count)}
    return {}
