"""One constraint of a .decl file, such as `Response[order, pay] |A.amount > 9 |same user |0,3,d`.

The format has no quotes, so a name may hold commas and brackets. What stands between a constraint's
brackets is therefore split by looking for the declared names.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from ltlkit.logic.constraints import Constraint, arity, find_template, has_a_target
from ltlkit.logic.declare_conditions import (
    ACTIVATION,
    TARGET,
    Conditions,
    parse_condition,
    parse_window,
)
from ltlkit.logic.declare_meanings import looks_back
from ltlkit.logic.formula import TRUE
from ltlkit.runtime.errors import InputError, ParseError

_END_OF_ACTIVITIES = re.compile(r"\]\s*(?=[|#]|//|$)")
_FIELD = re.compile(r"\|\s*([^|]*)")
_LIKE_A_WINDOW = re.compile(r"[-\d.]+\s*,")
_COMMENT = re.compile(r"[]|]\s*(#|//)|\s(#|//)\s")
_USUAL_EVENTS = {"A": ACTIVATION, "a": ACTIVATION, "T": TARGET, "t": TARGET, "B": TARGET}


def parse_constraint(line: str, activities: Collection[str]) -> Constraint:
    """Read a line that has a `[`. A ParseError gives the column of a faulty condition."""
    start = line.index("[") + 1
    template, count = find_template(line[: start - 1].strip())
    ends = [end.start() for end in _END_OF_ACTIVITIES.finditer(line, start)]
    if not ends:
        raise InputError("expected `]` after the activities, and then conditions between bars")
    found = [
        (names, end)
        for end in ends
        for names in readings(line[start:end], arity(template), activities)
    ]
    if len(found) > 1:
        first, second = (" and ".join(map(repr, names)) for names, _ in found[:2])
        raise InputError(f"the activities could be {first}, or {second}; rename one")
    names, end = found[0] if found else (_split(line[start : ends[0]], template), ends[0])
    if comment := _COMMENT.search(line, end):
        column = max(comment.start(1), comment.start(2)) + 1
        raise ParseError("a comment needs a line of its own", 1, column)
    names, aliases = _without_aliases(names, template, line[end:], activities)
    fields = list(_FIELD.finditer(line, end))
    return Constraint(template, names, count, _conditions(fields, template, aliases))


def readings(text: str, wanted: int, activities: Collection[str]) -> list[tuple[str, ...]]:
    """List the ways to read text as one declared activity, or as two with a comma between."""
    if wanted == 1:
        return [(text.strip(),)] if text.strip() in activities else []
    commas = (comma.start() for comma in re.finditer(",", text))
    pairs = ((text[:comma].strip(), text[comma + 1 :].strip()) for comma in commas)
    return [pair for pair in pairs if all(name in activities for name in pair)]


def _split(inside: str, template: str) -> tuple[str, ...]:
    """Split activities that are not all declared, which works only if their names are plain."""
    names = tuple(name.strip() for name in inside.split(","))
    if any(name.startswith("{") for name in names):
        raise InputError(
            "a set of activities in braces is not supported; write this rule as a formula in an "
            ".ltl file, such as `G(a -> F(b | c))` for Response[a, {b, c}]"
        )
    if len(names) != arity(template) or not all(names):
        takes = "one activity" if arity(template) == 1 else "two activities"
        raise InputError(f"{template} takes {takes}, not {inside!r}")
    for name in names:
        if re.search(r"[][|]", name):
            raise InputError(f"the activity {name!r} is not declared; add `activity {name}`")
    return names


def _without_aliases(
    names: Sequence[str], template: str, conditions: str, activities: Collection[str]
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Take the `P` off `Response[order, pay P] | |P.amount > 9`, and say which event it names."""
    events = [ACTIVATION, TARGET if has_a_target(template) else ACTIVATION]
    plain, aliases = [], {}
    for name, event in zip(names, events[::-1] if looks_back(template) else events, strict=False):
        activity, _, alias = name.rpartition(" ")
        is_used = re.search(rf"(?<!\w){re.escape(alias)}\.", conditions)
        if name not in activities and activity in activities and is_used:
            aliases[alias] = event
            plain.append(activity)
        else:
            plain.append(name)
    return tuple(plain), aliases


def _conditions(
    fields: list[re.Match[str]], template: str, aliases: Mapping[str, str]
) -> Conditions:
    """Read what follows each bar. Some tools write a bar too few, or too many, before the time."""
    events = _USUAL_EVENTS | dict(aliases)
    own = {name: event for name, event in events.items() if event == ACTIVATION}
    tests, window = [TRUE, TRUE], None
    texts = [""] * (arity(template) + 1)
    for index, field in enumerate(fields):
        if not (text := field[1].strip()):
            continue
        try:
            if window:
                raise InputError("nothing may follow the time condition")
            if index > 1 or _LIKE_A_WINDOW.match(text):
                window, texts[-1] = parse_window(text), text
            elif index and not has_a_target(template):
                raise InputError(f"{template} has no target, and so no correlation condition")
            else:
                tests[index] = parse_condition(text, events if index else own)
                texts[index] = _with_usual_events(text, aliases)
        except InputError as error:
            column = error.column if isinstance(error, ParseError) else 1
            raise ParseError(str(error), 1, field.start(1) + column) from None
    return Conditions(tests[0], tests[1], window, " ".join(f"|{text}" for text in texts))


def _with_usual_events(condition: str, aliases: Mapping[str, str]) -> str:
    return re.sub(r"(?<![\w.:])(\w+)\.", lambda name: aliases.get(name[1], name[0]), condition)
