"""Formulas, and their text.

Read `formula.py` first: it holds the operator table and the formulas built from it, and
`operators.py` says what a row of that table means. `bounds.py` has the windows of operators such as
F[0,5], and `comparisons.py` the atoms such as `x > 5`. `printer.py` writes formulas; `tokens.py`,
`parser.py` and `builder.py` read them, by the grammar in grammars/. `spec.py` is a file of
formulas, and `definitions.py` and `abbreviations.py` hold its `let` lines.
`names.py` quotes the names of atoms, and
`vocabulary.py` reads and writes sets of operators. `spellings.py` has the spellings of other tools,
and `spot.py` reads the dialect of Spot.

`templates.py` has formulas with holes, `template_reader.py` reads the user's, `catalogue.py` lists
the built-in ones, and `english.py` gives their sentences, with `rephrase.py` and
`sensor_sentences.py`. `constraints.py` gives Declare's templates their formulas, and `declare.py`
reads and writes models, with the `declare_*.py` files for conditions on data and time.
"""
