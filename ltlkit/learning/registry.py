"""Finding learners, built-in and third-party alike, by their entry points."""

import inspect
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points

from ltlkit.errors import InputError, listing, suggest
from ltlkit.learning.learner import FEATURES, Learner

GROUP = "ltlkit.learners"


@dataclass(frozen=True)
class LearnerInfo:
    name: str
    available: bool
    description: str = ""
    supports: tuple[str, ...] = ()
    reason: str | None = None
    """Why it is not available."""


class _Unavailable(Exception):
    pass


def learners() -> list[LearnerInfo]:
    """Every installed learner, the built-in ones first."""
    return [_describe(name, points) for name, points in _entry_points().items()]


def load_learner(name: str) -> Learner:
    points = _entry_points()
    if name not in points:
        raise InputError(f"unknown learner {name!r}; {suggest(name, points)}")
    try:
        return _load(points[name])
    except _Unavailable as error:
        raise InputError(f"the learner {name!r} is not available: {error}") from None


def _entry_points() -> dict[str, list[EntryPoint]]:
    found: dict[str, list[EntryPoint]] = {}
    for point in sorted(entry_points(group=GROUP), key=lambda p: (_owner(p) != "ltlkit", p.name)):
        found.setdefault(point.name, []).append(point)
    return found


def _owner(point: EntryPoint) -> str:
    return point.module.partition(".")[0]


def _load(points: list[EntryPoint]) -> Learner:
    if len(points) > 1 and _owner(points[0]) != "ltlkit":
        raise _Unavailable(f"the packages {listing(map(_owner, points))} all use this name")
    try:
        learner: Learner = points[0].load()()
        strange = set(learner.supports) - set(FEATURES)
    except (Exception, SystemExit) as error:
        raise _Unavailable(f"{type(error).__name__}: {error}") from None
    if strange:
        raise _Unavailable(f"it claims unknown features: {listing(sorted(map(str, strange)))}")
    return learner


def _describe(name: str, points: list[EntryPoint]) -> LearnerInfo:
    try:
        learner = _load(points)
    except _Unavailable as error:
        return LearnerInfo(name, available=False, reason=str(error))
    summary = inspect.cleandoc(learner.__doc__ or "").partition("\n")[0]
    return LearnerInfo(name, True, summary, tuple(f for f in FEATURES if f in learner.supports))
