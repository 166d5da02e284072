"""A monitor reads dates without a year, as syslog writes them."""

import pytest

import ltlkit


@pytest.mark.parametrize("reading", [{}, {"time_format": "%b %d %H:%M:%S"}])
def test_deadlines_pass_by_dates_without_a_year(reading, caplog):
    monitor = ltlkit.Monitor("G(ask -> F[0,10s] answer)", **reading)
    assert not monitor.step({"case": "a", "event": "ask", "time": "Feb 28 23:59:55"})
    assert not monitor.step({"case": "b", "event": "ask", "time": "Feb 29 00:00:05"})
    [late] = monitor.step({"case": "b", "event": "answer", "time": "Feb 29 00:00:06"})
    assert (late.trace, late.time) == ("a", "--02-28T23:59:55")
    assert "the dates have no year" in caplog.text
