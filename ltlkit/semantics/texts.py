"""Comparisons of a column of text: with a text, as in `mode == "eco"`, or with another column.

Single quotes make a text, and backticks a column. Double quotes make a text after `==` and `!=`,
and a column anywhere else:

    `org:resource` != 'admin'                  a column and a text
    `org:resource` != `case:responsible`       two columns
    "org:resource" != "case:responsible"       a column and a text

The last could never fail. So a text in double quotes that names a column is refused, unless the
column on the left holds that very text.
"""

import logging
import re
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from ltlkit.logic.comparisons import Arithmetic, Carried, Column, Comparison, Term, Text, write_term
from ltlkit.logic.names import quote
from ltlkit.runtime.errors import InputError, typo_hint
from ltlkit.semantics.lookup import CONSTANTS, find_atom, intended_name, no_column
from ltlkit.semantics.terms import Values, as_meant, holds_text
from ltlkit.traces.cells import cell
from ltlkit.traces.sample import Sample

log = logging.getLogger("ltlkit")

_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_VALUES_LOOKED_AT = 1000
"""How many of a column's distinct values are searched for a mistyped text."""


class Codes:
    """Gives each text a number, so that texts are carried and compared as numbers are."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.of_text: dict[str, int] = {}

    def read(self, name: str) -> Values:
        """Read a column as codes. One that has become an atom reads as 0 and 1."""
        sample = self._sample
        if sample.measures and name in sample.measured:
            places, texts = sample.measures.categories(name)
            codes = [self.of_text.setdefault(text, len(self.of_text)) for text in texts]
            return Values(np.array([*codes, np.nan])[places])
        if (cells := find_atom(sample, name)) is None:
            raise no_column(sample, name)
        return Values(np.array([0, 1, np.nan])[cells])

    def of_text_in(self, comparison: Comparison) -> float:
        """Give the code of the text on a comparison's right. Refuse one that may be a column."""
        text, sample = comparison.right, self._sample
        assert isinstance(text, str)
        if (name := column_behind(comparison.left, sample)) is None:
            raise InputError(
                f"{sample.source}: `{write_term(comparison.left)}` is a number, but the text "
                f"{text!r} can be compared only with a column"
            )
        _question_text(comparison, name, text, sample)
        if name in sample.measured:
            return self.of_text.setdefault(text, len(self.of_text))
        # A column of "on" and "off" has become an atom. No cell of it equals any other text.
        meaning = cell(text)
        return float(meaning) if meaning in (0, 1) else np.inf


def _question_text(comparison: Comparison, name: str, text: str, sample: Sample) -> None:
    """Refuse a text that may mean a column, and warn of one that the column `name` never holds."""
    other = intended_name(text, sample)
    may_be_a_name = not isinstance(text, Text)
    names_a_column = may_be_a_name and other in sample.measured
    is_an_atom = other in sample.atoms and not sample.events and other not in sample.derived
    names_an_atom = may_be_a_name and is_an_atom
    start = f"{write_term(comparison.left)} {comparison.comparator}"
    with_the_column = f"{start} {quote(other, '`')}"
    with_the_text = Comparison(comparison.left, comparison.comparator, Text(text))
    ambiguity = InputError(
        f"{sample.source}: {text!r} may be a text, which {name} never holds, or the column of that "
        f"name; for the column, write {with_the_column}, and for the text, {with_the_text}"
    )
    if not (sample.measures and name in sample.measured):
        if name in sample.atoms and cell(text) is None and (names_a_column or names_an_atom):
            raise ambiguity
    elif text not in (texts := sample.measures.categories(name)[1]):
        if names_a_column or (names_an_atom and not holds_text(name, sample)):
            raise ambiguity
        # In double quotes it is only a warning, as stored specs may rely on that.
        is_a_word = isinstance(text, Text) and not _NUMBER.fullmatch(text)
        if is_a_word and texts and all(map(_NUMBER.fullmatch, texts)):
            raise InputError(f"{sample.source}: {name} holds numbers, and {text!r} is a text")
        hint = typo_hint(text, sorted(texts)[:_VALUES_LOOKED_AT], "values")
        log.warning(f"{sample.source}: the column {name} never holds {text!r}; {hint}")
    elif may_be_a_name and other != name and holds_text(other, sample):
        log.warning(
            f"{sample.source}: {text!r} is taken as a text, which {name} holds; for the column of "
            f"that name, write {with_the_column}, and to be clear about the text, {with_the_text}"
        )


def refuse_unquoted_text(comparison: Comparison, sample: Sample) -> None:
    """Refuse `valve == on` if `on` is no column, and give the spelling for the text."""
    names = _bare_names(comparison, sample)
    known = [name for name in names if name in (*sample.measured, *sample.atoms, *CONSTANTS)]
    if comparison.comparator not in ("==", "!=") or (len(names), len(known)) != (2, 1):
        return
    column, word = names if names[0] in known else names[::-1]
    if holds_text(column, sample) or cell(word) is not None:
        quoted = Comparison(Column(column), comparison.comparator, Text(word))
        missing = str(no_column(sample, word))
        joint = " A" if missing.endswith("?") else "; a"
        raise InputError(f"{missing}{joint} text takes quotes: `{quoted}`")


def compares_columns_of_text(comparison: Comparison, sample: Sample) -> bool:
    """Tell whether a comparison is `==` or `!=` between two columns, and one has words in it.

    Refuse it if the one has only words and the other only numbers.
    """
    names = [name for name in _bare_names(comparison, sample) if name in sample.measured]
    if comparison.comparator not in ("==", "!=") or len(names) != 2 or not sample.measures:
        return False
    if not any(holds_text(name, sample) for name in names):
        return False
    texts = {name: sample.measures.categories(name)[1] for name in names}
    refuse_words_against_numbers(sample.source, texts)
    return True


def refuse_words_against_numbers(place: str, texts: Mapping[str, Sequence[str]]) -> None:
    """Refuse two columns that could never be equal. A mix, as of ann and 112, is all names."""
    for words, numbers in permutations(texts, 2):
        is_number = map(_NUMBER.fullmatch, texts[words])
        if (
            all(texts.values())
            and not any(is_number)
            and all(map(_NUMBER.fullmatch, texts[numbers]))
        ):
            raise InputError(
                f"{place}: the column {words} holds text, such as {texts[words][0]!r}, which "
                f"cannot be compared with the numbers in {numbers}"
            )


def column_behind(term: Term | str, sample: Sample) -> str | None:
    """Give the sample's spelling of the column whose values a term has, carried or not."""
    while isinstance(term, Carried) and term.term is not None:
        term = term.term
    if isinstance(term, Arithmetic):
        term = as_meant(term, sample)
    return intended_name(term.name, sample) if isinstance(term, Column) else None


def _bare_names(comparison: Comparison, sample: Sample) -> list[str]:
    """Name the column behind each side that has no arithmetic."""
    names = (column_behind(side, sample) for side in (comparison.left, comparison.right))
    return [name for name in names if name is not None]
