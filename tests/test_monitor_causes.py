"""An exception says in English what was missing, and quotes only what the rule has."""

import pytest

import ltlkit


@pytest.mark.parametrize(
    ("rule", "events", "cause"),
    [
        ("!b W a", "b", "`b` held, but no `a` came before"),
        ("F b -> (!b U a)", "ba", "`b` held, but no `a` came before"),
        ("!b & G(X b -> a)", "acb", "`b` held, but no step just before had `a`"),
        (
            "(!b W a) & G(b -> WX(!b W a))",
            "abb",
            "`b` held, but no `a` came since the last `b` or the start",
        ),
        ("F a -> F b", "a", "`a` held, but no `b` came before or after"),
        ("F a -> G !b", "ba", "`a` held, but `b` occurred in the same trace"),
        ("F a -> G c", "ba", "`a` held, but the trace did not satisfy `G c`"),
        ("G(a -> !X F a)", "aa", "`a` held, but it occurred again"),
        ("G(a -> !X b)", "ab", "`a` held, but the next step had `b`"),
        ("G(a -> G !b)", "acb", "`a` held, but `b` occurred then or later"),
        (
            "G(a -> X(!a U b))",
            "aab",
            "`a` held, but no `b` followed before the next `a` or the end",
        ),
        (
            "G(a -> F b) & (!b W a)",
            "b",
            "`a` held, but no `b` followed; or `b` held, but no `a` came before",
        ),
        ("F G a", "ab", "the last step lacked `a`"),
        ("F a & G(a -> !X F a)", "aa", "no `a` followed; or `a` held, but it occurred again"),
        ("G !a", "a", "`a` was true"),
        ("F a", "b", "no `a` followed"),
    ],
)
def test_the_cause_is_in_english(rule, events, cause):
    monitor = ltlkit.Monitor(rule)
    found = [one for event in events for one in monitor.step({"case": "1", "event": event})]
    [only] = [*found, *monitor.close()]
    assert str(only).endswith(f" Here {cause}.")
