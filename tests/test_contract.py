import pytest

from ltlkit import Candidate, parse
from ltlkit.testing import LearnerContract


class TestExact(LearnerContract):
    learner = "exact"


class TestMaxSat(LearnerContract):
    learner = "maxsat"


class TestRobust(LearnerContract):
    learner = "robust"


class TestSearch(LearnerContract):
    learner = "search"


class TestLikely(LearnerContract):
    learner = "likely"


def test_the_contract_catches_a_false_claim():
    class Boastful:
        supports = frozenset()

        def learn(self, problem):
            yield Candidate(parse("F a"), minimal=True)

    contract = LearnerContract()
    contract.learner = Boastful
    with pytest.raises(AssertionError, match="claimed an invalid formula"):
        contract.test_what_it_claims_to_have_proved_is_true()
