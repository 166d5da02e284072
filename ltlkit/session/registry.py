"""Finding learners, built-in and third-party alike, by their entry points."""

import inspect
import logging
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, cast

from ltlkit.problem.learner import FEATURES, Learner
from ltlkit.runtime.errors import InputError, LimitError, listing, suggest
from ltlkit.runtime.isolation import within

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

log = logging.getLogger("ltlkit")

GROUP = "ltlkit.learners"
SECONDS_TO_IMPORT = 20
_DEFAULT_LEARNERS = {"search": "Search", "rules": "Rules"}
"""These classes are found without their entry points, as listing those reads every package."""


@dataclass(frozen=True)
class LearnerInfo:
    name: str
    available: bool
    description: str = ""
    supports: tuple[str, ...] = ()
    reason: str | None = None
    """Why it is not available, or which other package claims its name."""


def learners() -> list[LearnerInfo]:
    """Describe every installed learner, the built-in ones first."""
    return [_examine(points) for points in _entry_points().values()]


def load_learner(name: str) -> Learner:
    """Make the learner of that name, or raise an InputError that says why there is none."""
    if name in _DEFAULT_LEARNERS and (kind := built_in_learner(name)):
        return kind()
    points = _entry_points()
    if name not in points:
        raise InputError(f"unknown learner {name!r}; {suggest(name, points)}")
    info = _examine(points[name])
    if not info.available:
        raise InputError(f"the learner {name!r} is not available: {info.reason}")
    if info.reason:
        log.warning(f"{name}: {info.reason}")
    return _load(points[name][0])


def built_in_learner(name: str) -> type[Learner] | None:
    """Return the class of a built-in learner, or None for any other name. No plugin is imported."""
    if name in _DEFAULT_LEARNERS:
        module = import_module(f"ltlkit.learners.{name}.learner")
        return cast(type[Learner], getattr(module, _DEFAULT_LEARNERS[name]))
    for point in _entry_points().get(name, ()):
        if point.module.startswith("ltlkit."):
            return cast(type[Learner], point.load())
    return None


def _entry_points() -> dict[str, list["EntryPoint"]]:
    """Group the entry points by name, the built-in ones first. Packages may share a name."""
    from importlib.metadata import entry_points

    found: dict[str, list[EntryPoint]] = {}
    for point in sorted(entry_points(group=GROUP), key=lambda p: (_owner(p) != "ltlkit", p.name)):
        found.setdefault(point.name, []).append(point)
    return found


def _owner(point: "EntryPoint") -> str:
    return point.dist.name if point.dist else point.module


def _examine(points: list["EntryPoint"]) -> LearnerInfo:
    """Describe the learner that a name stands for, given all the entry points of that name."""
    first, *rivals = points
    clash = f"name clash: the packages {listing(map(_owner, points))} all use this name"
    if _owner(first) == "ltlkit":
        info = _describe(first)
        return (
            replace(info, reason=f"{clash}, and the built-in learner keeps it") if rivals else info
        )
    if rivals:
        return LearnerInfo(first.name, available=False, reason=clash)
    # A first import happens in a child process, in case it hangs or crashes.
    timeout = None if first.module in sys.modules else SECONDS_TO_IMPORT
    try:
        return within(timeout, partial(_describe, first))
    except LimitError as error:
        return LearnerInfo(first.name, available=False, reason=f"importing {first.module}: {error}")


def _describe(point: "EntryPoint") -> LearnerInfo:
    """Load a learner and describe it, or say why it cannot be used."""
    try:
        learner = _load(point)
        strange = sorted(map(str, set(learner.supports) - set(FEATURES)))
    except (Exception, SystemExit) as error:
        return LearnerInfo(point.name, available=False, reason=f"{type(error).__name__}: {error}")
    if strange or not callable(getattr(learner, "learn", None)):
        fault = f"claims unknown features: {listing(strange)}" if strange else "has no learn method"
        return LearnerInfo(point.name, available=False, reason=f"it {fault}")
    summary = inspect.cleandoc(learner.__doc__ or "").partition("\n")[0]
    return LearnerInfo(
        point.name, True, summary, tuple(f for f in FEATURES if f in learner.supports)
    )


def _load(point: "EntryPoint") -> Learner:
    # Stdout is for results, whatever a plugin prints.
    with redirect_stdout(sys.stderr):
        learner: Learner = point.load()()
    return learner
