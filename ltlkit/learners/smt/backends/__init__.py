"""pySMT solver classes tuned for many small clauses. Each loads its library when imported."""
