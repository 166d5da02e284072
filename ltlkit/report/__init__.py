"""Results as people read them, in the terminal and in HTML.

Each `describe_...` function returns text and prints nothing. Read in this order:

- `layout`: plain-text tables and timelines, of which the terminal reports are made.
- `learn`, `check`, `compare` and `evaluation`: the report on each kind of result.
- `changes`: what would have changed a verdict. `times`: dates and durations in words.
- `held_out`: what `--validate` found.
- `gate`: what makes `check` fail, given `--baseline` and `--strict`. `junit` writes that as XML.
- `abilities`: which learner can do what.
- `signals` and `windows`: what there is to plot about a formula. `charts` draws SVG, and
  `signal_plots` puts the three together.
- `notebook`: the same tables as pieces of HTML, for Jupyter.
- `page`: the self-contained page that `--html` writes, from the files in `assets`.
  `page_overview` and `page_cases` are its two halves, and `findings` is what both list.
"""
