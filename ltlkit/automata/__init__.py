"""Exact reasoning about formulas, all on one symbolic automaton."""
