"""Time columns: the order that they give, and the time between steps."""

import time
from datetime import UTC, date, datetime, timedelta, timezone
from random import Random

import numpy as np
import pandas as pd
import polars as pl
import pytest

from ltlkit import InputError, read_traces

DAY = 86_400


def log(times):
    return pl.DataFrame({"time": times, "event": [f"e{n}" for n in range(len(times))]})


def order(source, **flags):
    return [int(min(step)[1:]) for step in read_traces(source, **flags)[0].steps]


def gaps(source, **flags):
    ticks, per_second = read_traces(source, **flags).measures.instants()
    assert ticks.dtype == np.int64
    return [gap / per_second for gap in np.diff(ticks).tolist()]


EARLIER_AND_LATER = [
    ("2024-01-01T00:00:00", "9999-12-31T00:00:00", 2_913_173 * DAY),
    ("0001-01-01 00:00:00", "2024-01-01 00:00:00", 738_885 * DAY),
    ("1600-01-01T02:00:00+02:00", "1600-01-01T01:00:00Z", 3600),
    ("2024-01-01T00:00:00.000000001", "2024-01-01T00:00:00.000000002", 1e-9),
    ("9999-01-01T00:00:00.0000001", "9999-01-01T00:00:00.0000002", 1e-7),
    ("1 Mar 2024 10:00:00,0000001", "1 March 2024 10:00:00,0000002", 1e-7),
    ("Sun Oct 27 2024 02:30:00 GMT+0200", "Sun Oct 27 2024 02:10:00 GMT+0100 (CET)", 2400),
    ("2024-10-27 02:30 UTC+02:00", "2024-10-27 02:10 UTC+01:00", 2400),
    ("2024-07-01 10:00:00 CEST", "2024-07-01 12:00:00 CEST", 7200),
    ("2024-07-01 10:00:00 IST", "2024-07-01 12:00:00 IST", 7200),
    ("Sun Oct 27 02:30:00 CEST 2024", "Sun Oct 27 02:10:00 CET 2024", 2400),
    ("Wed Oct 10 20:19:24 +0000 2018", "Wed Oct 10 20:19:24 -0130 2018", 5400),
    ("31/Oct/2000:23:59:00 -0700", "01/Nov/2000:00:01:00 -0700", 120),
    ("Tue, 31 Dec 2024 23:59:00 GMT", "Wed, 1 Jan 2025 00:01:00 GMT", 120),
    ("March 1st, 2024 at 12:30 AM", "March 1st, 2024 at 1 p.m.", 45_000),
    ("2024-01-01", "2024-01-01 10:00", 36_000),
    ("2024-01-01; 09:00", "2024-01-01; 10:00", 3600),
    ("2024/01/31", "2024/2/1", DAY),
    ("20240131T235900Z", "20240201T000100Z", 120),
    ("31.01.2024", "1.2.2024", DAY),
    ("02.01.2024", "01.02.2024", 30 * DAY),
    ("1/31/2024 11:59 PM", "2/1/2024 12:01 AM", 120),
    ("31-Dec-99", "01-Jan-00", DAY),
    ("31-Dec-68", "01-Jan-69", DAY),
    ("12.2023", "01.2024", 31 * DAY),
    ("2023-12", "2024-01", 31 * DAY),
    ("Dec 2023", "Jan 2024", 31 * DAY),
    ("30.10", "01.11", 2 * DAY),
    ("Mar 31 23:59:00", "Apr  1 00:01:00", 120),
    ("9:30", "10:00:01", 1801),
    ("11:00 AM", "1:00 PM", 7200),
    ("9h30m00s", "10h00m01.5s", 1801.5),
    ("09:59.5", "10:00.0", 0.5),
    ("23:00:00", "1 day, 1:00:00", 7200),
    ("9:00:00", "40800000000:00:00", 1_700_000_000 * DAY - 32_400),
    ("9", "10", 1),
    ("1.24", "12.23", 10.99),
    ("0.2024", "1.2023", 0.9999),
    ("0.1", "0.30000000000000004", 0.2),
    ("-1.5", "1e-3", 1.501),
    ("1700000000.000000001", "1700000000.000000002", 1e-9),
]


@pytest.mark.parametrize(("earlier", "later", "seconds"), EARLIER_AND_LATER)
def test_two_times_are_ordered_and_measured(earlier, later, seconds):
    assert order(log([earlier, later])) == [0, 1]
    assert order(log([later, earlier]), time="time") == [1, 0]
    assert gaps(log([later, earlier]), time="time") == [seconds]


@pytest.mark.parametrize(
    "times",
    [
        ["17/06/11", "17/06/12"],
        ["01/02/2024", "01/03/2024"],
        ["Feb 28 10:00", "Mar 1 10:00"],
        ["9:10", "45:10"],
        [str(10**30), str(10**30 + 1)],
    ],
)
def test_an_order_may_be_certain_where_distances_are_not(times):
    assert order(log(times)) == [0, 1]
    with pytest.raises(InputError, match=r"--time-format|too large"):
        gaps(log(times))


@pytest.mark.parametrize("days", [("17/06/30", "17/07/01"), ("30/06/17", "01/07/17")])
def test_short_years_keep_an_order_that_is_plausible(days):
    frame = log([f"{days[0]} 23:59:00", f"{days[1]} 00:01:00"])
    assert (order(frame), gaps(frame)) == ([0, 1], [120])


def test_a_format_with_no_year_leaves_february_open():
    with pytest.raises(InputError, match="differ in the time between rows"):
        gaps(log(["Feb 28", "Mar 1", "Mar 1"]), time_format="%b %d")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["Dec 31 23:59:00", "Jan 1 00:01:00"], "has no year.*--time-format"),
        (["17/07/01", "17/06/30"], "--time-format"),
        (["12.2023", "1.2024"], "--time-format"),
        (["12.23", "01.24"], "month or week.*--time-format"),
        (["01.24", "06.21"], "month or week.*--time-format"),
        (["52.23", "01.24"], "month or week.*--time-format"),
        (["52.2023", "1.2024"], "month or week.*--time-format"),
        (["52.2023", "01.2024"], "month or week.*--time-format"),
        (["2024.9", "2024.10"], "--time-format"),
        (["2024-01-01 10:00 IST", "2024-01-01 11:00 CET"], "unknown time zone"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], "mix local times"),
        (["2024-01-01 10:00", "2024-02-30 10:00"], ":1: .*is no time"),
        (["2024-01-01 10:00", "2024-01-01 25:00"], ":1: .*is no time"),
        ([None, "2024-01-01"], "an empty cell is no time"),
        (["1.5", "soon"], ":1: .*is no time"),
    ],
)
def test_doubtful_times_are_refused(times, message):
    with pytest.raises(InputError, match=message):
        read_traces(log(times))


@pytest.mark.parametrize(
    ("format", "earlier", "later", "seconds"),
    [
        ("%y/%m/%d", "17/06/30", "17/07/01", DAY),
        ("%m.%y", "12.23", "01.24", 31 * DAY),
        ("%V.%G", "52.2023", "1.2024", 7 * DAY),
        ("%W.%Y", "9.2024", "10.2024", 7 * DAY),
        ("%S.%f", "01.24", "12.23", 10.99),
        ("%b %d", "Feb 29", "Mar 1", DAY),
        ("%Y%m%d", 20240131, 20240201, DAY),
        ("%H:%M:%S.%f", "10:00:00.0000001", "10:00:00.0000002", 1e-7),
        ("%d/%m/%Y %H:%M %Z", "27/10/2024 02:30 CEST", "27/10/2024 02:10 CET", 2400),
    ],
)
def test_a_format_settles_it(format, earlier, later, seconds):
    assert order(log([later, earlier]), time="time", time_format=format) == [1, 0]
    assert gaps(log([later, earlier]), time="time", time_format=format) == [seconds]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "America/Chicago"])
def test_the_machines_zone_does_not_matter(zone):
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", zone)
            time.tzset()
            assert order(log(["2024-07-01 12:00:00 CEST", "2024-07-01 10:00:00 CEST"])) == [1, 0]
    finally:
        time.tzset()


@pytest.mark.parametrize(
    "spell",
    [
        datetime.isoformat,
        lambda t: f"{t:%a %b %d} {t.year:04} {t:%H:%M:%S GMT%z}",
        lambda t: f"{t.day}.{t.month}.{t.year:04} {t:%I:%M:%S %p %z}",
    ],
)
def test_random_times_agree_with_python(spell):
    random, start = Random(1), datetime(1, 1, 3, tzinfo=UTC)
    zones = [timezone(timedelta(minutes=minutes)) for minutes in range(-720, 721, 45)]
    times = [
        (start + timedelta(seconds=random.randrange(3_652_000 * DAY))).astimezone(zone)
        for zone in random.choices(zones, k=200)
    ]
    frame = log([spell(moment) for moment in times])
    assert order(frame) == sorted(range(len(times)), key=times.__getitem__)
    assert gaps(frame) == [gap.total_seconds() for gap in np.diff(sorted(times))]


def test_far_years_in_every_container(write):
    times = ["9999-12-31T00:00:00", "1500-01-01T00:00:00", "2024-01-01T00:00:00"]
    events = "".join(
        f'<event><string key="concept:name" value="e{n}"/><date key="time" value="{at}"/></event>'
        for n, at in enumerate(times)
    )
    for source in (
        write("t.csv", log(times).write_csv()),
        write("t.xes", f"<log><trace>{events}</trace></log>"),
        log([datetime.fromisoformat(at) for at in times]),
        log([date.fromisoformat(at[:10]) for at in times]),
        pd.DataFrame({"time": np.array(times, "datetime64[s]"), "event": ["e0", "e1", "e2"]}),
    ):
        assert order(source, time="time") == [1, 2, 0]
        assert gaps(source, time="time") == [191_387 * DAY, 2_913_173 * DAY]


def test_a_duration_too_long_for_python():
    frame = log(pl.Series([1_700_000_000 * DAY * 1000, 0]).cast(pl.Duration("ms")))
    assert order(frame) == [1, 0]
    with pytest.raises(InputError, match="duration cannot be compared with a number"):
        read_traces(frame.head(1), define="long = time > 5")


def test_instants_follow_the_steps_through_files_and_filters(write):
    write("a.csv", "time,event\n2,y\n1,x\n4,z\n")
    write("b.csv", "time,event\n0.5,x\n0.75,z\n")
    sample = read_traces(["a.csv", "b.csv"], ignore="y")
    ticks, per_second = sample.take([1, 0]).measures.instants()
    assert (ticks.tolist(), per_second) == ([50, 75, 100, 400], 100)
    write("c.csv", "event\nx\n")
    with pytest.raises(InputError, match=r"c\.csv: the steps have no times; give --time"):
        read_traces(["a.csv", "c.csv"]).measures.instants()


def test_a_time_of_day_takes_its_date(write):
    write("t.csv", "Date,Time,event\n2024-01-02,01:00,e0\n2024-01-01,23:00,e1\n")
    assert gaps("t.csv") == [7200]


def test_no_time_column_is_passed_over_in_silence(run, write):
    write("t.csv", "time,event\n5 mai 2024,a\n4 mai 2024,b\n")
    assert "--time-format can say how to read it. The rows are not" in run("check a t.csv").err
    write("u.csv", "Start Timestamp,Complete Timestamp,event\n2024-01-02,2024-01-03,a\n")
    assert "--time sorts them by one of Start Timestamp, Complete" in run("check a u.csv").err
