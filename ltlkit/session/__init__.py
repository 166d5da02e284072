"""One run of `learn`, and all of it that is the same for every learner.

Follow `learn` from top to bottom. `setup` makes a `Problem` from the options. On the way, `choice`
picks a learner (found by `registry`), and `refusals` stops a problem that is beyond it. `runner`
runs the learner in a child process, while `referee` checks each candidate and keeps the best.
`conclusion` turns those into a `Result`. All that is one `attempt`, and `noisy` makes a second one
if the first has only fitted noise. `columns` picks the signals that a learner sees,
`attributes` the columns of an event log that rules may be about, and `discrete` the states and
buses of a long run. `internals` leaves out the internal signals of a waveform.

After the run, `readable` tidies the formula itself, which may make it smaller. `spelling` leaves it
as it is, and picks the known patterns that its rules are shown and saved as. `evidence` counts the
traces for and against each rule. `outcome` notices an answer that only restates the labels, and
`advice` says what to try after a poor answer.

Three parts call `learn` in turn. `validation` learns again on `folds`, and `held_out` makes an
interval of their scores. `questions/` holds `--ask`, and `estimator` is the scikit-learn interface.
"""
