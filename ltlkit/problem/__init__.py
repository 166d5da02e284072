"""What a learner is asked, and how its answers are judged. Read in this order:

- `problem` defines the terms, and `learner` is the plugin interface.
- `validity` says what rules a candidate out, and `obstacles` looks for a quick proof that
  nothing fits.
- `knowledge` has what the user already knows: templates, an old spec and implications.
"""
