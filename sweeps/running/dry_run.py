"""Tells what a sweep will cost, and writes nothing."""

from __future__ import annotations

import logging
import os
import shutil
from pathlib import Path

from ...engine.estimate import Estimate, estimate, warm_up
from ...engine.folder import Folder
from ...engine.grid import Tiling
from ...engine.place import locate
from ...engine.store import Store
from ..errors import counted
from ..planning.plan import Plan
from ..planning.study import Spec
from .runner import Options, adopt, layout, tile_function

_MANY_FILES = 100_000  # shared disks often have a quota of a few times this
_LONG_TILE_SECONDS = 60
# Of the time in kernels. To wait for those that take less would not change the estimate's digits.
_LEAST_SHARE = 0.03
_PROBE_POINTS = 32  # enough to fill the lanes
_log = logging.getLogger("dynsweep")


def dry_run(spec: Spec, plan: Plan, options: Options) -> str:
    schema, tiling = layout(spec, plan, options)
    finished: set[int] = set()
    if options.store is not None and not locate(options.store).is_vacant():
        store = Store(options.store)
        if not options.overwrite:
            plan = adopt(spec, plan, store, options)
            tiling, finished = store.tiling, store.finished()
    plan.function.workload.least_share = _LEAST_SHARE
    function = tile_function(plan, options)
    spent = warm_up(plan.grid, function, probes_of(plan, tiling))
    mixed = bool(plan.function.goal and plan.grid.axes and not plan.function.lines)
    cost = estimate(schema, function, tiling, spent, mixed)
    left = tiling.size - sum(map(tiling.points, finished))
    seconds = cost.seconds_per_point * left
    _warn(cost, tiling, options, left / tiling.size)
    sides = " x ".join(map(str, tiling.tile_shape)) or "1"
    each = cost.seconds_per_point * tiling.size / len(tiling)
    rows = {
        "points": f"{tiling.size:,}" + (f", of which {left:,} are pending" if finished else ""),
        "tiles": f"{len(tiling):,} of shape {sides}, about {_rounded(each)} s each",
        "time": f"{_rounded(seconds / 3600)} core-hours ({_rounded(seconds)} s on one core), "
        f"from a sample of {counted(cost.sampled, 'tile')}",
        "store size": _size(cost.bytes),
        "files": f"{cost.files:,}, in {counted(cost.folders, 'folder')}",
    }
    return "\n".join(f"{name:<12}{text}" for name, text in rows.items())


def probes_of(plan: Plan, tiling: Tiling) -> Tiling:
    """Small tiles, which show quickly what kernels the sweep spends its time in."""
    return plan.function.cut(plan.grid.shape, min(_PROBE_POINTS, tiling.points(0)))


def _warn(cost: Estimate, tiling: Tiling, options: Options, share_left: float) -> None:
    if (entries := cost.files + cost.folders) > _MANY_FILES:
        _log.warning(
            f"{entries:,} files and folders are very many, and may exceed a quota. For fewer, drop "
            f"arrays in [output], or raise --tile-points from {tiling.points(0):,}, "
            "at the price that a kill loses more work"
        )
    if cost.slowest_tile > _LONG_TILE_SECONDS:
        _log.warning(
            f"a tile takes up to {cost.slowest_tile:,.0f} s, which a kill loses for each core; "
            f"lower --tile-points from {tiling.points(0):,}"
        )
    if options.store is not None and isinstance(place := locate(options.store), Folder):
        path = Path(place.address)
        free = shutil.disk_usage(next(filter(os.path.isdir, (path, *path.parents)))).free
        if cost.bytes * share_left > free:
            _log.warning(f"the disk of {place} has only {_size(free)} free")


def _rounded(value: float) -> str:
    """To two digits, which is more than a sample can promise, and with no exponent."""
    return f"{float(f'{value:.2g}'):,.12f}".rstrip("0").rstrip(".")


def _size(count: float) -> str:
    units = ("kB", "MB", "GB", "TB")
    power = min(max(len(str(int(count))) - 1, 3) // 3, len(units))
    return f"{_rounded(count / 1000**power)} {units[power - 1]}"
