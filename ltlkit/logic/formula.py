"""The operator table, and the immutable formulas that are built from it.

To add an operator that the others can express, add one row to `Op`. The parser, the printer, the
checker and the automaton then know it. A learner refuses it by name until it declares it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import reduce
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from ltlkit.logic.bounds import Bound
from ltlkit.logic.comparisons import Comparison
from ltlkit.logic.names import Verbatim
from ltlkit.logic.operators import Operator, Precedence
from ltlkit.logic.printer import unparse
from ltlkit.runtime.errors import InputError

T = TypeVar("T")


class Op(Enum):
    """An operator. Call it to build a formula: `Op.UNTIL(a, b)`.

    The core operators, which have no expansion, get their meaning in semantics/algebra.py.
    """

    ATOM = Operator("atom", Precedence.CONSTANT)
    TRUE = Operator("true", Precedence.CONSTANT, latex=r"\top")
    FALSE = Operator("false", Precedence.CONSTANT, lambda: ~TRUE, latex=r"\bot")
    LAST = Operator(
        "last",
        Precedence.CONSTANT,
        lambda: ~Op.NEXT(TRUE),
        temporal=True,
        latex=r"\mathit{last}",
        spot="X false",
    )
    NOT = Operator("! ~ ¬", Precedence.PREFIX, latex=r"\neg")
    NEXT = Operator("X X[!]", Precedence.PREFIX, temporal=True, spot="X[!]")
    WEAK_NEXT = Operator(
        "WX wX", Precedence.PREFIX, lambda a: ~Op.NEXT(~a), temporal=True, spot="X"
    )
    EVENTUALLY = Operator("F <> ◇", Precedence.PREFIX, lambda a: Op.UNTIL(TRUE, a), temporal=True)
    ALWAYS = Operator("G [] □", Precedence.PREFIX, lambda a: ~Op.EVENTUALLY(~a), temporal=True)
    AND = Operator("& && ∧", Precedence.CONJUNCTION, commutative=True, chains=True, latex=r"\land")
    OR = Operator("| || ∨", Precedence.DISJUNCTION, commutative=True, chains=True, latex=r"\lor")
    XOR = Operator("xor", Precedence.EXCLUSION, commutative=True, latex=r"\oplus")
    IMPLIES = Operator("-> => →", Precedence.IMPLICATION, lambda a, b: ~a | b, latex=r"\rightarrow")
    IFF = Operator(
        "<-> <=> ↔",
        Precedence.EQUIVALENCE,
        lambda a, b: ~Op.XOR(a, b),
        commutative=True,
        latex=r"\leftrightarrow",
    )
    UNTIL = Operator("U", Precedence.TEMPORAL, temporal=True)
    RELEASE = Operator("R", Precedence.TEMPORAL, lambda a, b: ~Op.UNTIL(~a, ~b), temporal=True)
    WEAK_UNTIL = Operator(
        "W", Precedence.TEMPORAL, lambda a, b: ~Op.UNTIL(~b, ~(a | b)), temporal=True
    )
    STRONG_RELEASE = Operator(
        "M", Precedence.TEMPORAL, lambda a, b: Op.UNTIL(b, a & b), temporal=True
    )
    PREVIOUS = Operator("Y", Precedence.PREFIX, temporal=True, past=True)
    WEAK_PREVIOUS = Operator(
        "WY", Precedence.PREFIX, lambda a: ~Op.PREVIOUS(~a), temporal=True, past=True
    )
    ONCE = Operator("O", Precedence.PREFIX, lambda a: Op.SINCE(TRUE, a), temporal=True, past=True)
    HISTORICALLY = Operator(
        "H", Precedence.PREFIX, lambda a: ~Op.ONCE(~a), temporal=True, past=True
    )
    SINCE = Operator("S", Precedence.TEMPORAL, temporal=True, past=True)

    # A bounded operator has a row of its own, so that code for F never takes F[0,3] for it.
    EVENTUALLY_WITHIN = Operator(
        "F[l,h]",
        Precedence.PREFIX,
        lambda a, bound: Op.UNTIL_WITHIN(TRUE, a, bound=bound),
        temporal=True,
    )
    ALWAYS_WITHIN = Operator(
        "G[l,h]",
        Precedence.PREFIX,
        lambda a, bound: ~Op.EVENTUALLY_WITHIN(~a, bound=bound),
        temporal=True,
    )
    UNTIL_WITHIN = Operator("U[l,h]", Precedence.TEMPORAL, temporal=True)
    ONCE_WITHIN = Operator(
        "O[l,h]",
        Precedence.PREFIX,
        lambda a, bound: Op.SINCE_WITHIN(TRUE, a, bound=bound),
        temporal=True,
        past=True,
    )
    HISTORICALLY_WITHIN = Operator(
        "H[l,h]",
        Precedence.PREFIX,
        lambda a, bound: ~Op.ONCE_WITHIN(~a, bound=bound),
        temporal=True,
        past=True,
    )
    SINCE_WITHIN = Operator("S[l,h]", Precedence.TEMPORAL, temporal=True, past=True)

    def __init__(self, row: Operator) -> None:
        self.row = row
        self.symbol = row.spellings.split()[0]
        self.arity = row.arity

    # Enum's own hash is written in Python, and operators are looked up all the time.
    __hash__ = object.__hash__

    def __call__(self, *args: Formula, bound: Bound | None = None) -> Formula:
        """Apply the operator. A bounded one that is given no bound gets [0,inf]."""
        if self is Op.ATOM:
            raise TypeError("make an atom with atom(name)")
        if len(args) != self.arity or not all(isinstance(arg, Formula) for arg in args):
            raise TypeError(f"{self.symbol} takes {self.arity} formulas")
        if self in BOUNDED:
            return _intern(self, args, "", bound or Bound())
        if bound is not None:
            raise TypeError(f"{self.symbol} takes no bound")
        return _intern(self, args, "", None)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        # By name, since a row holds a function, which pickle cannot store.
        return getattr, (Op, self.name)

    def __repr__(self) -> str:
        return f"Op.{self.name}"


COMMUTATIVE = frozenset(op for op in Op if op.row.commutative)
BOOLEAN = frozenset(op for op in Op if not op.row.temporal)
PAST = frozenset(op for op in Op if op.row.past)
BOUNDED = frozenset(op for op in Op if op.row.is_bounded)


class Formula:
    """An LTLf formula. Equal formulas are one object, so comparing them takes no walk."""

    __slots__ = ("__weakref__", "args", "bound", "name", "op", "tree_size")

    op: Op
    args: tuple[Formula, ...]
    name: str
    """The name of an atom, which may be a `Comparison`; empty otherwise."""
    bound: Bound | None
    """The window of a bounded operator; None otherwise."""
    tree_size: int
    """The number of nodes in the syntax tree."""

    def __init__(self) -> None:
        raise TypeError("make a formula with parse(), atom() or an Op")

    @property
    def size(self) -> int:
        """The number of distinct subformulas."""
        return len(self.subformulas())

    @property
    def atoms(self) -> tuple[str, ...]:
        """The names of the atoms, in order of first occurrence."""
        return tuple(part.name for part in self.subformulas() if part.op is Op.ATOM)

    @property
    def comparisons(self) -> tuple[Comparison, ...]:
        """Those of the atoms that are comparisons."""
        return tuple(name for name in self.atoms if isinstance(name, Comparison))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names that it reads from traces: plain atoms, and the columns that it compares."""
        read = (name.inputs if isinstance(name, Comparison) else [name] for name in self.atoms)
        return tuple(dict.fromkeys(name for names in read for name in names))

    def with_args(self, *args: Formula) -> Formula:
        """Make the formula that has the same operator and bound, but these operands."""
        if args == self.args:
            return self
        return _intern(self.op, args, self.name, self.bound)

    def subformulas(self) -> list[Formula]:
        """List each distinct subformula once, operands before their operator."""
        done: dict[Formula, None] = {}
        stack = [self]
        while stack:
            for arg in stack[-1].args:
                if arg not in done:
                    stack.append(arg)
                    break
            else:
                done[stack.pop()] = None
        return list(done)

    def fold(self, visit: Callable[[Formula, list[T]], T]) -> dict[Formula, T]:
        """Give each subformula a value, computed from the values of its operands."""
        values: dict[Formula, T] = {}
        for part in self.subformulas():
            values[part] = visit(part, [values[arg] for arg in part.args])
        return values

    def replace(self, replacements: Mapping[Formula, Formula]) -> Formula:
        """Replace every occurrence of the given subformulas, all at once."""
        if not all(isinstance(part, Formula) for pair in replacements.items() for part in pair):
            raise InputError("replace takes a mapping of formulas; `atom(name)` makes one")

        def rebuild(part: Formula, args: list[Formula]) -> Formula:
            return replacements.get(part) or part.with_args(*args)

        return self.fold(rebuild)[self]

    def __and__(self, other: Formula) -> Formula:
        return Op.AND(self, other)

    def __or__(self, other: Formula) -> Formula:
        return Op.OR(self, other)

    def __invert__(self) -> Formula:
        return Op.NOT(self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("formulas are immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickle would recurse on the depth.
        index = {part: number for number, part in enumerate(self.subformulas())}
        rows = [
            (part.op.name, [index[arg] for arg in part.args], part.name, part.bound)
            for part in index
        ]
        return _unflatten, (rows,)

    def __str__(self) -> str:
        return unparse(self)

    def _repr_latex_(self) -> str:
        return f"${unparse(self, 'latex')}$"

    def __repr__(self) -> str:
        return f"parse({str(self)!r})"


_living: WeakValueDictionary[tuple[object, ...], Formula] = WeakValueDictionary()
_lock = threading.RLock()


def _intern(op: Op, args: tuple[Formula, ...], name: str, bound: Bound | None = None) -> Formula:
    """Return the one object for this formula, and make it if there is none yet."""
    # Keyed by id: a key that held the operands would free a deep formula recursively.
    key = (op, tuple(map(id, args)), name, type(name), bound)
    with _lock:
        formula = _living.get(key)
        if formula is None:
            formula = _living[key] = object.__new__(Formula)
            tree_size = 1
            for arg in args:
                tree_size += arg.tree_size
            # A search makes millions of formulas, so this is written out rather than as a loop.
            set_slot = object.__setattr__
            set_slot(formula, "op", op)
            set_slot(formula, "args", args)
            set_slot(formula, "name", name)
            set_slot(formula, "bound", bound)
            set_slot(formula, "tree_size", tree_size)
    return formula


def _unflatten(rows: list[tuple[Any, ...]]) -> Formula:
    """Rebuild a pickled formula from its subformulas, each as (operator, operands, name, bound).

    Older pickles have no bounds.
    """
    parts: list[Formula] = []
    for op, args, *name_and_bound in rows:
        parts.append(_intern(Op[op], tuple(parts[arg] for arg in args), *name_and_bound))
    return parts[-1]


def atom(name: str) -> Formula:
    """Make the atom of that name, whatever characters it holds."""
    return _intern(Op.ATOM, (), name if isinstance(name, Verbatim) else str(name))


TRUE: Formula = Op.TRUE()
FALSE: Formula = Op.FALSE()


def looks_ahead(formula: Formula) -> bool:
    """Tell whether a formula has a future operator."""
    return any(part.op not in BOOLEAN and part.op not in PAST for part in formula.subformulas())


def conjunction(formulas: Iterable[Formula]) -> Formula:
    """Join formulas by `&`; with none, the result is `true`."""
    return reduce(Op.AND, list(formulas) or [TRUE])


def conjuncts(formula: Formula) -> list[Formula]:
    """List the distinct parts that the `&`s at the top of a formula join, from left to right."""
    visited: dict[Formula, None] = {}
    stack = [formula]
    while stack:
        if (part := stack.pop()) not in visited:
            visited[part] = None
            stack += reversed(part.args) if part.op is Op.AND else ()
    return [part for part in visited if part.op is not Op.AND]


def disjunction(formulas: Iterable[Formula]) -> Formula:
    """Join formulas by `|`; with none, the result is `false`."""
    return reduce(Op.OR, list(formulas) or [FALSE])
