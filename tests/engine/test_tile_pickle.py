import pickle

import numpy as np
import pytest
from dynsweep.engine.grid import Axis, Grid, Tiling
from dynsweep.engine.tile_pickle import pickled_tile


@pytest.mark.parametrize(
    ("values", "is_even"),
    [
        (np.linspace(-0.3, 0.7, 10_001), True),
        (np.linspace(1e9, 1 / 3, 9999), True),
        (np.geomspace(1, 2, 10_001), False),
        (np.where(np.arange(10_001) % 1000 == 7, 0.5, np.linspace(0, 1, 10_001)), False),
        (np.resize([-1e308, 1e308], 10_000), False),
    ],
)
def test_a_tile_arrives_with_its_bits_and_a_range_takes_no_room(values, is_even):
    grid = Grid((Axis("a", {"a": np.array([2.0, 3.0])}), Axis("b", {"b": values})))
    tiling = Tiling.of(grid.shape, 3000)
    for region in map(tiling.region, range(len(tiling))):
        content = pickled_tile(grid, region)
        tile = pickle.loads(content)
        assert tile.column("b").tobytes() == values[region[1]].tobytes()
        assert set(tile.column("a")) == {2 + region[0].start}
        assert (len(content) < 1000) == is_even


def test_a_tile_does_not_keep_the_length_of_its_axis():
    grid = Grid((Axis("a", {"a": np.arange(5.0)}, length=5),))
    assert pickle.loads(pickled_tile(grid, (slice(1, 3),))).shape == (2,)
