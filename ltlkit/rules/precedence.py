"""The choice between `U` and `W`, where the traces leave it open."""

from collections.abc import Collection

import numpy as np

from ltlkit.logic.catalogue import recognise
from ltlkit.logic.formula import Formula, Op
from ltlkit.rules.pool import Pool


def prefer_precedence(rules: list[Formula], pool: Pool, operators: Collection[Op]) -> list[Formula]:
    """Turn each `!b U a` into `!b W a`, if the rules together still reject the same traces.

    The first also demands that `a` occurs. Where no trace speaks for that, the second claims less,
    and is Declare's Precedence.
    """
    for at, rule in enumerate(rules):
        known = recognise(rule)
        if known and known[0].name == "occurs_first" and Op.WEAK_UNTIL in operators:
            weaker = [*rules[:at], Op.WEAK_UNTIL(*rule.args), *rules[at + 1 :]]
            rejected = np.bitwise_or.reduce(list(map(pool.row_of, weaker)))
            if not (pool.row_of(rule) & ~rejected).any():
                rules = weaker
    return rules
