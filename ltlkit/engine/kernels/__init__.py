"""The compiled loops, which score 64 formulas on 64 traces at a time.

A formula's *value* is its truth at every step of every trace. One word holds one step of 64 traces,
and a *block* is the words of those traces, step after step (see `layout`).

Most formulas are never built. A *context* is a formula with one hole, such as G(a -> _), kept as a
chain of *gates* from the hole outwards: first `a -> _`, then `G _`. A *filling* is a small formula
whose value is stored. Applying the gates to that value gives the value of the whole. With the
filling X b, on one trace:

    step             0 1 2 3
    a                1 0 1 0     the gate's fixed operand
    X b              0 1 1 0     copied from the store
    a -> X b         0 1 1 1     step by step
    G(a -> X b)      0 1 1 1     a scan from the last step; the verdict is the 0 at step 0

If that trace is positive, the formula *misses* it, and the trace's weight is added to its *score*.

Fillings are stored in *tiles* of 64, each in its own *lane*: tile[word * 64 + lane]. Every inner
loop runs over the lanes, so even U is plain vector code. Scoring goes block by block, and drops a
tile once all of its lanes score too high, which for most tiles is after the first block.

Read in this order:

1. `tables.py` and `tables.h` describe the arrays that the kernels read and write.
2. `values.c` applies gates. It alone knows which step comes before or after another.
3. `scores.c` finds the best fillings of contexts, and `store.c` adds to the tables.

Their functions are declared below. Those that return a number return their *work*, in rows of 64
words.
"""

from ltlkit.engine.kernels.tables import SIZE, Growth, Objective, Scratch, Tables
from ltlkit.engine.layout import Numbers, Words
from ltlkit.native.binding import kernel
from ltlkit.semantics.bits import Flags

__all__ = [
    "SIZE",
    "Objective",
    "add_contexts",
    "drop_repeats",
    "evaluate",
    "fingerprint",
    "keep",
    "sweep",
]


@kernel
def add_contexts(
    tables: Tables, growth: Growth, recipes: Numbers, operands: Numbers, first: int
) -> None:
    """Write contexts from row `first` on. A column of `recipes` is (outer context, gate, operand).

    `operands` has the tree size and the required atoms of each fixed operand.
    """


@kernel
def evaluate(tables: Tables, recipes: Numbers, scratch: Scratch) -> None:
    """Compute fixed operands from earlier ones. Each recipe is (target, gate, hole, operand)."""


@kernel
def sweep(
    tables: Tables,
    objective: Objective,
    chosen: Numbers,
    stored: Numbers,
    first: int,
    stop: int,
    after_score: int,
    after_filling: int,
    results: Numbers,
    scratch: Scratch,
) -> int:
    """Find the first filling of least score, for each chosen context and size of filling.

    The fillings are the stored formulas numbered from `first` up to `stop`, which `stored`
    describes. On entry results[n, size] holds the score to beat; a filling that beats it is written
    there. Fillings up to (`after_score`, `after_filling`) are passed over, so that a caller can ask
    for the next best.

    With `first` and `stop` both 0, it asks instead whether any formula at all could beat
    results[n, 0]. If so, its filling is set to 0.
    """


@kernel
def fingerprint(tables: Tables, jobs: Numbers, hashes: Words, scratch: Scratch) -> int:
    """Fold the value of each job, a context with a tile, into its two rows of `hashes`."""


@kernel
def drop_repeats(hashes: Words, is_new: Flags, slots: Numbers) -> None:
    """Clear `is_new` for each fingerprint, a column of `hashes`, that equals an earlier new one.

    `slots` is an empty hash table, all -1, with more slots than there are new fingerprints.
    """


@kernel
def keep(tables: Tables, jobs: Numbers, places: Numbers, scratch: Scratch) -> int:
    """Store the value of each lane of each job under its number in `places`, unless that is 0."""
