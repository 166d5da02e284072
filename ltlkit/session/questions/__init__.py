"""`learn --ask`: settle among the specs that fit, by asking for the labels of a few traces.

Start with `dialogue`, which asks, and keeps the labels in `answers`. `rivals` holds the specs that
are still in the running and picks the trace that splits them best. It gets new specs from
`neighbours` and traces from `probes`, and `field` scores them. `scope` says which problems can be
asked about. Without `--ask`, `ties` looks for one other spec of the answer's size.
"""
