"""From the user's options and the sample's defaults to a learner and its problem.

An option's value comes from the first of these that sets it: a flag, the sample's files
(`ltlkit.toml`, or the operators of a `.trace` file), the learner's `defaults`, the option table.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ltlkit.logic.formula import Op, atom, conjunction
from ltlkit.logic.names import split_names
from ltlkit.logic.vocabulary import DEFAULT_OPERATORS, spell_operators
from ltlkit.options import KNOWN, LearningOptions
from ltlkit.problem.knowledge.atoms import bind_knowledge, needs_times
from ltlkit.problem.learner import Learner
from ltlkit.problem.problem import NOT_FOR_LONG_RUNS, Problem
from ltlkit.runtime.errors import InputError, listing
from ltlkit.runtime.notes import BEFORE_A_WAIT
from ltlkit.runtime.settings import blame_option, check_option, options_of
from ltlkit.semantics.lookup import intended_name
from ltlkit.session.attributes import with_attributes
from ltlkit.session.choice import (
    SOLVER_LEARNERS,
    default_learner,
    may_turn_to_noise,
    signals_to_add,
)
from ltlkit.session.columns import (
    EVERY_SIGNAL,
    as_the_learner_sees_it,
    find_outputs,
    find_signals,
    mention_atoms_among_signals,
    mention_unused_columns,
    numeric_columns,
)
from ltlkit.session.discrete import with_discrete_columns
from ltlkit.session.refusals import refuse_what_it_cannot_do
from ltlkit.session.registry import load_learner
from ltlkit.traces.long_runs import are_long_runs
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty
from ltlkit.traces.unknown_names import no_such_atom

log = logging.getLogger("ltlkit")

Settings = dict[str, tuple[Any, str]]
"""For each option, its value and the file that set it. A flag has no file."""

_DECLARING_NOISE = {
    "max_loss": "says how many may not fit",
    "confidence": "says how often a rule may fail",
    "flips": "says how many values are wrong",
    "uncertain": "says which values are wrong",
    "prove": "needs to be told what has to fit",
}
"""The options that leave `--noisy` nothing to find out, each with what it does."""


def build_problem(sample: Sample, given: Mapping[str, Any]) -> tuple[str, Learner, Problem]:
    """Return the learner's name, the learner and its problem. In `given`, None is "not given"."""
    flags = {key: (value, "") for key, value in given.items() if value is not None}
    defaults = {key: setting for key, setting in sample.defaults.items() if key not in flags}
    _settle_who_judges_noise(flags, defaults)
    sample = _with_knowledge_bound(sample, flags, defaults)
    chooses_signals = "signals" not in flags | defaults
    named = flags.pop("learner")[0] if "learner" in flags else _configured_learner(flags, defaults)
    defaults.pop("learner", None)
    why_signals = _add_signals(sample, flags, defaults, named)
    if are_long := _is_read_as_long_runs(sample, defaults | flags, named):
        sample = replace(sample, unfinished=True)
        # A simulator makes no mistakes in recording.
        if not (named or sample.is_waveform or _is_set(defaults | flags, "confidence")):
            flags.setdefault("noisy", defaults.pop("noisy", (True, "")))
    chosen, why = (named, "") if named else default_learner(_problem(sample, defaults | flags))
    name, learner = _name_and_instance(chosen)

    defaults = _defaults_that_apply(name, learner, defaults)
    asked = _problem(sample, defaults | flags)
    if name == "rules":
        asked = with_attributes(asked, sample)
        if are_long and chooses_signals:
            asked = with_discrete_columns(asked, sample)
    _mention_columns(sample, asked, defaults | flags, why_signals)
    refuse_what_it_cannot_do(name, learner, asked)
    _mention_defaults(asked, defaults)
    own = {key: (value, name) for key, value in getattr(learner, "defaults", {}).items()}
    problem = _with_columns_of(asked, _problem(sample, own | defaults | flags))
    if are_long:
        from ltlkit.session.internals import without_internal_signals

        problem = without_internal_signals(problem)
    if problem.noisy:
        problem = replace(problem, max_loss=Fraction(1), uncertainty=Uncertainty())
    declares_noise = any(_is_set(defaults | flags, key) for key in _DECLARING_NOISE)
    if not named and name == "search" and not declares_noise:
        problem = replace(problem, yields_to_noise=may_turn_to_noise(problem))
    if not named and problem.uncertainty.flips > asked.uncertainty.flips:
        log.info(f"unknown values need {name}, which also allows a flip; --flips 0 allows none")
    log.info(
        f"learning from {sample.counts_in_words()} with {name}{why and ', '}{why}",
        extra=BEFORE_A_WAIT,
    )
    return name, learner, problem


def _add_signals(sample: Sample, flags: Settings, defaults: Settings, named: Any) -> str:
    """Set `--signals` in place if the traces call for thresholds. Give the reason, or nothing."""
    why = ""
    has_inputs = sample.atoms or {"signals", "template"} & (flags | defaults).keys()
    if not has_inputs and numeric_columns(sample):
        flags["signals"], why = (EVERY_SIGNAL, ""), "no column is an atom"
    is_mining = not named and False not in sample.labels
    if is_mining and (signals := signals_to_add(sample, _problem(sample, defaults | flags))):
        flags["signals"], why = (signals, ""), "no trace is negative"
    return why


def _name_and_instance(chosen: Any) -> tuple[str, Learner]:
    """Take a learner that is given by its name, as a class or as an instance."""
    learner = load_learner(chosen) if isinstance(chosen, str) else chosen
    learner = learner() if isinstance(learner, type) else learner
    return chosen if isinstance(chosen, str) else type(learner).__name__, learner


def _mention_columns(sample: Sample, asked: Problem, settings: Settings, why_signals: str) -> None:
    """Say which columns get thresholds though nobody asked, and which are not used."""
    if why_signals and asked.signals:
        too = " too" if sample.atoms else ""
        log.info(f"{why_signals}, so learning thresholds on {listing(asked.signals)}{too}")
    mention_unused_columns(sample, (*asked.sample.measured, *_columns_in_atoms(asked)))
    if setting := settings.get("signals"):
        mention_atoms_among_signals(check_option(LearningOptions, "signals", *setting), sample)


def _with_columns_of(asked: Problem, problem: Problem) -> Problem:
    """Give `problem` the attributes and the discrete columns that were picked for `asked`."""
    if asked.attributes:
        log.info(f"trying conditions on {listing(asked.sample.measured)}; --ignore leaves some out")
        problem = replace(problem, sample=asked.sample, attributes=asked.attributes)
    if asked.discrete:
        problem = replace(
            problem, sample=asked.sample, signals=asked.signals, discrete=asked.discrete
        )
    return problem


def _is_read_as_long_runs(sample: Sample, settings: Settings, named: Any) -> bool:
    """Tell whether the traces are a few long runs, and no option asks to judge them as wholes."""
    if not are_long_runs(sample) or _is_set(settings, "max_loss"):
        return False
    features = _problem(sample, settings).features
    if named and not (named == "rules" and features & {"noisy", "confidence", "outputs"}):
        return False
    return not features & NOT_FOR_LONG_RUNS and features <= load_learner("rules").supports


def _settle_who_judges_noise(flags: Settings, defaults: Settings) -> None:
    """Refuse `--noisy` beside an option that says what the noise is. A flag overrules a file."""
    for settings, overruled in (flags, defaults), (defaults, {}):
        is_noisy = settings.get("noisy", (False, ""))[0]
        declared = [key for key in _DECLARING_NOISE if _is_set(settings, key)]
        if is_noisy and declared:
            flag, origin = f"--{declared[0].replace('_', '-')}", settings["noisy"][1]
            raise InputError(
                f"{origin and origin + ': '}--noisy finds out what is wrong with the traces, and "
                f"{flag} {_DECLARING_NOISE[declared[0]]}; leave one out"
            )
        for key in _DECLARING_NOISE if is_noisy else ["noisy"] if declared else []:
            if key in overruled:
                log.info(f"not taking {key} from {overruled.pop(key)[1]}, as a flag overrules it")


def _is_set(settings: Settings, key: str) -> bool:
    """Tell whether an option is given. A loss of 0 says something, but a switch that is off not."""
    value = settings.get(key, (None, ""))[0]
    return not (value is None or value is False or value in ((), []))


def _with_knowledge_bound(sample: Sample, flags: Settings, defaults: Settings) -> Sample:
    """Read the specs and templates among the settings, in place, and add their atoms."""
    keys = [key for key in flags | defaults if options_of(LearningOptions)[key].group == KNOWN]
    checked = {key: check_option(LearningOptions, key, *(defaults | flags)[key]) for key in keys}
    others = {key: value for key, (value, _) in (defaults | flags).items()}
    sample, values = bind_knowledge(sample, others | checked)
    for key in keys:
        settings = flags if key in flags else defaults
        settings[key] = values[key], settings[key][1]
    return sample


def _columns_in_atoms(problem: Problem) -> list[str]:
    """List the columns that the comparisons and definitions of the user's own specs read."""
    sample = problem.sample
    defined = [name for definition in sample.definitions for name in definition.inputs]
    return [*conjunction(map(atom, sample.atoms)).inputs, *defined]


def _honours(learner: Learner, key: str) -> bool:
    """Tell whether a learner can take an option."""
    feature = options_of(LearningOptions)[key].feature
    return feature is None or feature in learner.supports


def _configured_learner(flags: Settings, defaults: Settings) -> Any:
    """Give the learner that `ltlkit.toml` names, unless a flag asks for what it cannot do."""
    name, origin = defaults.get("learner", (None, ""))
    for key, (value, _) in flags.items():
        if name and value and not _honours(load_learner(name), key):
            log.info(f"not using {name} from {origin}, as it has no --{key.replace('_', '-')}")
            return None
    return name


def _defaults_that_apply(name: str, learner: Learner, defaults: Settings) -> Settings:
    """Drop, with a note, the defaults from files that this learner cannot honour."""
    kept = {}
    dropped: dict[str, list[str]] = {}
    for key, (value, origin) in defaults.items():
        if _honours(learner, key):
            kept[key] = value, origin
        elif value != DEFAULT_OPERATORS:
            dropped.setdefault(origin, []).append(key)
    for origin, keys in dropped.items():
        log.info(f"{name} ignores {listing(keys)} from {origin}")
    if name in SOLVER_LEARNERS and (
        ignored := {"flips", "uncertain"} & defaults.keys() - kept.keys()
    ):
        log.warning(
            f"{defaults[ignored.pop()][1]} says that values may be flipped, so {name} may find "
            "nothing in time; --learner robust is the learner for such traces"
        )
    return kept


def _mention_defaults(problem: Problem, defaults: Settings) -> None:
    """Say which options came from files, since the user did not type them."""
    if keys := [key for key in defaults if key != "operators"]:
        log.info(f"taking {listing(keys)} from {defaults[keys[0]][1]}")
    if "operators" in defaults and problem.operators != DEFAULT_OPERATORS:
        symbols = spell_operators(problem.operators)
        log.info(f"using the operators {symbols} from {defaults['operators'][1]}")


def _problem(sample: Sample, settings: Settings) -> Problem:
    """Check each setting, look up the atoms that it names, and make the problem."""
    values = {key: check_option(LearningOptions, key, *one) for key, one in settings.items()}
    for key, (_, origin) in settings.items():
        try:
            values[key] = _with_known_atoms(key, values[key], sample)
        except InputError as error:
            raise blame_option(LearningOptions, key, origin, error) from None
    uncertainty = Uncertainty.of(values.pop("flips", None), values.pop("uncertain", ()))
    if values.get("signals") == () and settings["signals"][0]:
        values["bounds"] = True  # It named only atoms, and --signals includes --bounds.
    signals, bounds = values.get("signals", ()), values.get("bounds", False)
    compared = (*signals, *(name for one in values.get("template", ()) for name in one.signals))
    if not (sample.atoms or compared):
        mention_unused_columns(sample, ())
        raise InputError(f"there is no atom to learn from in {sample.source}")
    if values.get("declare") and (signals or bounds):
        raise InputError("a Declare model has no thresholds or time bounds; write a .ltl file")
    if sample.loops is not None and Op.NEXT in values.get("operators", ()):
        # A lasso always has a next step, so WX would only be an odd way to write X.
        values["operators"] = tuple(op for op in values["operators"] if op is not Op.WEAK_NEXT)
    if values.get("declare") and values.get("template"):
        raise InputError(
            "a Declare model has its own templates; drop --template or write a .ltl file"
        )
    if values.get("from_spec") and values.get("top", 1) > 1:
        raise InputError("--from gives the one least change; leave out --top")
    sample = as_the_learner_sees_it(sample, compared, timed=bounds or needs_times(values))
    return Problem(sample, uncertainty=uncertainty, **values)


def _with_known_atoms(key: str, value: Any, sample: Sample) -> Any:
    """Check the atoms or columns that an option names against the sample."""
    if key == "uncertain":
        Uncertainty.of(None, value).validate(sample)
    elif key == "signals":
        value = find_signals(value, sample)
    elif key == "outputs":
        value = find_outputs(value, sample)
    elif key == "require":
        value = tuple(intended_name(name, sample) for name in split_names(value, sample.atoms))
        for name in value:
            if name not in sample.atoms:
                raise InputError(f"{name}: {no_such_atom(name, sample)}")
    return value
