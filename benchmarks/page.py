"""The size of the HTML page for a large log, and how long Chromium takes to open it.

python -m benchmarks.page [CASES]
"""

import shutil
import statistics
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from random import Random

from benchmarks import harness

RULES = """\
paid_in_time: G(submit -> F[0,30d] pay)
approved_first: !pay W approve
submitted: F submit
"""


def write_invoices(path, cases):
    """Write a year of invoices. Some skip approval or payment, and summer's are paid later."""
    rng, lines = Random(0), ["case,activity,timestamp"]
    for case in range(cases):
        time = datetime(2025, 1, 1) + timedelta(days=365 * case / cases)
        days = 9 if time.month in (7, 8) else 5
        events = ["submit", *["query"] * rng.randrange(3), "check", "approve", "pay"]
        for event in events:
            if event == "submit" or rng.random() > 0.02:
                lines.append(f"invoice-{case},{event},{time:%Y-%m-%d %H:%M}")
            time += timedelta(days=rng.expovariate(1 / days))
    path.write_text("\n".join(lines) + "\n")


def seconds_to_open(page):
    """Time Chromium from its start until it has drawn a page: the median of three runs."""
    command = [
        shutil.which("chromium") or "google-chrome",
        *("--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={page.parent / 'profile'}",
        f"--screenshot={page.with_suffix('.png')}",
        page.as_uri(),
    ]
    runs = [harness.measure(command, 30) for _ in range(3)]
    assert not any(run.code for run in runs), runs[0].stderr
    return statistics.median(run.seconds for run in runs)


def main(cases=100_000):
    with tempfile.TemporaryDirectory() as name:
        log, spec, page, blank = (Path(name, n) for n in ("log.csv", "s.ltl", "p.html", "b.html"))
        write_invoices(log, cases)
        spec.write_text(RULES)
        blank.write_text("<p>blank")
        command = [sys.executable, "-m", "ltlkit", "check", spec, log]
        plain, paged = (harness.measure(command + more, 100) for more in ([], ["--html", page]))
        assert page.exists(), paged.stderr
        seconds = plain.seconds, paged.seconds, seconds_to_open(page), seconds_to_open(blank)
        harness.print_table(
            ["cases", "page, MB", "check, s", "with --html, s", "opening, s", "a blank page, s"],
            [[cases, f"{page.stat().st_size / 1e6:.2f}", *(f"{s:.1f}" for s in seconds)]],
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
