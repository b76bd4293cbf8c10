"""A quick seeded part of `tests.states.attack`."""

import pytest

from tests.states.attack import attack


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_random_problems(seed):
    outcomes = attack(seed)
    assert [kind for kind, _ in outcomes if kind == "wrong"] == []
    assert len(outcomes) == 2
