"""How an option is declared and checked. The options themselves are in ltlkit/options.py.

An option is a dataclass field made by `option(...)`. From that one entry come its flag, its
keyword in the API, its key in `ltlkit.toml`, its place in the help, and its validation.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from ltlkit.runtime.errors import InputError, suggest

P = ParamSpec("P")
R = TypeVar("R")

# For each sort of TOML value: the types that it may have, and those of its items if it is a list.
_TOML_SORTS: dict[str, tuple[tuple[type, ...], tuple[type, ...]]] = {
    "text": ((str,), ()),
    "a whole number": ((int,), ()),
    "a number": ((int, float), ()),
    "true or false": ((bool,), ()),
    "a table": ((dict,), ()),
    "text or a number": ((str, int, float), ()),
    "text, a number or a truth value": ((str, int, float, bool), ()),
    "text or a list of texts": ((str,), (str,)),
    "a whole number or a list of them": ((int,), (int,)),
    "a number or a list of numbers": ((int, float), (int, float)),
    "a list of texts": ((), (str,)),
    "a list of tables": ((), (dict,)),
    "a list of texts or tables": ((), (str, dict)),
}
_TOML_ALIASES = {"kappa": "max_loss", "from": "from_spec"}


@dataclass(frozen=True)
class Kind:
    """A kind of value, as it is typed after a flag, written in TOML, and checked."""

    flag_type: Any
    toml: str
    """One of the sorts of TOML value above."""
    check: Callable[[Any], Any] = lambda value: value
    """Returns the value in its final form, or raises an InputError such as "must be ..."."""


@dataclass(frozen=True)
class Option:
    kind: Kind
    group: str
    """The heading under which the help lists it."""
    metavar: str | None
    help: str
    flags: tuple[str, ...] = ()
    """Its flags, unless there is just one, spelt like its keyword."""
    feature: str | None = None
    """What a learner must list in `supports` to be given anything but the default."""

    def flags_for(self, keyword: str) -> tuple[str, ...]:
        return self.flags or ("--" + keyword.replace("_", "-"),)


def option(
    default: Any, kind: Kind, group: str, metavar: str | None, help: str, **more: Any
) -> Any:
    """Declare a dataclass field as an option. `more` sets the other fields of Option."""
    entry = Option(kind, group, metavar, help, **more)
    if isinstance(default, dict):
        return field(default_factory=dict, metadata={"option": entry})
    return field(default=default, metadata={"option": entry})


def options_of(table: Any) -> dict[str, Option]:
    """List the options that a dataclass declares, by keyword."""
    return {one.name: one.metadata["option"] for one in fields(table) if "option" in one.metadata}


def check_option(table: Any, keyword: str, value: Any, origin: str = "") -> Any:
    """Give a value its final form. `origin` names the file that set it, if no flag did."""
    try:
        return options_of(table)[keyword].kind.check(value)
    except InputError as error:
        raise blame_option(table, keyword, origin, error) from None


def check_options(table: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check the options that a caller gave. None stands for an option that was left out."""
    return {key: check_option(table, key, v) for key, v in given.items() if v is not None}


def blame_option(table: Any, keyword: str, origin: str, error: InputError) -> InputError:
    """Put the option's flag, or its file and key, in front of an error's cause."""
    flag = options_of(table)[keyword].flags_for(keyword)[0]
    cause = str(error).removeprefix(flag).lstrip()
    return InputError(f"{origin}: {keyword} {cause}" if origin else f"{flag} {cause}")


def takes(table: Any) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Decorate a function whose `**options` are those of a table.

    `help()` then lists them as keywords, and any other keyword is the usual TypeError.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        keywords = [
            rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None)
            for name in options_of(table)
        ]
        known = {parameter.name for parameter in (*own, *keywords)}

        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            for name in kwargs.keys() - known:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
            return function(*args, **kwargs)

        checked.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        return checked

    return decorate


def toml_sorts(table: Any) -> dict[str, str]:
    """Give the sort of TOML value that each option of a table takes."""
    return {keyword: entry.kind.toml for keyword, entry in options_of(table).items()}


def check_toml(written: Mapping[str, Any], sorts: Mapping[str, str], place: str) -> dict[str, Any]:
    """Check that a TOML table has only the keys of `sorts`, each with a value of its sort.

    A key may be written with dashes; it comes back with underscores.
    """
    values = {}
    for spelling, value in written.items():
        key = _TOML_ALIASES.get(spelling, spelling.replace("-", "_"))
        if key not in sorts:
            raise InputError(f"{place} unknown key {spelling!r}; {suggest(key, sorts)}")
        if key in values:
            raise InputError(f"{place} sets {key} twice")
        types, item_types = _TOML_SORTS[sorts[key]]
        if item_types and isinstance(value, list):
            is_right = all(type(item) in item_types for item in value)
        else:
            is_right = type(value) in types
        if not is_right:
            raise InputError(f"{place} {spelling} must be {sorts[key]}, not {value!r}")
        values[key] = value
    return values


def flag_words(table: type, values: dict[str, Any]) -> list[str]:
    """Spell the flags that give these values to the options of a table."""
    words = []
    for key, value in values.items():
        flag, _, opposite = options_of(table)[key].flags_for(key)[0].partition("/")
        if isinstance(value, bool):
            words.append(flag if value else opposite)
            continue
        for one in value if isinstance(value, list) else [value]:
            words += [flag, str(one).removesuffix(".0") if isinstance(one, float) else str(one)]
    return words
