"""Mining a log in which some cases deviate: `--confidence`, `--noisy`, and `--outputs`."""

import pytest

import ltlkit
from ltlkit import InputError, Sample

LOG = Sample.of(unlabelled=["order;pay", "order;ship;pay"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"confidence": 0}, "--confidence must be a share above 0 and at most 1"),
        ({"confidence": 95}, "such as 0.95, not 95"),
        ({"confidence": float("nan")}, "not nan"),
        ({"confidence": 0.9, "noisy": True}, "--confidence says how often a rule may fail"),
        ({"confidence": 0.9, "max_loss": 0.1}, "--confidence does not go with --max-loss"),
        ({"confidence": 0.9, "learner": "likely"}, "or use rules"),
        ({"outputs": "pay,shp"}, "--outputs shp: .* no such atom or signal; did you mean .?ship"),
        ({"outputs": "pay", "template": "F ?a"}, "--outputs does not go with --template"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        ltlkit.learn(LOG, **options)


@pytest.mark.parametrize("options", [{"confidence": 0.9}, {"outputs": "a"}])
def test_options_of_mining_are_refused_beside_negative_traces(options):
    with pytest.raises(InputError, match="has negative ones; leave those out, or the flag"):
        ltlkit.learn(Sample.of(["a"], ["b"]), **options)
