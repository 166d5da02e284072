"""`simplify`: an equivalent formula whose tree is no larger.

Two kinds of step take turns until neither helps. A *rule step* applies the rules of `rewrites.py`.
A *semantic step* guesses a smaller replacement for a subformula, discards it if it changes the
fingerprint (the truth values on some random traces), and otherwise has the automaton prove it.

A replacement may be equivalent to the subformula alone, or be right only *in context*: in
`G(a -> F b) & G b`, the first operand can become `true` only because of the second.

Every step keeps the formula's value at all steps of a trace, not only at the first. So `O a` stays,
although it is equivalent to `a`, and a result may stand inside any other formula.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ltlkit.automata.arithmetic import possible_test_traces
from ltlkit.automata.automaton import load_diagrams
from ltlkit.automata.background import Background, read_question
from ltlkit.automata.decide import same
from ltlkit.automata.lookalikes import fingerprinter, smaller_lookalike
from ltlkit.automata.rewrites import rewrites
from ltlkit.logic.formula import BOUNDED, FALSE, PAST, TRUE, Formula, Op
from ltlkit.logic.reset import reset_of
from ltlkit.logic.spec import Rule, Spec, SpecLike, read_spec, with_one_next
from ltlkit.logic.vocabulary import CLASSIC_OPERATORS
from ltlkit.runtime.errors import InputError
from ltlkit.runtime.isolation import within
from ltlkit.semantics.algebra import interpret

# Few readers know M, and xor hides which side holds; they stay where the user wrote them.
_FAMILIAR = tuple(
    op for op in Op if op.arity and op in CLASSIC_OPERATORS - {Op.STRONG_RELEASE, Op.XOR}
)
_OPERATORS = (Op.LAST, *_FAMILIAR)
_PAST_OPERATORS = tuple(op for op in Op if op in PAST - BOUNDED)
"""These come in only where the user has written one."""

# Effort is counted in subformulas visited rather than in seconds, so that results repeat.
EFFORT = 1_200_000
_COST_OF_A_TEST = 3
"""Effort for each subformula of a candidate that is built and fingerprinted."""
_COST_OF_A_PROOF = 50
"""Effort for each subformula of a candidate that the automaton proves or refutes."""
_COST_OF_GIVING_UP = 200_000
"""Effort for a proof that ran into its limit, the slowest outcome."""

_PARTS_TRIED = 24
"""How many of its own parts may replace a subformula in context, where each test is costly."""
_FINGERPRINT_TRACES = 256
"""Enough random traces to refute most wrong replacements without a proof."""


def simplify(
    spec: SpecLike,
    *,
    infinite: bool = False,
    timeout: float | None = None,
    dialect: str | None = None,
) -> Formula:
    """Return an equivalent formula whose tree is no larger. A limit raises LimitError.

    It is equivalent on finite traces, or else on infinite ones if `infinite` is given or the spec
    is marked so. If the spec has a reset, the formula is to stand under that too.
    """
    if not isinstance(spec, Formula) and (spec := read_spec(spec, dialect)).reset is not None:
        return _simplify_under_reset(spec, infinite, timeout)
    (formula,), background = read_question([spec], dialect, infinite=infinite)
    has_past = any(part.op in PAST for part in formula.subformulas())
    operators = _OPERATORS + _PAST_OPERATORS if has_past else _OPERATORS
    if infinite := background.infinite:
        formula = with_one_next(formula).replace({Op.LAST(): FALSE})
        operators = tuple(op for op in operators if op is not Op.WEAK_NEXT)
    task = partial(shrink, formula, operators, background=background, infinite=infinite)
    return within(timeout, task, load_diagrams)


def split_by_exemption(spec: Spec) -> list[Spec]:
    """Part the rules that the reset applies to from the others. One formula cannot hold both."""
    groups: dict[Formula | None, list[Rule]] = {}
    for rule in spec.rules:
        groups.setdefault(reset_of(rule.formula, spec.reset, spec.definitions), []).append(rule)
    return [replace(spec, rules=tuple(rules)) for rules in groups.values()]


def _simplify_under_reset(spec: Spec, infinite: bool, timeout: float | None) -> Formula:
    """Simplify the rules, unless that changes their activations or the step that settles one."""
    if len(split_by_exemption(spec)) > 1:
        raise InputError(
            f"{spec.source}: one formula cannot hold both the rules under `{spec.reset_line()}` "
            "and those that are exempt from it; simplify them apart"
        )
    simpler = simplify(replace(spec, reset=None), infinite=infinite, timeout=timeout)
    both = [spec, replace(spec, rules=(Rule(None, simpler),))]
    formulas, background = read_question(both, None, infinite=infinite)
    old, new = map(background.expand, formulas)
    is_same = within(timeout, partial(same, old, new, infinite=background.infinite), load_diagrams)
    return simpler if is_same else spec.formula


def _accept_all(formula: Formula) -> bool:
    return True


def shrink(
    formula: Formula,
    operators: tuple[Op, ...] = _OPERATORS,
    accept: Callable[[Formula], bool] = _accept_all,
    effort: int = EFFORT,
    background: Background | None = None,
    *,
    infinite: bool = False,
) -> Formula:
    """Simplify a formula until no step helps.

    Steps bring in only the given `operators`, and lead only to formulas that `accept` allows.
    Semantic steps stop once `effort` is used up. The meaning stays the same on finite traces, or
    else on `infinite` ones.
    """
    if infinite:
        operators = tuple(op for op in operators if op is not Op.LAST)
    background = replace(background or Background(), infinite=infinite)
    simplifier = _Simplifier(formula, operators, accept, effort, background)
    while True:
        rewritten = simplifier.rewrite(formula)
        if rewritten is not formula and accept(rewritten):
            formula = rewritten
        elif smaller := simplifier.semantic_step(formula):
            formula = smaller
        else:
            return formula


class _Simplifier:
    """The state of one simplification: the effort left, and what has been tried already."""

    def __init__(
        self,
        formula: Formula,
        operators: tuple[Op, ...],
        accept: Callable[[Formula], bool],
        effort: int,
        background: Background,
    ) -> None:
        self._operators, self._accept, self._effort = operators, accept, effort
        self._expand, self._infinite = background.expand, background.infinite
        traces = possible_test_traces(self._expand(formula).atoms, _FINGERPRINT_TRACES)
        traces = background.with_defined_atoms(traces, formula.atoms)
        self._bits = fingerprinter(traces, infinite=self._infinite)
        self._tried: set[tuple[Formula, Formula, Formula]] = set()
        self._rewritten: dict[Formula, Formula] = {}

    def rewrite(self, formula: Formula) -> Formula:
        """Apply a shrinking rule to each subformula that has one, from the leaves up."""

        def visit(part: Formula, args: list[Formula]) -> Formula:
            part = part.with_args(*args)
            if part not in self._rewritten:
                self._rewritten[part] = next(self._rule_results(part), part)
            return self._rewritten[part]

        return formula.fold(visit)[formula]

    def _rule_results(self, part: Formula) -> Iterator[Formula]:
        """Yield the result of each shrinking rule that matches and uses only allowed operators."""
        allowed = (*self._operators, Op.ATOM, Op.TRUE, Op.FALSE)
        for rule in rewrites(shrinking=True, infinite=self._infinite).get(part.op, ()):
            result = rule.apply(part, commute=True)
            if result and all(new.op in allowed for new in rule.result.subformulas()):
                yield result

    def semantic_step(self, formula: Formula) -> Formula | None:
        """Replace one subformula by a constant, one of its parts or a smaller lookalike.

        Return the new formula, or None if there is no such step or the effort is used up.
        """
        if any(part.bound and part.bound.timed for part in formula.subformulas()):
            return None
        values = interpret(formula, self._bits)
        self._effort -= len(values)
        # A part that can go wherever it stands is cheap to find and to prove, so it comes first.
        for in_context in False, True:
            for part in reversed(values):
                for smaller in self._replacements(part, alone=not in_context):
                    if self._effort <= 0:
                        return None
                    if not in_context and values.get(smaller, values[part]) != values[part]:
                        continue
                    scope = formula if in_context else part
                    if found := self._try_replacement(formula, scope, values[scope], part, smaller):
                        return found
        return None

    def _replacements(self, part: Formula, *, alone: bool) -> Iterator[Formula]:
        """Yield smaller candidates for `part`, to be tested either alone or in context."""
        if part.op not in (Op.TRUE, Op.FALSE):
            yield from (TRUE, FALSE)
        parts = sorted(part.subformulas()[:-1], key=lambda smaller: smaller.tree_size)
        self._effort -= len(parts)
        if alone and (small := smaller_lookalike(part, self._operators, infinite=self._infinite)):
            yield small
        # All the parts are cheap to try alone, but in context only the largest few.
        yield from parts if alone else parts[-_PARTS_TRIED:]

    def _try_replacement(
        self, formula: Formula, scope: Formula, fingerprint: int, part: Formula, smaller: Formula
    ) -> Formula | None:
        """Replace `part` by `smaller` in the formula; return None unless that is a proved gain.

        The meaning of `scope`, which is either `part` or the whole formula, must stay the same.
        `fingerprint` is that of `scope`.
        """
        if (scope, part, smaller) in self._tried:
            return None
        self._tried.add((scope, part, smaller))
        changed = scope.replace({part: smaller})
        values = interpret(changed, self._bits)
        self._effort -= _COST_OF_A_TEST * len(values)
        if values[changed] != fingerprint:
            return None
        result = self.rewrite(formula.replace({part: smaller}))
        if result.tree_size >= formula.tree_size or not self._accept(result):
            return None
        old, new = self._expand(scope), self._expand(changed)
        proved = same(old, new, at_every_step=True, infinite=self._infinite)
        self._effort -= _COST_OF_GIVING_UP if proved is None else _COST_OF_A_PROOF * len(values)
        if not proved:
            return None
        self._tried.remove((scope, part, smaller))
        return result
