"""One office's sensors: learn from six days with no flag, and watch over the two test files.

An hour of the clock is *alarmed* if some rule has an exception in it. A fault is put into a test
file at a seeded place, and is *caught* if it gives an exception that the file did not have, during
the fault or within five minutes of it.

`learn` and `check` run as whole processes. They do not print when each exception was, so the times
are found in this process, and their number must be the one that `check` gave.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import harness
from ltlkit import read_spec, read_traces
from ltlkit.checking.activations import ActivationFinder

SENSORS = ("Temperature", "Humidity", "Light", "CO2", "HumidityRatio")
TEST_FILES = ("datatest.txt", "datatest2.txt")
MARGIN = np.timedelta64(5, "m")


def read(path):
    """Read a file as it was published, with a row name before the fields that the header names."""
    names = ["row", "date", *SENSORS, "Occupancy"]
    options = {"has_header": False, "skip_rows": 1, "infer_schema_length": None}
    table = pl.read_csv(path, new_columns=names, **options)
    return table.drop("row").with_columns(pl.col("date").str.to_datetime())


def exceptions(spec, table):
    """Give the times of each rule's exceptions."""
    sample = replace(read_traces(table, time="date"), unfinished=spec.unfinished)
    finder, times = ActivationFinder(sample), table["date"].to_numpy()
    return [times[finder.of(rule.formula).failed] for rule in spec.rules]


def with_reading(table, sensor, rows, reading):
    readings = table[sensor].to_numpy().astype(float)
    readings[rows] = reading
    return table.with_columns(pl.Series(sensor, readings))


class Faults:
    """Puts a fault into a table. Each method gives the new table, and the fault's rows."""

    def __init__(self, training):
        self._widths = {name: training[name].max() - training[name].min() for name in SENSORS}
        self._rng = np.random.default_rng(0)

    def spike(self, table, sensor, share):
        """Raise one reading by a share of the span of the training file's."""
        rows = self._place(table, 1)
        reading = table[sensor][rows.start] + share * self._widths[sensor]
        return with_reading(table, sensor, rows, reading), rows

    def stuck(self, table, sensor, minutes):
        rows = self._place(table, minutes)
        return with_reading(table, sensor, rows, table[sensor][rows.start]), rows

    def stuck_while_lit(self, table, sensor, minutes):
        rows = self._place(table, minutes, table["Light"].to_numpy() > 0)
        return with_reading(table, sensor, rows, table[sensor][rows.start]), rows

    def gap(self, table, minutes):
        rows = self._place(table, minutes)
        return pl.concat([table[: rows.start], table[rows.stop :]]), rows

    def dark(self, table, minutes):
        rows = self._place(table, minutes, table["Occupancy"].to_numpy() == 1)
        return with_reading(table, "Light", rows, 0), rows

    def _place(self, table, length, may_start=True):
        starts = np.flatnonzero(np.broadcast_to(may_start, len(table))[: -length - 1])
        start = int(self._rng.choice(starts[starts > 0]))
        return slice(start, start + length)


def share_caught(spec, tables, places, fault, *arguments):
    caught = []
    for table in tables:
        usual, times = exceptions(spec, table), table["date"].to_numpy()
        for _ in range(places):
            faulty, rows = fault(table, *arguments)
            new = np.concatenate(list(map(np.setdiff1d, exceptions(spec, faulty), usual)))
            first, last = times[rows.start] - MARGIN, times[rows.stop - 1] + MARGIN
            caught.append(((first <= new) & (new <= last)).any())
    return f"{np.mean(caught):.0%}"


def print_alarms(spec_file, folder):
    spec, rows = read_spec(spec_file), []
    for name in TEST_FILES:
        table = read(folder / name)
        found = exceptions(spec, table)
        checked = harness.ltlkit("check", spec_file, folder / name, limit=60)
        assert [rule["exceptions"] for rule in checked["results"]] == list(map(len, found)), checked
        hours = [np.unique(times.astype("datetime64[h]")) for times in found]
        alarmed = len(np.unique(np.concatenate(hours)))
        by_rule = (f"{r.name} {len(h)}" for r, h in zip(spec.rules, hours, strict=True) if len(h))
        rows.append([name, table["date"].dt.truncate("1h").n_unique(), alarmed, ", ".join(by_rule)])
    total, alarmed = (sum(row[column] for row in rows) for column in (1, 2))
    rows.append(["both", total, f"{alarmed} ({alarmed / total:.1%})", ""])
    harness.print_table(["file", "hours", "alarmed", "by rule"], rows)


def print_faults(spec, folder, places):
    faults = Faults(read(folder / "datatraining.txt"))
    setting = spec, [read(folder / name) for name in TEST_FILES], places
    in_a_sensor = {
        "spike of the whole span": (faults.spike, 1),
        "spike of a quarter of it": (faults.spike, 0.25),
        "stuck for 4 h": (faults.stuck, 240),
        "stuck for 4 h, from a lit minute": (faults.stuck_while_lit, 240),
        "stuck for 1 h": (faults.stuck, 60),
    }
    rows = [
        [name, *(share_caught(*setting, fault, sensor, size) for sensor in SENSORS)]
        for name, (fault, size) in in_a_sensor.items()
    ]
    harness.print_table(["caught", *SENSORS], rows)
    print("a gap of 5 min:", share_caught(*setting, faults.gap, 5))
    print("dark for 10 min while occupied:", share_caught(*setting, faults.dark, 10))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--places", type=int, default=10, help="for each fault and test file")
    parser.add_argument("--spec", type=Path, help="judge this spec, and learn none")
    arguments = parser.parse_args()
    folder = arguments.data / "real" / "occupancy"
    with tempfile.TemporaryDirectory() as scratch:
        spec_file = arguments.spec or Path(scratch) / "office.ltl"
        if not arguments.spec:
            run = harness.ltlkit("learn", folder / "datatraining.txt", "-o", spec_file, limit=300)
            assert "error" not in run, run
            print(f"learned in {run['process']:.1f} s and {run['megabytes']:.0f} MB:")
        print(spec_file.read_text())
        print_alarms(spec_file, folder)
        print_faults(read_spec(spec_file), folder, arguments.places)


if __name__ == "__main__":
    main()
