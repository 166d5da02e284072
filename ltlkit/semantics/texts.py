"""Comparisons of a column of text: with a text, as in `mode == "eco"`, or with another column.

After `==` and `!=`, quotes make a text. Anywhere else they name a column, as they do in brackets:

    "org:resource" != "admin"                  a column and a text
    "org:resource" != ("case:responsible")     two columns

Without its brackets, the second could never fail. So a text that names a column is refused, unless
the column on the left holds that very text.
"""

import logging
from typing import Any

import numpy as np

from ltlkit.logic.comparisons import Column, Comparison
from ltlkit.runtime.errors import InputError, suggest
from ltlkit.semantics.lookup import CONSTANTS, intended_name, no_column
from ltlkit.traces.cells import cell, is_data
from ltlkit.traces.sample import UNKNOWN, Cells, Sample

log = logging.getLogger("ltlkit")

_VALUES_LOOKED_AT = 1000
"""How many of a column's distinct values are searched for a word, or for a mistyped text."""


def compare_with_text(comparison: Comparison, sample: Sample) -> Cells | None:
    """Compare a column with a text. Return None if the column has become an atom."""
    left, text = comparison.left, comparison.right
    assert isinstance(text, str)
    if not isinstance(left, Column):
        raise InputError(f"{sample.source}: the text {text!r} can be compared only with a column")
    name, other = intended_name(left.name, sample), intended_name(text, sample)
    names_a_column = other in sample.measured
    names_an_atom = other in sample.atoms and not sample.events and other not in sample.derived
    with_the_column = Comparison(left, comparison.comparator, Column(other))
    ambiguity = InputError(
        f"{sample.source}: {text!r} may be a text, which {name} never holds, or the column of that "
        f"name; for the column, write `{with_the_column}`, and for the text, rename the column"
    )
    if not (sample.measures and name in sample.measured):
        if name in sample.atoms and cell(text) is None and (names_a_column or names_an_atom):
            raise ambiguity
        return None
    texts = sample.measures.texts(name)
    if not (texts == text).any():
        if names_a_column or (names_an_atom and not _holds_words(name, sample)):
            raise ambiguity
        hint = suggest(text, texts.drop_nulls().unique().sort().head(_VALUES_LOOKED_AT))
        log.warning(f"{sample.source}: the column {name} never holds {text!r}; {hint}")
    elif other != name and _holds_words(other, sample):
        log.warning(
            f"{sample.source}: {text!r} is taken as a text, which {name} holds; for the column of "
            f"that name, write `{with_the_column}`"
        )
    return _cells(texts, comparison.comparator, text)


def refuse_unquoted_text(comparison: Comparison, sample: Sample) -> None:
    """Refuse `valve == on` if `on` is no column, and give the spelling for the text."""
    names = _bare_names(comparison, sample)
    known = [name for name in names if name in (*sample.measured, *sample.atoms, *CONSTANTS)]
    if comparison.comparator not in ("==", "!=") or (len(names), len(known)) != (2, 1):
        return
    column, word = names if names[0] in known else names[::-1]
    if _holds_words(column, sample) or cell(word) is not None:
        quoted = Comparison(Column(column), comparison.comparator, word)
        raise InputError(f"{no_column(sample, word)}; a text takes double quotes: `{quoted}`")


def compares_columns_of_text(comparison: Comparison, sample: Sample) -> bool:
    """Tell whether a comparison is `==` or `!=` between two columns, and one has words in it."""
    names = _bare_names(comparison, sample)
    return (
        comparison.comparator in ("==", "!=")
        and sum(name in sample.measured for name in names) == 2
        and any(_holds_words(name, sample) for name in names)
    )


def compare_columns(comparison: Comparison, sample: Sample) -> Cells:
    """Compare the texts of two columns. The result is unknown where either is lost."""
    assert sample.measures is not None
    texts = [sample.measures.texts(intended_name(name, sample)) for name in comparison.columns]
    return _cells(texts[0], comparison.comparator, texts[-1])


def _bare_names(comparison: Comparison, sample: Sample) -> list[str]:
    """Give the sample's spelling of each side that is a name alone, with no arithmetic."""
    sides = comparison.left, comparison.right
    return [intended_name(side.name, sample) for side in sides if isinstance(side, Column)]


def _holds_words(name: str, sample: Sample) -> bool:
    """Tell whether a column holds words. Numbers, times and truth values have many spellings."""
    measures = sample.measures
    if measures is None or name not in sample.measured or measures.is_numeric(name):
        return False
    values = measures.texts(name).drop_nulls().unique(maintain_order=True).head(_VALUES_LOOKED_AT)
    return any(not is_data(value) and cell(value) is None for value in values)


def _cells(texts: Any, comparator: str, other: Any) -> Cells:
    holds = texts == other if comparator == "==" else texts != other
    cells: Cells = holds.cast(int).fill_null(UNKNOWN).to_numpy().astype(np.int8)
    return cells
