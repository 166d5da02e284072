"""Reading and writing Declare models, in the .decl format of RuM and Declare4Py.

    activity order
    activity pay
    bind pay: amount
    amount: integer between 1 and 100
    Response[order, pay] | |T.amount > 9 |0,3,d

`declare_lines.py` reads one constraint, and `declare_guesses.py` finds the line for a formula.
"""

import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain

from ltlkit.logic.constraints import Constraint, constraints_spelt_as, resembles_a_template
from ltlkit.logic.declare_guesses import guessed_lines, shape
from ltlkit.logic.declare_lines import parse_constraint, readings
from ltlkit.logic.formula import Formula, Op
from ltlkit.logic.names import printable
from ltlkit.logic.templates import Rule
from ltlkit.runtime.encodings import decode
from ltlkit.runtime.errors import InputError, ParseError, listing, suggest

log = logging.getLogger("ltlkit")


_DECLARATION = re.compile(r"(activity|bind)\s+(.+)", re.IGNORECASE)
_AFTER_A_HEAD = re.compile(r":(?:\s|$)")
"""The colon after the head of a bind or attribute line. One as in `org:group` is part of a name."""
_LIKE_A_CONSTRAINT = re.compile(r"[][|]|^[^:]*\(")
_MISREAD_BY_DECLARE4PY = re.compile(r"\]|, |: |\s\|")


def parse_model(text: str, place: str) -> tuple[Rule, ...]:
    """Read a model's constraints as rules, each named as in `Response[order, pay]`."""
    activities: set[str] = set()
    bindings: dict[int, str] = {}
    others: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        declaration = _DECLARATION.fullmatch(line.strip())
        if declaration and declaration[1].lower() == "activity":
            activities.add(declaration[2])
        elif declaration:
            bindings[number] = declaration[2]
        elif line.strip() and not line.lstrip().startswith(("#", "/")):
            others[number] = line.rstrip()

    attributes: set[str] = set()
    for number, binding in bindings.items():
        with _at_line(place, number):
            attributes.update(_bound_attributes(binding, activities))
    # A constraint that is repeated says nothing more, and would repeat its name.
    rules: dict[Constraint, Rule] = {}
    used: dict[str, int] = {}
    for number, line in others.items():
        if not _describes_attributes(line.strip(), attributes, activities):
            with _at_line(place, number):
                constraint = _read_constraint(line, activities)
                rules.setdefault(constraint, Rule(str(constraint), constraint.formula, line=number))
            for name in constraint.activities:
                used.setdefault(name, number)
    if not rules:
        raise InputError(f"{place}: holds no constraint")
    _warn_if_undeclared(used, activities, place)
    return tuple(rules.values())


@contextmanager
def _at_line(place: str, number: int) -> Iterator[None]:
    """Put the file, the line and any column before the message of an error."""
    try:
        yield
    except InputError as error:
        column = error.column if isinstance(error, ParseError) else 0
        where = f"{place}:{number}:{column}" if column else f"{place}:{number}"
        raise ParseError(f"{where}: {printable(str(error))}", number, column or 1) from None


def _bound_attributes(binding: str, activities: Collection[str]) -> list[str]:
    """List the attributes in `pay: amount, org:group`, which followed the word bind."""
    colons = [colon.start() for colon in re.finditer(":", binding)]
    for colon in reversed(colons):
        if binding[:colon].rstrip() in activities:
            return [name.strip() for name in binding[colon + 1 :].split(",")]
    if not colons:
        raise InputError("expected `bind ACTIVITY: ATTRIBUTE, ...`")
    # Several activities may share the line, and need not be declared.
    return [name.strip() for name in _AFTER_A_HEAD.split(binding, maxsplit=1)[-1].split(",")]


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
    return is_listed or any(readings(values, count, activities) for count in (1, 2))


def _read_constraint(line: str, activities: Collection[str]) -> Constraint:
    if "[" in line:
        return parse_constraint(line, activities)
    expected = "expected `activity NAME`, or a constraint such as `Response[a, b] | | |`"
    hint = "; if this is an attribute, `bind` it" if _AFTER_A_HEAD.search(line) else ""
    raise InputError(expected + hint)


def _warn_if_undeclared(used: Mapping[str, int], activities: Collection[str], place: str) -> None:
    """Warn of activities that may be mistyped. `used` has a line for each of them."""
    for name, number in used.items():
        if activities and name not in activities:
            cause = f"the activity {name!r} is not declared; {suggest(name, sorted(activities))}"
            log.warning(f"{place}:{number}: {printable(cause)}")


def model_text(rules: Sequence[Rule], defined: Collection[str]) -> str:
    """Write rules as a model. Refuse whatever would not be read back with the same meaning.

    `defined` names the atoms that have a `let`.
    """
    constraints = list(dict.fromkeys(one for rule in rules for one in _constraints_of(rule)))
    if not constraints:
        raise InputError("there is no rule to write")
    for name in (name for rule in rules for name in rule.formula.inputs if name in defined):
        raise InputError(f"{name!r} is a defined atom, and a Declare model has no definitions")
    activities = dict.fromkeys(name for one in constraints for name in one.activities)
    for name in activities:
        if not _fits_on_a_line(name):
            raise InputError(f"a Declare model cannot hold the activity name {name!r}")
    lines = [f"activity {name}" for name in activities]
    for constraint in constraints:
        bars = "" if constraint.conditions else " |" * (len(constraint.activities) + 1)
        line = f"{constraint}{bars}"
        # The true reading is always among those found, so this fails only if there are two.
        parse_constraint(line, activities)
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
        elif constraint := _with_conditions(part, rule.name):
            yield constraint
        elif part.op is Op.AND:
            parts += reversed(part.args)
        else:
            where = f", in the rule {rule.name!r}," if rule.name else ""
            raise InputError(f"`{part}`{where} is not a Declare constraint")


def _with_conditions(formula: Formula, name: str | None) -> Constraint | None:
    """Find a constraint with conditions that a formula is. Its rule's name may be the line."""
    activities = set(formula.atoms) - set(formula.comparisons)
    for line in chain([name] if name and "[" in name else [], guessed_lines(formula)):
        with suppress(InputError):
            found = parse_constraint(line, activities)
            if found.conditions and line.isprintable() and shape(found.formula) == shape(formula):
                return found
    return None


def _fits_on_a_line(name: str) -> bool:
    """Tell whether a name is unchanged when it is written at the end of a line and read back."""
    try:
        text = decode(f"activity {name}\n".encode(), "")
    except (UnicodeError, InputError):
        return False
    declaration = _DECLARATION.fullmatch(text.strip())
    return declaration is not None and declaration[2] == name
