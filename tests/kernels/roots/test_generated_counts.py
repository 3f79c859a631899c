"""Counts of generated models, against sign changes, Sturm sequences and full shifts."""

import numpy as np
import pytest
from support.counted import FAMILIES
from support.helpers import words


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_count_is_right_in_any_units_and_order(family, seed):
    model = family(np.random.default_rng(seed))
    found = [model.sweep(prove, twin) for prove in (False, True) for twin in (None, seed)]
    assert [count for count, _, _ in found] == [model.count] * 4
    assert len({int(stable) for _, stable, _ in found}) == 1
    assert [words(status) for _, _, status in found[2:]] == ["exact"] * 2
