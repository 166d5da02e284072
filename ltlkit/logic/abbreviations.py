"""The `let`s that make no atom, and so are written out wherever their name is used.

    let cap = 500
    let soon = F[0,2] alarm
    G(x > cap -> soon)            becomes   G(x > 500 -> F[0,2] alarm)

So no back end knows of them, and a formula that is printed or saved stands on its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ltlkit.logic.comparisons import (
    DEEPEST_TERM,
    Arithmetic,
    Carried,
    Column,
    Comparison,
    Term,
    Text,
    may_be_text,
    write_term,
)
from ltlkit.logic.definitions import Definition
from ltlkit.logic.formula import BOOLEAN, Formula, Op, atom, looks_ahead
from ltlkit.logic.names import spell
from ltlkit.runtime.errors import InputError

Meaning = Formula | Term | Text
_LARGEST = 100_000
"""In nodes of a formula or characters of a term. Each `let b = a + a` doubles the size."""


@dataclass(frozen=True)
class Abbreviation:
    """A name for a number, a text, a term or a temporal formula."""

    name: str
    meaning: Meaning
    text: str = field(compare=False)
    """The meaning as it was written."""

    def __str__(self) -> str:
        return f"{spell(self.name)} = {self.text}"

    @property
    def inputs(self) -> set[str]:
        """The columns and atoms that it reads."""
        if isinstance(self.meaning, Formula):
            return set(self.meaning.inputs)
        return set(Comparison(0.0, "==", self.meaning).inputs)


Let = Definition | Abbreviation


class Misused(InputError):
    """A name that is used where its meaning cannot stand."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{spell(name)} {cause}")
        self.name, self.cause = name, cause

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Misused, (self.name, self.cause)


def make_let(name: str, meaning: Meaning, text: str) -> Let:
    """Make an atom of a condition on one step, and an abbreviation of anything else."""
    if isinstance(meaning, Formula) and all(part.op in BOOLEAN for part in meaning.subformulas()):
        return Definition(name, meaning, text)
    return Abbreviation(name, meaning, text)


class Scope:
    """The `let`s so far. A later one may use an earlier one."""

    def __init__(self, lets: Iterable[Let] = ()) -> None:
        self.definitions: list[Definition] = []
        self.abbreviations: dict[str, Abbreviation] = {}
        self._first_users: dict[str, Let] = {}
        for one in lets:
            try:
                self.add(one)
            except Misused as error:
                raise InputError(f"{error} (in `{one}`)") from None

    def add(self, given: Let) -> Let:
        """Take the next `let`, and return it with the earlier abbreviations written out."""
        name = given.name
        written = given.condition if isinstance(given, Definition) else given.meaning
        if isinstance(written, Formula):
            meaning: Meaning = self._alias(written)
        else:
            meaning = written if isinstance(written, Text) else self._value(written)
        one = given if meaning == written else make_let(name, meaning, _write(meaning))
        earlier: Let | None = self.abbreviations.get(name)
        if earlier == one:
            return one
        if isinstance(one, Abbreviation):
            self._check(one)
            earlier = earlier or next((d for d in self.definitions if d.name == name), None)
        if earlier:
            raise Misused(name, f"is already defined as `{earlier.text}`")
        if isinstance(one, Abbreviation):
            self.abbreviations[name] = one
        else:
            self.definitions.append(one)
        self._first_users = dict.fromkeys(one.inputs, given) | self._first_users
        return one

    def _check(self, one: Abbreviation) -> None:
        """Refuse an abbreviation that could not be written out."""
        if one.name in one.inputs:
            raise Misused(one.name, "is defined by itself; give the new meaning another name")
        if user := self._first_users.get(one.name):
            raise Misused(one.name, f"is used before it is defined, in `{user}`")
        size = one.meaning.tree_size if isinstance(one.meaning, Formula) else len(one.text)
        if size > _LARGEST:
            raise Misused(one.name, "is too large when it is written out")

    def _alias(self, formula: Formula) -> Meaning:
        """Write out the right side of a `let`, where a name alone may also be a number's."""
        known = self.abbreviations.get(formula.name) if formula.op is Op.ATOM else None
        return known.meaning if known else self.written_out(formula)

    def written_out(self, formula: Formula) -> Formula:
        """Replace each abbreviation in a formula by its meaning."""
        if not self.abbreviations:
            return formula
        return formula.replace({atom(name): self._atom(name) for name in formula.atoms})

    def _atom(self, name: str) -> Formula:
        if isinstance(name, Comparison):
            is_touched = any(read in self.abbreviations for read in name.inputs)
            return atom(self._comparison(name) if is_touched else name)
        if name not in self.abbreviations:
            return atom(name)
        if not isinstance(meaning := self.abbreviations[name].meaning, Formula):
            raise Misused(name, f"stands for {_write(meaning)}, which is no formula; compare it")
        return meaning

    def _comparison(self, test: Comparison) -> Comparison:
        if test.comparator not in ("==", "!="):
            assert not isinstance(test.right, str)
            return Comparison(self._term(test.left), test.comparator, self._term(test.right))
        left = self._value(test.left)
        right = test.right if isinstance(test.right, str) else self._value(test.right)
        value, other = (right, left) if isinstance(left, str) else (left, right)
        if isinstance(value, str) or (isinstance(other, str) and not may_be_text(value)):
            name = next(name for name in test.inputs if name in self.abbreviations)
            raise Misused(name, f"makes `{test}` compare a text with what is no column")
        return Comparison(value, test.comparator, other)

    def _value(self, term: Term) -> Term | Text:
        """Write out a term in a place where a text could stand too."""
        known = self.abbreviations.get(term.name) if isinstance(term, Column) else None
        return known.meaning if known and isinstance(known.meaning, Text) else self._term(term)

    def _term(self, term: Term, depth: int = 0) -> Term:
        match term:
            case Column(name) if name in self.abbreviations:
                meaning = self.abbreviations[name].meaning
                if isinstance(meaning, Formula | Text):
                    raise Misused(name, f"stands for {_write(meaning)}, which is no number")
                if depth + _depth(meaning) > DEEPEST_TERM:
                    raise Misused(name, f"makes the arithmetic over {DEEPEST_TERM} levels deep")
                return meaning
            case Arithmetic(operator, operands):
                operands = tuple(self._term(operand, depth + 1) for operand in operands)
                if operator == "known" and not isinstance(operands[0], Column):
                    name = write_term(term.operands[0])
                    raise Misused(name, "is no column, which is what known takes")
                if operator == "negate" and isinstance(operands[0], float):
                    return -operands[0]
                return Arithmetic(operator, operands)
            case Carried(function, value, condition):
                for name in condition.atoms if condition else ():
                    if looks_ahead(self._atom(name)):
                        raise Misused(name, f"looks ahead, which a condition of {function} cannot")
                value = None if value is None else self._term(value, depth + 1)
                return Carried(function, value, condition and self.written_out(condition))
        return term


def _depth(term: Term | None) -> int:
    if isinstance(term, Arithmetic):
        return 1 + max(map(_depth, term.operands))
    return 1 + _depth(term.term) if isinstance(term, Carried) else 1


def _write(meaning: Meaning) -> str:
    if isinstance(meaning, Text):
        return meaning.quoted
    return str(meaning) if isinstance(meaning, Formula) else write_term(meaning)
