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

from typing import Annotated

from ltlkit.engine.kernels.tables import SIZE, Growth, Objective, Scratch, Tables
from ltlkit.engine.layout import LANES, Numbers, Words
from ltlkit.native.binding import ANY, Where, kernel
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

_Scratch = Annotated[Scratch, Where("len(scratch.rows) >= LANES * tables.longest_block")]
_Jobs = Annotated[Numbers, ANY, 4]
"""Each is a context with a tile, and the first and the stop of the fillings that matter."""


@kernel
def add_contexts(
    tables: Tables,
    growth: Annotated[Growth, Where("len(growth.by_gate) == len(tables.gates)")],
    recipes: Annotated[Numbers, 3, ANY],
    operands: Annotated[Numbers, ANY, 2],
    first: Annotated[int, Where("0 < first <= len(tables.contexts) - recipes.shape[1]")],
) -> None:
    """Write contexts from row `first` on. A column of `recipes` is (outer context, gate, operand).

    `operands` has the tree size and the required atoms of each fixed operand.
    """


@kernel
def evaluate(tables: Tables, recipes: Annotated[Numbers, ANY, 4], scratch: _Scratch) -> None:
    """Compute fixed operands from earlier ones. Each recipe is (target, gate, hole, operand)."""


@kernel
def sweep(
    tables: Tables,
    objective: Annotated[
        Objective,
        Where("len(objective.wanted) <= len(tables.blocks)"),
        Where("len(objective.masks) == tables.planes"),
    ],
    chosen: Annotated[Numbers, ANY],
    stored: Annotated[Numbers, ANY, 2, Where("LANES <= len(stored) <= tables.most_stored")],
    first: Annotated[int, Where("0 <= first < stop or first == stop == 0")],
    stop: Annotated[int, Where("stop <= len(stored)")],
    after_score: int,
    after_filling: int,
    results: Annotated[
        Numbers,
        "len(chosen)",
        ANY,
        4,
        Where("results.shape[1] > stored[max(stop - 1, 0), 0] - stored[first, 0]"),
    ],
    scratch: Annotated[_Scratch, Where("len(scratch.missed) >= LANES * len(objective.wanted)")],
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
def fingerprint(
    tables: Tables, jobs: _Jobs, hashes: Annotated[Words, "len(jobs)", 2, LANES], scratch: _Scratch
) -> int:
    """Fold the value of each job into its two rows of `hashes`."""


@kernel
def drop_repeats(
    hashes: Annotated[Words, 2, "len(is_new)"],
    is_new: Annotated[Flags, ANY],
    slots: Annotated[Numbers, ANY, Where("len(slots) > is_new.sum()")],
) -> None:
    """Clear `is_new` for each fingerprint, a column of `hashes`, that equals an earlier new one.

    `slots` is an empty hash table: all -1.
    """


@kernel
def keep(
    tables: Tables, jobs: _Jobs, places: Annotated[Numbers, "len(jobs)", LANES], scratch: _Scratch
) -> int:
    """Store the value of each lane of each job under its number in `places`, unless that is 0."""
