"""Counts of equilibria against exact oracles, on 10,000 random members of each size."""

import pytest
from support import populations


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_competition(n, by_hand):
    populations.assert_agreement(*populations.competition(n, by_hand, 10_000))


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("n", [2, 3, 4, 5, 6])
def test_hypercycle(n, by_hand):
    populations.assert_agreement(*populations.hypercycle(n, by_hand, 10_000))
