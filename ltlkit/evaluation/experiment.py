"""Experiment files: read, checked in full, and multiplied out into trials."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from ltlkit.evaluation.trial import Trial, truth_as_spec
from ltlkit.generation.generate import generate, length_range
from ltlkit.learners.smt.catalogue import require_solver
from ltlkit.logic.parser import parse
from ltlkit.logic.spec import INFINITE_MARK
from ltlkit.options import DrawingOptions, LearningOptions
from ltlkit.runtime.errors import InputError, LtlkitError, suggest, whole_number
from ltlkit.runtime.files import read_toml
from ltlkit.runtime.settings import check_options, check_toml, toml_sorts
from ltlkit.session.registry import load_learner
from ltlkit.session.setup import build_problem
from ltlkit.traces.sample import Sample
from ltlkit.traces.uncertainty import Uncertainty

Table = dict[str, Any]

_LEARN_KEYS = toml_sorts(LearningOptions)
_SWITCHES = {"near_miss": "true or false", "events": "true or false"}
"""Flags of `generate`, set for all truths or for one."""
_KEYS = {
    **_SWITCHES,
    "base": "text",
    "truths": "a list of texts or tables",
    "noise": "a list of tables",
    "learners": "a list of texts or tables",
    "solvers": "a list of texts",
    "counts": "a whole number or a list of them",
    "seeds": "a whole number or a list of them",
    "persistence": "a number or a list of numbers",
    "length": "text or a number",
    "timeout": "a number",
}
_DEFAULTS = {"counts": 200, "seeds": 1, "persistence": 0.5, "length": "5-10", "timeout": 60}
_BORROWED = ("require", "max_loss")
_TRUTH_KEYS = {
    **_SWITCHES,
    **{"name": "text", "formula": "text or a list of texts", "atoms": "text or a list of texts"},
    **{"noise": "a list of tables", **{key: _LEARN_KEYS[key] for key in _BORROWED}},
}
_TOLD = ("flips", "uncertain")
_NOISE_KEYS = {"name": "text", "mislabel": "a number", "drop": "a number"} | {
    key: _LEARN_KEYS[key] for key in _TOLD
}
_SHAPE = ("persistence", "counts", "seeds")
_LEARNER_KEYS = {
    **{"name": "text", "from_truth": "a list of texts"},
    **{key: _KEYS[key] for key in _SHAPE},
    **_LEARN_KEYS,
}


def read_experiment(path: Path) -> list[Trial]:
    """List a trial for each combination of truth, noise, learner, solver and sample."""
    plan = _DEFAULTS | _settings(path)
    truths = _entries(plan.get("truths"), "formula", _TRUTH_KEYS, f"{path}: truths")
    learners = _entries(plan.get("learners"), "learner", _LEARNER_KEYS, f"{path}: learners")
    _shapes(plan, str(path))
    shapes = {place: _shapes(plan | learner, place) for place, learner in learners.items()}
    trials = []
    samples: dict[str, Sample] = {}
    for truth_place, truth in truths.items():
        with _blaming(f"{truth_place}.formula"):
            truth["formula"] = _one_rule_a_line(truth["formula"])
        # A switch that is off is left out, since it would change the ids of stored runs.
        switches = {key: True for key in _SWITCHES if truth.get(key, plan.get(key))}
        place = f"{truth_place}.noise" if "noise" in truth else f"{path}: noise"
        noises = _entries(truth.get("noise", plan.get("noise", [{}])), None, _NOISE_KEYS, place)
        for (noise_place, noise), (learner_place, learner) in product(
            noises.items(), learners.items()
        ):
            spoilt = {key: value for key, value in noise.items() if key != "name"}
            with _blaming(learner_place):
                variants = _flags(plan, truth | switches, noise, learner)
            for flags, shape in product(variants, shapes[learner_place]):
                clean = shape | switches | {"atoms": truth.get("atoms", [])}
                names = truth["name"], noise["name"], learner["name"]
                trials.append(Trial(*names, truth["formula"], clean, spoilt, flags))
                if shape is shapes[learner_place][0]:
                    _try_out(trials[-1], samples, truth_place, noise_place, learner_place)
    return list({trial.id: trial for trial in trials}.values())


def _one_rule_a_line(formula: str | list[str]) -> str:
    """Check a truth's formula, or its list of rules, and spell each in the usual way."""
    rules = [formula] if isinstance(formula, str) else formula
    if not rules:
        raise InputError("the list of rules is empty")
    if rules[0].lstrip().startswith(INFINITE_MARK):
        raise InputError(f"`evaluate` draws only finite traces; remove the line `{INFINITE_MARK}`")
    return "\n".join(str(parse(rule)) for rule in rules)


def _settings(path: Path) -> Table:
    """Read the file's keys, on top of those of the file that it names as its `base`."""
    settings = check_toml(read_toml(path), _KEYS, f"{path}:")
    if "base" not in settings:
        return settings
    base = path.parent / settings["base"]
    inherited = check_toml(read_toml(base), _KEYS, f"{base}:")
    if "base" in inherited:
        raise InputError(f"{path}: base names {base}, which has a base of its own")
    return inherited | settings


def _entries(
    items: Any, main: str | None, kinds: Mapping[str, str], place: str
) -> dict[str, Table]:
    """Check the tables of a list; return them by place. Bare text stands for the `main` key."""
    if not items:
        raise InputError(f"{place} is missing or empty")
    entries: dict[str, Table] = {}
    for number, item in enumerate(items):
        here = f"{place}[{number}]"
        entry = check_toml({str(main): item} if isinstance(item, str) else item, kinds, here)
        if main and main not in entry:
            raise InputError(f"{here} needs the key {main!r}")
        if main and isinstance(entry[main], list) and "name" not in entry:
            raise InputError(f"{here} is a list of rules, so it needs the key 'name'")
        described = ", ".join(f"{key} {value}" for key, value in entry.items()) or "none"
        entry.setdefault("name", entry[main] if main else described)
        if entry["name"] in (other["name"] for other in entries.values()):
            raise InputError(f"{here} has the name {entry['name']!r} again; give it another name")
        entries[here] = entry
    return entries


def _shapes(plan: Table, path: str) -> list[Table]:
    """List the arguments of `generate` for each clean sample."""
    if isinstance(plan["seeds"], int):
        plan = plan | {"seeds": list(range(whole_number(f"{path}: seeds", plan["seeds"], 1)))}
    lists = {key: plan[key] if isinstance(plan[key], list) else [plan[key]] for key in _SHAPE}
    if empty := [key for key in _SHAPE if not lists[key]]:
        raise InputError(f"{path}: {empty[0]} is empty")
    with _blaming(f"{path}: length"):
        length_range(plan["length"])
    if not all(0 < value < 1 for value in lists["persistence"]):
        raise InputError(f"{path}: persistence must be above 0 and below 1")
    return [
        {
            "persistence": persistence,
            "count": whole_number(f"{path}: counts", count, 2),
            "seed": whole_number(f"{path}: seeds", seed, 0),
            "length": str(plan["length"]),
        }
        for persistence, count, seed in product(*lists.values())
    ]


def _flags(plan: Table, truth: Table, noise: Table, learner: Table) -> list[Table]:
    """List the arguments of `learn`, once for each solver."""
    supports = load_learner(learner["learner"]).supports
    flags = {"timeout": plan["timeout"]}
    # A fault in an event log is not a flipped cell, so its count would mislead the learner.
    if "flips" in supports and not truth.get("events"):
        flags |= {"flips": int("uncertain" in noise)} | {k: noise[k] for k in _TOLD if k in noise}
    own = {"require": list(truth_as_spec(truth["formula"]).formula.atoms)} | truth
    for key in learner.get("from_truth", []):
        if key not in _BORROWED:
            raise InputError(f"from_truth has {key!r}; {suggest(key, _BORROWED)}")
        if key not in own:
            raise InputError(f"from_truth has {key}, but the truth {truth['name']!r} sets none")
        flags[key] = own[key]
    flags |= {
        key: value for key, value in learner.items() if key not in ("name", "from_truth", *_SHAPE)
    }
    if "solver" not in supports or "solver" in flags or not plan.get("solvers"):
        return [flags]
    return [flags | {"solver": solver} for solver in plan["solvers"]]


def _try_out(
    trial: Trial, samples: dict[str, Sample], truth: str, noise: str, learner: str
) -> None:
    """Refuse now whatever would make every run of this kind fail.

    `samples` keeps what has been drawn, as a large truth takes seconds each time.
    """
    clean: Table = dict(trial.clean, count=200)
    key = json.dumps([trial.true_formula, clean], sort_keys=True)
    if key not in samples:
        with _blaming(truth):
            samples[key] = generate(truth_as_spec(trial.true_formula), **clean)
    sample = samples[key]
    with _blaming(f"{noise}, for the truth {trial.truth!r}"):
        check_options(DrawingOptions, trial.spoilt)
        if "uncertain" in trial.spoilt:
            Uncertainty.of(uncertain=trial.spoilt["uncertain"]).validate(sample)
    with _blaming(f"{learner}, for the truth {trial.truth!r}"):
        if solver := build_problem(sample, trial.flags)[2].solver:
            require_solver(solver)


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Put the place in the experiment file in front of any error that is raised inside."""
    try:
        yield
    except LtlkitError as error:
        raise InputError(f"{place}: {error}") from None
