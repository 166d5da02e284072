"""What the values of a time column are: a bound in time gets the right gaps, or is refused."""

import pickle
from datetime import UTC, datetime, timedelta, timezone
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from ltlkit import InputError, check, read_traces
from ltlkit.io.formats.tables.table import Table
from ltlkit.io.formats.tables.times.cells import Cells
from ltlkit.io.formats.tables.times.decision import decide
from tests.test_formats import workbook
from tests.test_times import DAY, gaps, order


def log(columns):
    rows = len(next(iter(columns.values())))
    return pl.DataFrame({**columns, "event": [f"e{n}" for n in range(rows)]})


@pytest.mark.parametrize(
    ("name", "earlier", "later", "seconds"),
    [
        ("date", 20240301, 20240331, 30 * DAY),
        ("date", 20240301.0, 20240331.0, 30 * DAY),
        ("orderDate", "20240228", "20240301", 2 * DAY),
        ("Datum", 31012024, 13022024, 13 * DAY),
        ("date", 240305, 240307, 2 * DAY),
        ("date", 202401, 202403, 60 * DAY),
        ("time", 202403051059, 202403051101, 120),
        ("timestamp", 20240305101559, 20240305101601, 2),
        ("time", "20240305101559.999", "20240305101600.001", 0.002),
        ("time", 20240305101559999, 20240305101600001, 0.002),
        ("time", "240305 101559", "240305 101601", 2),
        ("time", "081109 235959", "081110 000001", 2),
        ("time", "20240305 1015", "20240306 1016", DAY + 60),
        ("time", "23.58.59", "23.59.01", 2),
        ("time", "-00:00:05", "00:00:01", 6),
        ("time", "-0:00:05.25", "-0:00:01.5", 3.75),
        ("time", "-1 day, 23:59:55", "+0:00:01", 6),
        ("time", "36:00:00 (total)", "37:00:00 (total)", 3600),
        ("time", "-1m30s", "-5s", 85),
        ("time", "2024-10-27 02:30:00 (CEST)", "2024-10-27 02:10:00 (CET)", 2400),
        ("time", "2024-10-27 02:30 (UTC+2)", "2024-10-27 02:10 (GMT+01:00)", 2400),
        ("time", "2024-03-01 10:00 (Fri)", "2024-03-02 10:00 (SAT)", DAY),
        ("time", "2024-03-01T10:00[Europe/Paris]", "2024-03-01T09:30[Europe/London]", 1800),
        ("time", "2024-03-31 01:30 Europe/Paris", "2024-03-31 03:30 Europe/Paris", 3600),
        ("time", "2024-03-01T10:00:00Z[UTC]", "2024-03-01T10:00:01-01:00[Etc/GMT+1]", 3601),
        ("time", "10:00[Europe/Paris]", "10:30[Europe/Paris]", 1800),
        ("time", "2024-03-01 10:00 HKT", "2024-03-01 03:00 UTC", 3600),
        ("hours", 1.0, 2.5, 5400),
        ("elapsedMillis", 0, 1500, 1.5),
        # Plain seconds
        ("time", 0, 20240301, 20240301),
        ("time", 45354, 45355, 1),
        ("time", 45354.001, 45354.013, 0.012),
        ("time_of_day", 3600, 7200, 3600),
        ("seconds_of_day", 3600, 7200, 3600),
        ("timestamp", 0.0, 45354.375, 45354.375),
        ("timestamp", 1700000000, 1700000060, 60),
        ("date", 1701011200, 1701011300, 100),
    ],
)
def test_a_column_is_read_as_what_it_is(name, earlier, later, seconds):
    assert order(log({name: [later, earlier]}), time=name) == [1, 0]
    assert gaps(log({name: [later, earlier]}), time=name) == [seconds]
    assert gaps(log({name: [earlier, later]}), time=name) == [seconds]


@pytest.mark.parametrize(
    ("name", "times", "format", "seconds"),
    [
        ("timestamp", [45354.375, 45354.4166666667], "d", 3600),
        ("time", [45354.375, 45354.4166666667], "d", 3600),
        ("date", [45354, 45356], "d", 2 * DAY),
        ("day", [1, 3], "d", 2 * DAY),
        ("time_min", [0, 2], "min", 120),
        ("ms_since_boot", [0, 500], "ms", 0.5),
        ("time", [1700000000000, 1700000000500], "ms", 0.5),
        ("time", [1700000000000000, 1700000000500000], "us", 0.5),
        ("time", [20240301, 20240331], "%Y%m%d", 30 * DAY),
        ("time", [10159, 100201], "%H%M%S", 9 * 3600 + 2),
        ("time", ["0959", "1001"], "%H%M", 120),
        ("date", [2024030523, 2024030601], "%Y%m%d%H", 7200),
        ("date", [201203, 201204], "%Y%m", 31 * DAY),
    ],
)
def test_numbers_that_may_not_be_seconds_are_sorted_but_not_measured(name, times, format, seconds):
    frame = log({name: times})
    assert order(frame, time=name) == [0, 1]
    with pytest.raises(InputError, match=rf"--time-format .*{format}\b"):
        gaps(frame, time=name)
    assert gaps(frame, time=name, time_format=format) == [seconds]


def test_a_missed_deadline_in_compact_dates_is_violated(run, write):
    write("t.csv", "date,event\n20240301,order\n20240331,pay\n")
    assert run("check 'G(order -> F[0,2d] pay)' t.csv").code == 1
    assert run("""check 'G(pay -> date > "2024-03-15")' t.csv""").code == 0
    write("app.log", "240305 101559 order\n240307 101600 pay\n")
    pattern = r"--pattern '(?P<time>\d+ \d+) (?P<event>\w+)'"
    assert run(f"check 'G(order -> F[0,2d] pay)' app.log {pattern}").code == 1
    assert run(f"check 'G(order -> F[0,49h] pay)' app.log {pattern}").code == 0


DAYS, CLOCKS = ["2024-03-01", "2024-03-02"], ["23:59:59", "00:00:01"]


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        *(({day: DAYS, "Time": CLOCKS}, {}) for day in ("Day", "Datum", "Event Date", "log_date")),
        ({"Date": [20240301, 20240302], "Time": CLOCKS}, {}),
        ({"Day": ["Fri", "Sat"], "Date": DAYS, "Time": CLOCKS}, {}),
        ({"Date": DAYS, "Time": ["23.59.59", "00.00.01"]}, {}),
        ({"Date": DAYS, "Time": ["23.59.59", "00.00.01"]}, {"time_format": "%H.%M.%S"}),
        ({"Date": DAYS, "Time": [235959, 1]}, {"time_format": "%H%M%S"}),
        ({"Date": DAYS, "Time": ["23:59:59[Asia/Tokyo]", "00:00:01[Asia/Tokyo]"]}, {}),
        ({"Day": [59, 60], "Time": CLOCKS}, {"time_format": "%j %H:%M:%S"}),
        ({"Tag": DAYS, "Time": CLOCKS}, {"time_format": "%Y-%m-%d %H:%M:%S"}),
        (
            {"End Date": DAYS[::-1], "Start Date": DAYS, "Start Time": CLOCKS},
            {"time": "Start Time"},
        ),
    ],
)
def test_a_time_of_day_takes_its_day(columns, flags):
    assert (order(log(columns), **flags), gaps(log(columns), **flags)) == ([0, 1], [2])
    assert order(log(columns).reverse(), **flags) == [0, 1]
    assert gaps(log(columns).reverse(), **flags) == [2]


@pytest.mark.parametrize(
    ("day", "days", "times"),
    [
        ("Due Date", DAYS, ["10:00", "10:30"]),
        ("Tag", ["1 March 2024", "2 March 2024"], ["10:00", "10:30"]),
        ("Day", [1, 2], ["10:00", "10:30"]),
        ("Day", ["Fri", "Sat"], ["10:00", "10:30"]),
        ("Date", [45352, 45353], ["10:00", "10:30"]),
        ("Date", DAYS, ["25:00:00", "25:30:00"]),
        ("Month", [1, 2], ["10:00", "10:30"]),
        ("Date", DAYS, [3600, 5400]),
    ],
)
def test_a_day_is_not_dropped_in_silence(day, days, times):
    frame = log({day: days, "Time": times})
    assert order(frame, time="Time") == [0, 1]
    for use in gaps, lambda frame, **flags: order(frame.reverse(), **flags):
        with pytest.raises(InputError, match=f"day in the column {day}.*--time-format.*--ignore"):
            use(frame, time="Time")
    assert gaps(frame, time="Time", ignore=day) == [1800]
    assert gaps(log({day: days[:1] * 2, "Time": times}), time="Time") == [1800]


def test_the_end_of_a_day_is_a_time_of_day():
    assert gaps(log({"Date": DAYS, "Time": ["24:00", "00:01"]})) == [60]


def test_the_files_order_rules_out_a_time_of_day_with_dots():
    assert gaps(log({"time": ["15.01.24", "01.02.24"]})) == [17 * DAY]
    assert gaps(log({"Date": DAYS, "Time": ["10.11.12", "10.11.13"]})) == [DAY + 1]


@pytest.mark.parametrize("times", [["090611 124944", "290311 230427"], ["05.09.16", "05.08.56"]])
def test_the_files_order_does_not_stretch_a_trace_over_years(times):
    with pytest.raises(InputError, match="differ in the time between rows"):
        gaps(log({"time": times}))


def test_other_columns_beside_a_time_keep_their_use():
    assert check(
        "day & F[30min,30min] !day", pl.DataFrame({"day": [1, 0], "time": ["9:00", "9:30"]})
    )
    sample = read_traces(log({"Day": DAYS, "Time": CLOCKS}))
    assert check('X(Day > "2024-03-01")', sample)


def test_the_names_of_xes_win_over_their_copies():
    columns = {"case:id": [1, 1], "case:concept:name": ["p", "q"], "concept:name": ["a", "b"]}
    assert read_traces(pl.DataFrame(columns)).ids == ("p", "q")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["2024-10-27T02:30[Europe/Paris]", "2024-10-27T02:10[Europe/Paris]"], "twice or never"),
        (["2024-03-01 10:00 (Summer Time)", "2024-03-01 09:30 (Winter Time)"], "unknown time zone"),
        (["2024-03-01T10:00[Europe/Paris]", "2024-03-01T09:30[Mars/Gale]"], "unknown time zone"),
        (["10:00[Europe/Paris]", "09:30[Europe/London]"], "region with no date"),
        (["-00:00:05 UTC", "00:00:01 UTC"], "is no time"),
        (["310124 235959", "010224 000001"], "order of the rows depends"),
        (["10.11.59", "10.12.01"], "order of the rows depends"),
    ],
)
def test_rows_are_not_moved_on_a_guess(times, message):
    with pytest.raises(InputError, match=message):
        read_traces(log({"time": times}), time="time")


def test_an_hour_that_occurs_twice_is_not_measured():
    frame = log({"time": ["2024-10-27T01:30[Europe/Paris]", "2024-10-27T02:10[Europe/Paris]"]})
    assert order(frame) == [0, 1]
    with pytest.raises(InputError, match=r":1: .*twice or never"):
        gaps(frame)


@pytest.mark.parametrize("flags", [{}, {"time_format": "%Y-%m-%d %H:%M %Z"}])
def test_only_a_known_zone_is_compared_with_another(flags):
    def is_late(time, limit):
        frame = log({"time": [f"2024-03-01 {time}"]})
        return bool(check("late", read_traces(frame, define=f'late = time > "{limit}"', **flags)))

    assert is_late("10:00 HKT", "2024-03-01 01:59Z")
    assert not is_late("10:00 HKT", "2024-03-01 02:01Z")
    assert is_late("10:00 IST", "2024-03-01 09:59 IST")
    for time, limit in ("IST", "Z"), ("IST", ""), ("UTC", " IST"):
        with pytest.raises(InputError, match="time zone IST is unknown"):
            is_late(f"10:00 {time}", f"2024-03-01 09:00{limit}")


@pytest.mark.parametrize("style", ["h:mm:ss", "[h]:mm:ss"])
@pytest.mark.parametrize(
    ("days", "seconds"),
    [
        ([-5 / DAY, 1 / DAY], [6]),
        ([0.5, 0.999999999], [DAY / 2]),
        ([0.99, 1, 1.01], [864, 864]),
        ([0.25, 0.5], [DAY / 4]),
    ],
)
def test_a_workbook_does_not_wrap_times_at_midnight(write, style, days, seconds):
    def add_times(book, sheet):
        sheet.write_column("B2", days, book.add_format({"num_format": style}))

    rows = [["event", "time"], *([f"e{n}"] for n in range(len(days)))]
    path = write("t.xlsx", workbook(rows, add_times))
    assert (order(path, time="time"), gaps(path)) == (list(range(len(days))), seconds)


def test_the_advice_for_minutes_and_seconds_works():
    frame = log({"time": ["45:10", "46:20"]})
    with pytest.raises(InputError, match="--time-format '%M:%S'"):
        check("F[0,70s] e1", frame)
    assert check("F[0,70s] e1", read_traces(frame, time_format="%M:%S"))


def test_a_decision_reads_further_rows_as_it_read_the_first():
    def rows(*times):
        return Table("stream", {"time": pl.Series(times)})

    def decided(*times):
        return pickle.loads(pickle.dumps(decide(Cells(rows(*times), "time"), None)[0]))

    def days(decision, *times):
        found = decision.read(rows(*times)).values()
        return [str(np.datetime64(int(one.split()[0][0]) // DAY, "D")) for one in found]

    assert days(decided("13/01/2024"), "01/02/2024") == ["2024-02-01"]
    assert days(decided("2024-01-13T10:00:00"), "1 Feb 2024") == ["2024-02-01"]
    undecided = decided("01/01/2024")
    assert days(undecided, "01/02/2024") == ["2024-02-01", "2024-01-02"]
    assert days(undecided, "01/13/2024") == ["2024-01-13"]
    for first, later in [
        ("13/01/2024", "01/14/2024"),
        ("2024-01-13", "01/02/03"),
        ("2024-01-13 10:00Z", "2024-01-13 11:00"),
        ("2024-01-13 10:00 IST", "2024-01-13 11:00 CET"),
        ("17", "10:00"),
    ]:
        with pytest.raises(InputError, match="stream:1: column time"):
            decided(first).read(rows(later))


def in_one_column(name, format):
    return lambda time, rng: {name: time.strftime(format)}


def in_two_columns(day, day_format, clock_format):
    return lambda time, rng: {day: time.strftime(day_format), "Time": time.strftime(clock_format)}


def in_a_zone(format):
    def spell(time, rng):
        region = rng.choice(["Europe/Paris", "America/New_York", "Asia/Hong_Kong", "Asia/Kolkata"])
        return {"time": time.astimezone(ZoneInfo(region)).strftime(format).replace("@", region)}

    return spell


def as_a_count(name, seconds_each, start=datetime(1970, 1, 1, tzinfo=UTC)):
    def spell(time, rng):
        return {
            name: f"{(time - start).total_seconds() / seconds_each:.10f}".removesuffix(
                ".0" + "0" * 9
            )
        }

    return spell


def with_an_offset(time, rng):
    return {
        "time": time.astimezone(timezone(timedelta(minutes=15 * rng.randint(-48, 48)))).isoformat()
    }


ALWAYS_READ = [
    with_an_offset,
    in_one_column("time", "%Y-%m-%dT%H:%M:%SZ[UTC]"),
    in_one_column("timestamp", "%Y%m%d%H%M%S"),
    in_one_column("time", "%Y%m%d %H%M%S"),
    in_one_column("date", "%d.%m.%Y %H:%M:%S"),
    in_one_column("time", "%b %d, %Y %I:%M:%S %p"),
    in_two_columns("Event Date", "%Y-%m-%d", "%H:%M:%S"),
    in_two_columns("Day", "%Y%m%d", "%I:%M:%S %p"),
    in_a_zone("%Y-%m-%dT%H:%M:%S%z[@]"),
    as_a_count("time_ms", 1e-3),
]
MAY_BE_REFUSED = [
    *(in_one_column("time", f"{day} %H:%M:%S") for day in ("%d/%m/%Y", "%m/%d/%Y", "%y-%m-%d")),
    in_one_column("time", "%y%m%d %H%M%S"),
    in_one_column("timestamp", "%y%m%d%H%M%S"),
    in_two_columns("Datum", "%d.%m.%Y", "%H.%M.%S"),
    in_two_columns("Date", "%m/%d/%Y", "%H%M%S"),
    in_two_columns("Tag", "%d %B %Y", "%H:%M:%S"),
    in_two_columns("Day", "%j", "%H:%M:%S"),
    in_a_zone("%Y-%m-%d %H:%M:%S (%Z)"),
    in_a_zone("%Y-%m-%dT%H:%M:%S[@]"),
    as_a_count("time", 1),
    as_a_count("time", 1e-3),
    as_a_count("timestamp", 1e-6),
    as_a_count("timestamp", DAY, datetime(1899, 12, 30, tzinfo=UTC)),
    as_a_count("day", DAY),
]


@pytest.mark.parametrize("number", range(len(ALWAYS_READ + MAY_BE_REFUSED)))
def test_however_two_instants_are_spelt_their_gap_is_right_or_refused(number, pairs=12):
    rng, spell = Random(number), (ALWAYS_READ + MAY_BE_REFUSED)[number]
    for _ in range(pairs):
        earlier = datetime(2001, 1, 1, tzinfo=UTC) + timedelta(seconds=rng.randrange(11_000 * DAY))
        gap = rng.randint(1, rng.choice([60, 3600, DAY, 3 * DAY, 90 * DAY]))
        rows = [spell(earlier, rng), spell(earlier + timedelta(seconds=gap), rng)]
        frame = log({name: [row[name] for row in rows] for name in rows[0]})
        time = [*rows[0]][-1]
        try:
            found = order(frame, time=time), gaps(frame, time=time)
        except InputError as error:
            assert spell in MAY_BE_REFUSED, rows
            assert "--time-format" in str(error) or "offset" in str(error)
        else:
            assert found == ([0, 1], [gap]), rows
