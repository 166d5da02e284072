"""What `--validate` found, in words."""

from math import ceil, floor

from ltlkit.logic.formula import Formula
from ltlkit.session.held_out import HeldOut


def describe_held_out(held: HeldOut) -> str:
    """Say how answers fared on what they had not seen, and what to expect of this one."""
    if held.accepted is None:
        finding = f"{_percent(held.balanced_accuracy or 0)} balanced accuracy on unseen traces"
    else:
        finding = f"{_percent(held.accepted)} of unseen {held.unit} are accepted"
    low, high = held.interval
    sentence = f"{finding}; expect {floor(100 * low)}% to {ceil(100 * high)}% on new ones"
    if held.unanswered:
        sentence += f" ({held.unanswered} of {held.folds} folds had no answer)"
    return sentence


def describe_stability(held: HeldOut, rule: Formula | None = None) -> str:
    """Say how many folds found a rule again, or else the least stable rule."""
    share = held.stability[rule] if rule else min(held.stability.values(), default=1)
    return f"found again in {round(share * held.folds)} of {held.folds} folds"


def _percent(share: float) -> str:
    """Write a share as a percentage, which is 100% only if nothing at all went wrong."""
    return f"{min(round(100 * share, 1), 100 if share == 1 else 99.9):g}%"
