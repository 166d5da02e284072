"""The table of features against learners, made from what each learner declares."""

from collections.abc import Sequence

from ltlkit.session.registry import LearnerInfo

ROWS = {
    "noisy": "noise of unknown kind (--noisy)",
    "max_loss": "wrong labels (--max-loss)",
    "flips": "flipped values (--flips)",
    "unknowns": "lost values",
    "unlabelled": "positive traces alone",
    "confidence": "rules with exceptions (--confidence)",
    "outputs": "inputs and outputs (--outputs)",
    "signals": "signals (--signals)",
    "bounds": "deadlines (--bounds)",
    "lassos": "lassos",
    "unfinished": "traces that may go on (--unfinished)",
    "templates": "templates (--template)",
    "template_numbers": "numbers in a template",
    "repair": "an old spec (--from)",
    "implications": "--implies, --implied-by",
    "proofs": "proofs of least size (--prove)",
    "max_rules": "--max-rules",
    "declare": "Declare models (--declare)",
    "require": "--require",
    "operators": "--operators",
    "solver": "--solver",
    "memory": "--memory",
}
"""The heading of each feature's row, with those that users look for most on top."""


def ability_rows(learners: Sequence[LearnerInfo]) -> list[tuple[str, ...]]:
    """Make a row for each feature and a column for each learner, under a row of their names."""
    rows = [
        (heading, *("yes" if feature in info.supports else "no" for info in learners))
        for feature, heading in ROWS.items()
    ]
    return [("feature", *(info.name for info in learners)), *rows]
