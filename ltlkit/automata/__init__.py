"""Exact reasoning about formulas, for traces of every length, on one symbolic automaton.

Read `automaton` first: it explains the idea and the terms that the others use. Then, by purpose:

- `decide` searches the automaton for a shortest trace, and `compare` builds `equivalent` and
  `satisfiable` on that search. `cycles` is the search for an infinite trace, and `rule_by_rule`
  the search among more rules than one automaton can hold.
- `lowering` rewrites bounds and the past for the automaton. `arithmetic` and `numbers` tell it
  which comparisons can hold together, and `background` what the atoms of a `let` mean.
- `estimates` finds the fewest flips that give a noisy trace a verdict, and `edits` the fewest
  changes of events.
- `dfa` lists the states, in order to count traces.
- `rewrites` holds the rewrite rules, `lookalikes` proposes small replacements for a subformula,
  and `simplify` applies both. `familiar` finds the known pattern that a whole rule amounts to.
"""
