"""The short way for a single row gives what a batch does."""

import pytest

from ltlkit import Monitor


@pytest.mark.parametrize("values", [[1, True, 1], [True, 1, True]])
def test_equal_values_that_are_spelt_differently_are_told_apart(values):
    monitor = Monitor('G(x != "true")')
    monitor.step({"x": "word"})
    assert [bool(monitor.step({"x": x})) for x in values] == [x is True for x in values]
