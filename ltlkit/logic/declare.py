"""Reading and writing Declare models, in the .decl format of RuM and Declare4Py.

    activity order
    activity pay
    bind pay: amount
    amount: integer between 1 and 100
    Response[order, pay] | | |

The bars separate a constraint's conditions on data and time, which have to be empty. The format
has no quotes, so a name may hold commas and brackets. What stands between a constraint's brackets
is therefore split by looking for the declared names.
"""

import logging
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from ltlkit.logic.constraints import (
    Constraint,
    arity,
    constraints_spelt_as,
    find_template,
    resembles_a_template,
)
from ltlkit.logic.formula import Op
from ltlkit.logic.names import printable
from ltlkit.logic.templates import Rule
from ltlkit.runtime.encodings import decode
from ltlkit.runtime.errors import InputError, ParseError, listing, suggest

log = logging.getLogger("ltlkit")

DECLARE_SUFFIX = ".decl"

_DECLARATION = re.compile(r"(activity|bind)\s+(.+)", re.IGNORECASE)
_AFTER_A_HEAD = re.compile(r":(?:\s|$)")
"""The colon after the head of a bind or attribute line. One as in `org:group` is part of a name."""
_LIKE_A_CONSTRAINT = re.compile(r"[][|]|^[^:]*\(")
_END_OF_ACTIVITIES = re.compile(r"\]\s*(?=[|#]|$)")
_MISREAD_BY_DECLARE4PY = re.compile(r"\]|, |: |\s\|")


def parse_model(text: str, place: str) -> tuple[Rule, ...]:
    """Read a model's constraints as rules, each named as in `Response[order, pay]`."""
    activities: set[str] = set()
    bindings: dict[int, str] = {}
    others: dict[int, str] = {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        declaration = _DECLARATION.fullmatch(line)
        if declaration and declaration[1].lower() == "activity":
            activities.add(declaration[2])
        elif declaration:
            bindings[number] = declaration[2]
        elif line and not line.startswith("#"):
            others[number] = line

    attributes: set[str] = set()
    for number, binding in bindings.items():
        with _at_line(place, number):
            attributes.update(_bound_attributes(binding, activities))
    constraints = []
    for number, line in others.items():
        if not _describes_attributes(line, attributes, activities):
            with _at_line(place, number):
                constraints.append(_parse_constraint(line, activities))
    if not constraints:
        raise InputError(f"{place}: holds no constraint")
    # A constraint that is repeated says nothing more, and would repeat its name.
    return tuple(Rule(str(one), one.formula) for one in dict.fromkeys(constraints))


@contextmanager
def _at_line(place: str, number: int) -> Iterator[None]:
    """Put the file and the line before the message of an error."""
    try:
        yield
    except InputError as error:
        raise ParseError(f"{place}:{number}: {printable(str(error))}", number, 1) from None


def _bound_attributes(binding: str, activities: Collection[str]) -> list[str]:
    """List the attributes in `pay: amount, org:group`, which followed the word bind."""
    colons = [colon.start() for colon in re.finditer(":", binding)]
    for colon in reversed(colons):
        if binding[:colon].rstrip() in activities:
            return [name.strip() for name in binding[colon + 1 :].split(",")]
    if not colons:
        raise InputError("expected `bind ACTIVITY: ATTRIBUTE, ...`")
    raise _undeclared(_AFTER_A_HEAD.split(binding)[0].strip(), activities)


def _describes_attributes(
    line: str, attributes: Collection[str], activities: Collection[str]
) -> bool:
    """Tell whether a line gives the values of attributes, as `amount, tax: 1, 2` does.

    Such a line is passed over, so a mistyped constraint must not be taken for one.
    """
    head, *values = _AFTER_A_HEAD.split(line, maxsplit=1)
    if not values:
        return False
    if all(name.strip() in attributes for name in head.split(",")):
        return True
    lacks_only_brackets = resembles_a_template(head) and _names_an_activity(values[0], activities)
    return not (_LIKE_A_CONSTRAINT.search(line) or lacks_only_brackets)


def _names_an_activity(values: str, activities: Collection[str]) -> bool:
    """Tell whether what follows a colon has an activity in it, as in `Respons: a, b`."""
    is_listed = any(value.strip() in activities for value in values.split(","))
    return is_listed or any(_readings(values, count, activities) for count in (1, 2))


def _parse_constraint(line: str, activities: Collection[str]) -> Constraint:
    """Read a line such as `Response[order, pay] | | |`."""
    name, bracket, rest = line.partition("[")
    if not bracket:
        expected = "expected `activity NAME`, or a constraint such as `Response[a, b] | | |`"
        hint = "; if this is an attribute, `bind` it" if _AFTER_A_HEAD.search(line) else ""
        raise InputError(expected + hint)
    template, count = find_template(name.strip())
    rest = rest.rstrip("| \t")
    readings = _readings(rest[:-1], arity(template), activities) if rest.endswith("]") else []
    if len(readings) > 1:
        first, second = (" and ".join(map(repr, names)) for names in readings[:2])
        raise InputError(f"the activities could be {first}, or {second}; rename one")
    if not readings:
        raise _fault_in(rest, template, activities)
    return Constraint(template, readings[0], count)


def _readings(text: str, wanted: int, activities: Collection[str]) -> list[tuple[str, ...]]:
    """List the ways to read text as one declared activity, or as two with a comma between."""
    if wanted == 1:
        return [(text.strip(),)] if text.strip() in activities else []
    commas = (comma.start() for comma in re.finditer(",", text))
    pairs = ((text[:comma].strip(), text[comma + 1 :].strip()) for comma in commas)
    return [pair for pair in pairs if all(name in activities for name in pair)]


def _fault_in(rest: str, template: str, activities: Collection[str]) -> InputError:
    """Say what is wrong with the text after a constraint's opening bracket."""
    end = _END_OF_ACTIVITIES.search(rest)
    if not end:
        return InputError("expected `]` after the activities, and then nothing but `| | |`")
    if extra := [part.strip() for part in rest[end.end() :].split("|") if part.strip()]:
        if extra[0].startswith("#"):
            return InputError("a comment needs a line of its own")
        kind = "time" if re.match(r"[\d.]+\s*,", extra[0]) else "data"
        return InputError(
            f"the {kind} condition {extra[0]!r} is not supported; remove it, or write this rule "
            "as a formula in an .ltl file"
        )
    inside, wanted = rest[: end.start()], arity(template)
    names = [name.strip() for name in inside.split(",")]
    undeclared = [name for name in names if name not in activities]
    if any(name.startswith("{") for name in undeclared):
        return InputError(
            "a set of activities in braces is not supported; write this rule as a formula in an "
            ".ltl file, such as `G(a -> F(b | c))` for Response[a, {b, c}]"
        )
    if undeclared and len(names) == wanted:
        return _undeclared(undeclared[0], activities)
    takes = "one declared activity" if wanted == 1 else "two declared activities"
    return InputError(f"{template} takes {takes}, not {inside!r}")


def _undeclared(name: str, activities: Collection[str]) -> InputError:
    hint = suggest(name, sorted(activities)) if activities else f"add the line `activity {name}`"
    return InputError(f"the activity {name!r} is not declared; {hint}")


def model_text(rules: Sequence[Rule], defined: Collection[str]) -> str:
    """Write rules as a model. Refuse whatever would not be read back with the same meaning.

    `defined` names the atoms that have a `let`.
    """
    constraints = list(dict.fromkeys(one for rule in rules for one in _constraints_of(rule)))
    if not constraints:
        raise InputError("there is no rule to write")
    activities = dict.fromkeys(name for one in constraints for name in one.activities)
    for name in activities:
        if name in defined:
            raise InputError(f"{name!r} is a defined atom, and a Declare model has no definitions")
        if not _fits_on_a_line(name):
            raise InputError(f"a Declare model cannot hold the activity name {name!r}")
    lines = [f"activity {name}" for name in activities]
    for constraint in constraints:
        line = f"{constraint} |" + " |" * len(constraint.activities)
        # The true reading is always among those found, so this fails only if there are two.
        _parse_constraint(line, activities)
        lines.append(line)
    if risky := [repr(name) for name in activities if _MISREAD_BY_DECLARE4PY.search(name)]:
        log.warning(f"other Declare tools may misread the punctuation in {listing(risky, 5)}")
    return "".join(f"{line}\n" for line in lines)


def _constraints_of(rule: Rule) -> Iterator[Constraint]:
    """Yield the constraint that a rule is, or those whose conjunction it is."""
    parts = [rule.formula]
    while parts:
        part = parts.pop()
        if found := list(constraints_spelt_as(part)):
            # Of synonyms, a rule that came from a model keeps its own.
            yield next((one for one in found if str(one) == rule.name), found[0])
        elif part.op is Op.AND:
            parts += reversed(part.args)
        else:
            where = f", in the rule {rule.name!r}," if rule.name else ""
            raise InputError(f"`{part}`{where} is not a Declare constraint")


def _fits_on_a_line(name: str) -> bool:
    """Tell whether a name is unchanged when it is written at the end of a line and read back."""
    try:
        text = decode(f"activity {name}\n".encode(), "")
    except (UnicodeError, InputError):
        return False
    declaration = _DECLARATION.fullmatch(text.strip())
    return declaration is not None and declaration[2] == name
