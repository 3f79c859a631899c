"""Runs a spec, into memory or into a store."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..engine.errors import InputError
from ..engine.execute import execute, usable_cpus
from ..engine.grid import Tiling
from ..engine.memory import MemorySink
from ..engine.schema import Schema
from ..engine.store import Store, is_vacant
from . import provenance
from .advice import warn_of_limits
from .errors import about
from .files import apply_setting, read_toml
from .inherit import base_of
from .plan import Plan, Spec
from .tables import Count, checked


@dataclass(frozen=True)
class Options:
    """How to run. None of it changes a result."""

    store: Path | None = None
    workers: int | None = None
    tile_points: int | None = None
    overwrite: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        for name in ("workers", "tile_points"):
            with about(name):
                checked(Count | None, getattr(self, name), "a whole number, 1 or more")
        if self.store is not None and ":/" in str(self.store)[2:]:
            raise InputError(f"{self.store}: a store is a folder on a disk; give a path, not a URL")


def load_spec(path: Path, settings: Iterable[str] = ()) -> tuple[Spec, Plan]:
    """From a spec file or a store, with `key=value` overrides."""
    document = provenance.stored_spec(Store(path)) if path.is_dir() else read_toml(path)
    with about(path):
        for setting in settings:
            apply_setting(document, setting)
        spec = Spec(document, base_of(document, path.parent))
        return spec, Plan.of(spec)


def run_plan(spec: Spec, plan: Plan, options: Options) -> tuple[MemorySink | Store, int]:
    """Return the results, and how many points had to be computed."""
    schema = Schema(plan.grid, plan.function.outputs, provenance.attributes(spec, plan))
    points = plan.function.points_per_tile(plan.grid.size, schema.bytes_per_point)
    tiling = Tiling.of(plan.grid.shape, int(options.tile_points or points))
    sink: MemorySink | Store
    if options.store is None:
        sink = MemorySink(schema, tiling)
    else:
        sink = _open_or_create(options.store, schema, tiling, options.overwrite)
        plan = provenance.plan_to_resume(spec, plan, sink)
        if options.tile_points and sink.tiling != tiling:
            raise InputError(
                f"{sink.path} has tiles of shape {sink.tiling.tile_shape}, and --tile-points "
                f"would make them {tiling.tile_shape}; leave it out to go on"
            )
        if len(sink.finished()) < len(sink.tiling):
            provenance.record_resume(sink)
    warn_of_limits(plan)
    workers = int(options.workers or usable_cpus())
    return sink, execute(plan.grid, plan.function, sink, workers, options.progress)


def _open_or_create(path: Path, schema: Schema, tiling: Tiling, overwrite: bool) -> Store:
    if not is_vacant(path):
        store = Store(path)
        if not overwrite:
            return store
        store.remove()
    return Store.create(path, schema, tiling)
