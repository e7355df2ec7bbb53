"""The checker and settlement were written apart, and must agree however a machine behaves."""

import pytest

from tests.checker.histories import History


@pytest.mark.full
@pytest.mark.parametrize("seed", [*range(8), 80, 111, 120])
def test_the_checker_finds_nothing_in_settlements_answer_to_a_random_history(seed):
    history = History(seed).settled()
    assert history.statements
    assert history.faults() == []
