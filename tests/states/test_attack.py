"""A quick seeded part of `tests.states.attack`."""

import pytest

from tests.states import attack_hard
from tests.states.attack import attack


@pytest.mark.parametrize("seed", [1, 2, 5])
@pytest.mark.slow
def test_random_problems(seed):
    outcomes = attack(seed)
    assert [kind for kind, _ in outcomes if kind == "wrong"] == []
    assert len(outcomes) == 2


@pytest.mark.parametrize("seed", range(4))
def test_random_hard_problems(seed):
    assert attack_hard.attack(seed)[1] in ("right", "warned")
