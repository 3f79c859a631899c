"""A sweep for the engine's tests, whose results are a formula and need no kernel."""

import threading

import numpy as np
from dynsweep.engine.execute import Threads, execute
from dynsweep.engine.grid import Axis, Grid, Part, Tiling
from dynsweep.engine.schema import Dimension, Output, Schema
from dynsweep.engine.store import Store

FLAGS = {"flag_values": [0, 1, 2], "flag_meanings": "pending even odd"}
OUTPUTS = (
    Output("status", "parity", dtype="int8", fill=0, attributes=FLAGS),
    Output("code", "the point's indices as digits", dtype="int32", fill=-1),
    Output("roots", "square roots", (Dimension("sign", np.array(["plus", "μινυς"]), "sign"),)),
    Output("nothing", "only fill values", dtype="float32"),
)


def schema(*shape, title="toy"):
    axes = (Axis(f"a{i}", {f"a{i}": np.arange(float(n))}) for i, n in enumerate(shape))
    return Schema(Grid(tuple(axes)), OUTPUTS, {"title": title})


class Function:
    """It notes the code of each call's first point, and of all the points."""

    def __init__(self):
        self.calls, self.points = [], []
        self.halted = False

    def __call__(self, tile):
        code = np.zeros(tile.size)
        for axis in tile.axes:
            code = 100 * code + tile.column(axis.name)
        self.calls.append(code[0])
        self.points += code.tolist()
        return {
            "status": (1 + code % 2).astype("int8"),
            "code": code.astype("int32"),
            "roots": np.sqrt(code)[:, None] * [1, -1],
            "nothing": np.full(tile.size, np.nan, "float32"),
        }

    def batches(self, shape):
        return Tiling.of(shape, 12)

    def activity(self):
        return ""

    def warm_up(self):
        return False

    def halt(self):
        self.halted = True


def assert_right(data, *shape):
    code = sum((100**k * i for k, i in enumerate(np.indices(shape)[::-1])), np.zeros(shape, int))
    np.testing.assert_array_equal(data["code"].values, code.astype("int32"), strict=True)
    np.testing.assert_array_equal(data["status"].values, 1 + code % 2)
    np.testing.assert_array_equal(data["roots"].sel(sign="μινυς").values, -np.sqrt(code))
    assert data["nothing"].isnull().all()
    for i, n in enumerate(shape):
        assert data[f"a{i}"].values.tolist() == list(range(n))


def new_store(address, shape=(5, 7), points=4, **options):
    described = schema(*shape, **options)
    store = Store.create(address, described, Tiling.of(shape, points))
    store.restore(described)
    return store


def fill(sink, part=None, function=None, executor=None):
    """Return the function, with its calls."""
    function, grid = function or Function(), schema(*sink.tiling.shape).grid
    execute(grid, function, sink, executor or Threads(2), part or Part(), False)
    return function


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def at_once(count, action):
    """Call `action(index)` on threads that all start together, and return the results."""
    from concurrent.futures import ThreadPoolExecutor

    barrier = threading.Barrier(count)
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda i: (barrier.wait(), action(i))[1], range(count)))
