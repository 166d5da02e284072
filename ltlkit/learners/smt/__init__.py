"""The learners that prove least size with a SAT or SMT solver, through pySMT."""
