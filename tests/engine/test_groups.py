import numpy as np
from dynsweep.engine.grid import Tiling
from dynsweep.engine.groups import Groups
from hypothesis import given, settings
from hypothesis import strategies as st


def dealt(tiling, pending, shares=1, seconds=0.0, size=0):
    groups = Groups(tiling, iter(pending), shares)
    for _ in groups.turns():
        group = groups.take()
        groups.note(group, seconds * len(group.numbers), size * len(group.numbers))
        yield group


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.integers(1, 9), max_size=3), st.integers(1, 30), st.sets(st.integers(0, 60)))
def test_groups_cover_the_pending_tiles_once(shape, points, finished):
    tiling = Tiling.of(tuple(shape), points)
    pending = [x for x in range(len(tiling)) if x not in finished]
    index = np.arange(tiling.size).reshape(shape)
    groups = list(dealt(tiling, pending))
    assert [x for group in groups for x in group.numbers] == pending
    for group in groups:
        box = index[group.region]
        assert box.size == sum(map(tiling.points, group.numbers))
        for x in group.numbers:
            assert np.array_equal(box[group.place_of(x)], index[tiling.region(x)])


def test_only_quick_small_tiles_are_joined_and_fewer_towards_the_end():
    def sizes(**options):
        return [len(x.numbers) for x in dealt(Tiling.of((20,), 1), range(20), **options)]

    assert sizes() == [1, 8, 8, 3]
    assert sizes(seconds=0.5) == [1, 4, 4, 4, 4, 3]
    assert sizes(seconds=1.5) == sizes(size=2**25) == [1] * 20
    assert sizes(shares=4) == [1, 5, 4, 3, 2, 2, 1, 1, 1]
