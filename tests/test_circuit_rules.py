"""Enumerations, counters, buses, resets and internal signals in a long run."""

import logging
from dataclasses import replace
from random import Random

import pandas as pd

import ltlkit


def loadable_counter(seed, *, loads_wrongly=False, steps=4000):
    """Simulate a byte that loads or counts, with an internal wire that says which."""
    rng, rows, q = Random(seed), [], 0
    for step in range(steps):
        rst, load, en = step < 2 or rng.random() < 0.003, rng.random() < 0.1, rng.random() < 0.6
        d, counts = rng.randrange(256), en and not load
        rows.append({"rst": +rst, "load": +load, "en": +en, "counts": +counts, "d": d, "q": q})
        q = 0 if rst else d | loads_wrongly if load else (q + counts) % 256
    sample = ltlkit.read_traces(pd.DataFrame(rows), reset="rst")
    return replace(sample, widths=dict.fromkeys(sample.atoms, 1) | {"d": 8, "q": 8})


def test_a_bus_stays_is_loaded_or_counts_and_starts_from_its_reset(caplog):
    with caplog.at_level(logging.INFO, "ltlkit"):
        spec = ltlkit.learn(loadable_counter(0), outputs="q").spec
    assert {str(rule.formula) for rule in spec.rules} >= {
        "G((!load & !en) -> X(q == prev(q)))",
        "G((!load & en) -> X(q == (prev(q) + 1)[7:0]))",
        "G(load -> X(q == prev(d)))",
        "G(rst -> X(q == 0))",
    }
    assert "leaving out counts" in caplog.text
    assert ltlkit.check(spec, loadable_counter(1))
    assert not ltlkit.check(spec, loadable_counter(1, loads_wrongly=True))


def robot(seed, *, ignores_the_bumper=False):
    rng, rows, mode = Random(seed), [], "idle"
    for _ in range(3000):
        go, bump = rng.random() < 0.3, rng.random() < 0.2
        rows.append({"go": +go, "bump": +bump, "mode": mode})
        after = {"idle": "drive" if go else "idle", "drive": "drive", "turn": "idle"}
        mode = "turn" if mode == "drive" and bump and not ignores_the_bumper else after[mode]
    return pd.DataFrame(rows)


def test_a_column_of_words_is_an_enumeration_with_no_flag():
    spec = ltlkit.learn(robot(0)).spec
    found = {str(rule.formula) for rule in spec.rules}
    assert "G((bump & mode == 'drive') -> X(mode == 'turn'))" in found
    assert ltlkit.check(spec, robot(1))
    assert not ltlkit.check(spec, robot(1, ignores_the_bumper=True))


def test_a_few_whole_numbers_are_an_enumeration_too():
    rows = robot(0).assign(mode=lambda rows: rows["mode"].map({"idle": 0, "drive": 5, "turn": 2}))
    tests = ltlkit.learn(rows, outputs="mode").formula.comparisons
    assert "mode == 5" in tests
    assert {test.comparator for test in tests} <= {"==", "!="}
