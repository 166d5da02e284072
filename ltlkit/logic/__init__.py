"""Formulas, and their text.

Read `formula.py` first: it holds the operator table and the formulas built from it, and
`operators.py` says what a row of that table means. `bounds.py` has the windows of operators such as
F[0,5], and `comparisons.py` the atoms such as `x > 5`. `printer.py` writes formulas; `tokens.py`,
`parser.py` and `builder.py` read them, by the grammar in grammars/. `spec.py` is a file of
formulas, and `definitions.py` and `abbreviations.py` hold its `let` lines. `reset.py` says which of
its rules its reset applies to. `names.py` quotes the names of atoms, `numbers.py` reads numbers,
and `vocabulary.py` reads and writes sets of operators. `spellings.py` has the spellings of other
tools, and `spot.py` reads the dialect of Spot. `pairs.py` makes an atom of each operator whose goal
has `activation(x)`. `reading_line.py` is a spec's line of reading flags.

`templates.py` has formulas with holes, `template_reader.py` reads the user's, `catalogue.py` lists
the built-in ones, and `known_patterns.py` adds the others that people know. `english.py` gives
their sentences, with `rephrase.py`, `guards.py`, `sensor_sentences.py` and `term_phrases.py`.

`constraints.py` gives Declare's templates their formulas, and `declare.py` reads and writes models.
`declare_lines.py` reads one constraint, and `declare_conditions.py` its conditions on data and
time. `declare_meanings.py` makes a formula of those, and `declare_guesses.py` finds the way back.
"""
