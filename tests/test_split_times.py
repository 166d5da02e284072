"""A time that is spread over several columns loses none of its parts in silence."""

import re

import pytest

from ltlkit import InputError, check, read_traces


@pytest.fixture
def read(tmp_path, caplog):
    """Read a table of two events, a and b, given its other columns."""
    caplog.set_level("INFO", "ltlkit")

    def read(header, first, second, **options):
        path = tmp_path / "log.csv"
        path.write_text(f"{header},event\n{first},a\n{second},b\n")
        return read_traces(path, **options)

    return read


@pytest.mark.parametrize(
    ("header", "first", "second", "options", "hours"),
    [
        ("Day,Time", "1,10:00", "3,11:00", {}, 49),
        ("Day,Time", "59,10:00:00", "60,11:00:00", {}, 25),
        ("Due,Time", "28.02.2024,10:00", "01.03.2024,11:00", {}, 49),
        ("Date,Time", "20240301,100000", "20240303,110000", {"time": "Time"}, 49),
    ],
)
def test_the_suggested_format_works(read, header, first, second, options, hours):
    with pytest.raises(InputError, match="for both") as refusal:
        check("F[0,1d] b", read(header, first, second, **options))
    format = re.search("as in '(.*?)'", str(refusal.value))[1]
    sample = read(header, first, second, time_format=format, **options)
    assert check(f"F[{hours}h,{hours}h] b", sample)


@pytest.mark.parametrize(
    "rows", [("Day,Time", "Mon,10:00", "Wed,11:00"), ("Month,Day,Time", "2,28,10:00", "3,1,11:00")]
)
def test_no_format_is_suggested_where_none_would_do(read, rows):
    with pytest.raises(InputError, match="join the columns"):
        check("F[0,1d] b", read(*rows))


def test_a_format_for_the_day_alone_does_not_drop_the_month(read):
    with pytest.raises(InputError, match="column Month"):
        read("Month,Day,Time", "2,28,10:00", "3,1,11:00", time_format="%d %H:%M")
    one_month = read("Month,Day,Time", "3,1,10:00", "3,2,11:00", time_format="%d %H:%M")
    assert check("F[25h,25h] b", one_month)


def test_seconds_that_the_dates_outrun_are_no_elapsed_time(read):
    options = {"time": "Time", "time_format": "s"}
    with pytest.raises(InputError, match="column Date"):
        check("F[0,1d] b", read("Date,Time", "2024-03-01,36000", "2024-03-09,37000", **options))
    over_midnight = read("Date,Time", "2024-03-01,36000", "2024-03-02,37000", **options)
    assert check("F[1000s,1000s] b", over_midnight)


@pytest.mark.parametrize(
    ("column", "first", "second", "warns"),
    [
        ("zone", "+02:00", "+01:00", True),
        ("Time Zone", "CEST", "CET", True),
        ("tz", "Europe/Paris", "Asia/Tokyo", True),
        ("tz", "CET", "CET", False),
        ("zone", "kitchen", "hall", False),
        ("offset", "1200", "1300", False),
    ],
)
def test_a_column_of_zones_gets_a_warning(read, caplog, column, first, second, warns):
    rows = f"time,{column}", f"2024-10-27 02:30,{first}", f"2024-10-27 02:10,{second}"
    read(*rows, ignore=[column])
    assert "may hold the zone" not in caplog.text
    read(*rows)
    assert ("may hold the zone" in caplog.text) == warns


def test_naming_the_date_warns_of_the_time_of_day(read, caplog):
    rows = "Start Date,Start Time", "2024-03-01,10:00", "2024-03-01,18:00"
    assert check("F[8h,8h] b", read(*rows, time="Start Time"))
    assert "not used" not in caplog.text
    read(*rows, time="Start Date")
    assert "give --time 'Start Time'" in caplog.text


def test_the_day_is_not_suggested_as_the_case(read, caplog):
    read("Datum,Time", "01.03.2024,10:00", "02.03.2024,09:00")
    assert "taking the day" in caplog.text
    assert "--case" not in caplog.text


def test_a_column_that_is_named_after_a_clock_does_not_count_seconds(run, write):
    write("t.csv", "hhmm,a\n959,0\n1001,1\n")
    command = "check 'F[0,1min] a' t.csv --time hhmm"
    refused = run(command)
    assert refused.code == 2 and "--time-format %H%M" in refused.err
    assert run(f"{command} --time-format %H%M").code == 1
