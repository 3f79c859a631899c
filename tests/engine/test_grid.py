import math

import numpy as np
import pytest
from dynsweep.engine.grid import Axis, Grid, Part, Tiling
from hypothesis import given
from hypothesis import strategies as st
from support import toy

shapes = st.lists(st.integers(1, 9), max_size=4).map(tuple)


@given(shapes, st.integers(1, 200))
def test_tiles_cover_each_point_once_and_keep_to_their_size(shape, points):
    tiling, covered = Tiling.of(shape, points), np.zeros(shape, int)
    for number in range(len(tiling)):
        covered[tiling.region(number)] += 1
        assert 1 <= covered[tiling.region(number)].size == tiling.points(number) <= points
        assert tiling.number(tiling.position(number)) == number
    assert (covered == 1).all()


@given(st.lists(st.integers(1, 10**5), max_size=3).map(tuple), st.integers(1, 10**6))
def test_tiles_are_not_much_smaller_than_asked(shape, points):
    assert math.prod(Tiling.of(shape, points).tile_shape) > min(points, math.prod(shape)) / 4


@given(shapes, st.integers(1, 200), st.data())
def test_a_tiles_columns_are_those_of_the_mesh(shape, points, data):
    grid, tiling = toy.schema(*shape).grid, Tiling.of(shape, points)
    region = tiling.region(data.draw(st.integers(0, len(tiling) - 1)))
    for axis, mesh in zip(grid.axes, np.indices(shape), strict=True):
        assert grid.tile(region).column(axis.name).tolist() == mesh[region].ravel().tolist()


def test_columns_that_share_a_dimension_vary_together():
    shared = Axis("point", {"p": np.array([1.0, 2, 3]), "q": np.array([10.0, 20, 30])})
    tile = Grid((shared, Axis("r", {"r": np.array([7.0, 8])}))).tile((slice(1, 3), slice(0, 2)))
    assert [tile.column(x).tolist() for x in "pqr"] == [[2, 2, 3, 3], [20, 20, 30, 30], [7, 8] * 2]


def test_the_last_tile_of_a_vast_grid_is_found_without_a_walk():
    tiling = Tiling.of((10**5,) * 3, 10**5)
    assert tiling.region(len(tiling) - 1) == (slice(99999, 10**5),) * 2 + (slice(0, 10**5),)


@given(st.integers(1, 300), st.integers(1, 40))
def test_parts_share_out_the_tiles_evenly(tiles, count):
    parts = [list(Part(i, count).tiles(Tiling((tiles,), (1,)))) for i in range(count)]
    assert sorted(number for part in parts for number in part) == list(range(tiles))
    assert max(map(len, parts)) - min(map(len, parts)) <= 1


@pytest.mark.parametrize("columns", [2, 4, 7, 8, 13, 16, 64])
@pytest.mark.parametrize("count", [2, 8, 13])
@pytest.mark.parametrize("along", [0, 1])
def test_parts_are_balanced_when_cost_varies_along_either_axis(columns, count, along):
    """Costs differ 100-fold. Blocks, or plain turns, give some part twice its share or more."""
    tiling = Tiling((2048 // columns, columns), (1, 1))
    cost = (100 ** (np.indices(tiling.shape)[along] / (tiling.shape[along] - 1))).ravel()
    loads = [cost[list(Part(i, count).tiles(tiling))].sum() for i in range(count)]
    assert max(loads) < 1.2 * np.mean(loads)
