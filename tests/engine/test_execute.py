import threading

import pytest
from dynsweep.engine.errors import InputError
from dynsweep.engine.execute import Threads
from dynsweep.engine.grid import Tiling
from dynsweep.engine.memory import MemorySink
from dynsweep.engine.store import Store
from support import toy


def test_more_tiles_than_one_window():
    sink = MemorySink(toy.schema(60, 80), Tiling.of((60, 80), 1))
    calls = toy.fill(sink).calls
    assert len(set(calls)) == len(calls) >= 600
    toy.assert_right(sink.dataset(), 60, 80)


def test_a_large_tile_is_computed_in_batches():
    sink = MemorySink(toy.schema(3, 20), Tiling.of((3, 20), 60))
    assert toy.fill(sink).calls == [0, 10, 100, 110, 200, 210]
    toy.assert_right(sink.dataset(), 3, 20)


@pytest.mark.parametrize("count", [1, 3])
def test_as_many_tiles_are_computed_at_once_as_there_are_workers(tmp_path, count, monkeypatch):
    monkeypatch.setattr("dynsweep.engine.groups.MOST_TILES", 1)  # a call is then one tile
    together, running, most = threading.Barrier(count, timeout=60), set(), []

    class Meeting(toy.Function):
        def __call__(self, tile):
            running.add(threading.get_ident())
            together.wait()
            most.append(len(running))
            together.wait()
            running.remove(threading.get_ident())
            return super().__call__(tile)

    toy.fill(toy.new_store(tmp_path, (12,), 1), function=Meeting(), executor=Threads(count))
    assert max(most) == count


def test_a_failure_halts_the_rest_and_keeps_what_is_finished(tmp_path):
    class Failing(toy.Function):
        def __call__(self, tile):
            if tile.column("a0")[0] == 2:
                raise KeyboardInterrupt
            return super().__call__(tile)

    function = Failing()
    with pytest.raises(KeyboardInterrupt):
        toy.fill(toy.new_store(tmp_path), function=function, executor=Threads(1))
    assert function.halted
    kept = Store(tmp_path).finished()
    assert kept >= {0, 1, 2, 3} and not kept & {4, 5}
    assert min(toy.fill(Store(tmp_path)).calls) == 200
    toy.assert_right(Store(tmp_path).dataset(), 5, 7)


def test_tiles_that_another_run_has_finished_meanwhile_are_skipped(tmp_path):
    class Overtaken(toy.Function):
        def __call__(self, tile):
            toy.fill(Store(tmp_path))
            return super().__call__(tile)

    assert len(toy.fill(toy.new_store(tmp_path), None, Overtaken(), Threads(1)).calls) <= 2


def test_results_too_large_for_memory_ask_for_a_store():
    shape = (10**5,) * 3
    with pytest.raises(InputError, match="pass store="):
        MemorySink(toy.schema(*shape), Tiling.of(shape, 1000), 1e12)
