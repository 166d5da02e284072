"""`learn`, and all that is the same for every learner.

Follow `learn.py` from top to bottom. `posing.py` makes a `Problem` from the options. On the way,
`choosing.py` picks a `Learner` (found by `registry.py`), and `refusals.py` stops a problem that is
beyond it. `runner.py` runs the learner in a child process, while `referee.py` checks each candidate
and keeps the best. `conclusion.py` turns those into a `Result`.
Before the run, `obstacles.py` looks for a quick proof that nothing fits. After it, `readable.py`
tidies the formulas, and `evidence.py` counts the traces for and against each rule of the answer.
`advice.py` says what to try after a poor answer.
`problem.py` defines the terms, and `learner.py` is the plugin interface.
"""
