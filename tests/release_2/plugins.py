"""Learners written against the second release.

They are apart from the tests because each run imports its learner's module afresh.
"""

import json
from itertools import product

import ltlkit
from ltlkit import Candidate, Op, atom


class Filler:
    """Fill each template with atoms and small numbers, or else try `F a` and `G F a`."""

    supports = frozenset({"templates", "template_numbers", "lassos", "max_rules", "declare"})

    def learn(self, problem):
        atoms = [atom(name) for name in problem.sample.atoms]
        for template in problem.template:
            choices = [range(3) if kind == "number" else atoms for kind in template.kinds.values()]
            for fillings in product(*choices):
                formula = template.fill(dict(zip(template.kinds, fillings, strict=True)))
                if problem.cost(formula) <= problem.budget:
                    yield Candidate(formula)
        if not problem.template:
            for soon in map(Op.EVENTUALLY, atoms):
                yield Candidate(Op.ALWAYS(soon) if problem.is_infinite else soon)


class Reporter:
    """Give up at once, with what it was asked as the reason."""

    supports = frozenset(
        {"max_loss", "flips", "unknowns", "require", "operators", "solver", "unlabelled", "memory"}
        | {"max_rules", "declare", "signals", "bounds", "lassos"}
        | {"templates", "template_numbers", "repair", "implications", "proofs"}
    )

    def learn(self, problem):
        asked = {key: getattr(problem, key) for key in ("max_rules", "declare", "prove")}
        asked["max_loss"] = float(problem.max_loss)
        asked["template"] = [dict(template.kinds) for template in problem.template]
        for key in "from_spec", "implies", "implied_by":
            spec = getattr(problem, key)
            asked[key] = spec and str(spec.formula)
        raise ltlkit.NoFormula(json.dumps(asked))
