"""The page as its owner reads it, and how late things came."""

import json
import re
from pathlib import Path
from random import Random

import numpy as np
import pytest

from ltlkit import Sample, check, read_traces, write_html
from ltlkit.report import page
from ltlkit.report.times import duration

INVOICES = """case,activity,timestamp
prompt,submit,2025-01-02 09:00
prompt,pay,2025-01-20 09:00
slow,submit,2025-02-01 09:00
slow,pay,2025-03-07 11:00
<img>,submit,2025-09-05 09:00
draft,write,2025-09-06 09:00
"""
IN_TIME = "G(submit -> F[0,30d] pay)"


def page_of(result):
    """Give the words of a page before its cases, and the data of those."""
    write_html(result, "page.html")
    text = Path("page.html").read_text("utf-8")
    assert "<img" not in text
    top = text[text.index("<h1>") : text.index('id="broken"')]
    return re.sub("<.*?>", "", top), json.loads(re.search(r'json">(.*)</script', text)[1])


def test_the_page_gives_the_period_the_share_and_how_late_a_payment_was(write):
    words, data = page_of(check(IN_TIME, write("log.csv", INVOICES)))
    assert "4 cases with 6 events in log.csv, from 2 Jan 2025 09:00 to 6 Sep 2025 09:00" in words
    assert "66.7%broken in 2 of 3 cases that it applied to" in words
    assert "Late once, by 4 days 2 hours. Never followed once." in words
    assert "per month" in words
    assert "peak: 1 (Feb 2025)" in words
    assert [(row["id"], row["when"], row["what"]) for row in data["broken"][0]["findings"]] == [
        ("slow", "1 Feb 2025 09:00", "`pay` came 4 days 2 hours late"),
        ("<img>", "5 Sep 2025 09:00", "`pay` never followed"),
    ]
    assert not any(
        note["repairs"] or note.get("edits") for t in data["traces"] for note in t["notes"]
    )


@pytest.mark.parametrize(
    ("rule", "lateness"),
    [
        (IN_TIME, "4 days 2 hours"),
        ("G(submit -> (F[0,30d] pay | F[0,40d] write))", "4 days 2 hours"),
        ("G(submit -> (F[0,30d] pay & F[0,20d] pay))", "14 days 2 hours"),
        ("G(submit -> !write U[0,30d] pay)", "4 days 2 hours"),
        ("G(submit -> F[0,0] pay)", "1 step"),
    ],
)
def test_explain_says_how_late_and_does_not_undo_the_submission(run, write, rule, lateness):
    write("log.csv", INVOICES)
    out = run(f"check '{rule}' log.csv --explain").out
    if "F[0,0]" not in rule:
        assert "`pay` never followed" in out or "`write` never followed" in out
    assert f"`pay` came {lateness} late, at step 1" in out
    assert "would" not in out


@pytest.mark.parametrize("shift", [0, 1])
def test_lateness_agrees_with_counting_steps(shift):
    rng = Random(shift)
    traces = [[rng.choices(["a", "b", "-"], [3, 1, 3])[0] for _ in range(12)] for _ in range(60)]
    rule = check(f"G(a -> {'X' * shift} F[0,2] b)", Sample.of(traces)).whole
    expected = {}
    for index, trace in enumerate(traces):
        for step in range(12 - shift):
            rest = trace[step + shift :]
            if trace[step] == "a" and "b" not in rest[:3]:
                expected[12 * index + step] = rest.index("b") - 2 if "b" in rest else np.inf
    found = rule.explainer.deadlines.lateness(np.arange(12 * 60))
    assert {at: late for at, late in enumerate(found) if not np.isnan(late)} == expected


def test_a_long_run_shows_the_stretch_around_each_episode(write):
    hot = {300, 2000, 2001, 2002}
    write("run.csv", "x\n" + "".join(f"{9 if at in hot else 2}\n" for at in range(3000)))
    words, data = page_of(check("G(x < 5)", read_traces("run.csv")))
    assert "broken 4 of 3,000 times" in words
    longer, shorter = (trace["notes"][0] for trace in data["traces"])
    assert (longer["when"], longer["what"]) == ("step 2000", "3 exceptions in a row")
    assert "false at step 2000, where x is 9" in longer["text"]
    assert shorter["first"] + shorter["rows"][0][2].index("0") == 300


def test_the_page_keeps_to_its_size_and_counts_every_case(write, monkeypatch):
    monkeypatch.setattr(page, "_MOST_BYTES", 30_000)
    words, data = page_of(check("G(a -> F b)", Sample.of(["a;b", "a;-"] * 400, ["a"] * 5)))
    assert "broken in 400 of 800 traces" in words
    assert len(json.dumps(data, separators=(",", ":"))) < 30_000
    assert {trace["kind"] for trace in data["traces"]} == {"not as expected"}


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.25, "0.25 seconds"), (61, "1 minute 1 second"), (86_460, "1 day"), (7200, "2 hours")],
)
def test_durations(seconds, words):
    assert duration(seconds) == words
