"""What a learner is asked, and how its answers are judged. Read in this order:

- `problem` defines the terms, and `learner` is the plugin interface.
- `validity` says what rules a candidate out, and `obstacles` looks for a quick proof that
  nothing fits.
- `cost` is the description length by which answers compare, and `overfit` tells by it when an
  exact fit is the wrong answer. `noise` finds what is wrong with a sample.
- `knowledge` has what the user already knows: templates, an old spec and implications.
"""
