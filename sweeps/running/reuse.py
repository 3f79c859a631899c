"""Decides whether an earlier sweep's points can stand for a new one's, and says why if not."""

from __future__ import annotations

import json
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.earlier import Earlier, InMemory, InStore
from ...engine.errors import InputError
from ...engine.execute import TileFunction
from ...engine.grid import Axis
from ...engine.place import Address, locate
from ...engine.schema import FORMAT_KEY
from ...engine.store import Store
from ..errors import about, counted, shown
from ..fitting.study import FITTING
from ..planning.orbits import RUN_TIME, STOPPED_BY
from ..planning.plan import Plan
from ..planning.study import SWEEP, Spec
from ..tables import Document
from . import provenance
from .copying import Copying, Limits, Match
from .resume import differences

if TYPE_CHECKING:
    import xarray

# The keys of a spec that may differ: the first are matched point by point.
_VALUES = (("parameters",), ("initial",))
_FREE = (("time", "max_duration"), ("output", "drop"))
_ROUNDING = 1e-12  # within which two values of an axis were meant to be the same
_log = logging.getLogger("dynsweep")


class _Unlike(Exception):
    """No point can be copied, for this reason."""


@dataclass(frozen=True)
class Old:
    """The sweep to reuse."""

    name: str
    attributes: Mapping[str, Any]
    source: Store | xarray.Dataset

    @classmethod
    def of(cls, given: Address | xarray.Dataset, plan: Plan, new: Address | None) -> Old:
        """Every complaint is raised here, before a new store is made or replaced."""
        with about("--reuse"):
            old = cls._opened(given)
            if isinstance(old.source, Store) and new is not None and _is_same(old.source, new):
                raise InputError(
                    f"{old.name} is the store to be written; give another with -o, "
                    "or leave --reuse out to finish this one"
                )
            if found := differences(old.spec, plan.resolved, only="model"):
                raise InputError(f"{old.name} is of another model ({found}); leave --reuse out")
        return old

    @classmethod
    def _opened(cls, given: Address | xarray.Dataset) -> Old:
        if isinstance(given, str | os.PathLike):
            store = Store(given)
            return cls(str(store), store.attributes, store)
        attributes = getattr(given, "attrs", {})
        if not (hasattr(given, "data_vars") and {FORMAT_KEY, "spec"} <= attributes.keys()):
            raise InputError(
                f"expected a store, or a sweep's Dataset with its attributes, not {shown(given)}"
            )
        # xarray would read a lost chunk as fill values, where a store's own reader objects.
        with suppress(InputError, KeyError):
            store = Store(given.encoding["source"])
            if store.attributes["spec"] == attributes["spec"]:
                return cls(str(store), store.attributes, store)
        return cls("the dataset", attributes, given)

    @property
    def spec(self) -> Document:
        spec: Document = json.loads(self.attributes["spec"])
        return spec

    def reusing(self, plan: Plan) -> TileFunction:
        """The plan's function, which copies what it can."""
        try:
            return self._copying(plan)
        except _Unlike as reason:
            _log.warning("nothing is reused from %s: %s", self.name, reason)
            return plan.function

    def _copying(self, plan: Plan) -> Copying:
        maker = self.attributes["computed_by"]
        if maker != provenance.maker():
            raise _Unlike(f"it was computed by {maker}, and this is {provenance.maker()}")
        if found := differences(self.spec, plan.resolved, free=(*_VALUES, *_FREE)):
            raise _Unlike(found)
        old = Plan.of(Spec(self.spec, {}, FITTING if "fit" in self.spec else SWEEP))
        _check_values(old, plan)
        limits = _limits(old, plan)
        axes, fixed, earlier = self._contents(old, plan)
        inputs = [fixed.get(x, x) if isinstance(x, str) else x for x in old.function.inputs]
        if (lines := plan.function.lines) and not _has_line(axes, plan.grid.axes[lines.position]):
            raise _Unlike(
                f"each point depends on those before it along {lines.column}, which differ"
            )
        _warn_of_rounding(axes, inputs, plan)
        return Copying(plan.function, earlier, Match.of(axes, inputs), limits, maker)

    def _contents(self, old: Plan, plan: Plan) -> tuple[list[Axis], dict[str, float], Earlier]:
        """Its axes, the columns that a selection has fixed, and its results."""
        source = self.source
        held = source.outputs if isinstance(source, Store) else source.data_vars
        for name in (x.name for x in plan.function.outputs if x.name not in held):
            raise _Unlike(f"it lacks the array {name}")
        if isinstance(source, Store):
            return list(old.grid.axes), {}, InStore(source.place.address, source.sweep)
        return _of_dataset(source, old)


def _is_same(store: Store, address: Address) -> bool:
    one, other = store.place.address, locate(address).address
    with suppress(OSError):
        return os.path.samefile(one, other)  # noqa: PTH121  (they may be URLs)
    return one.rstrip("/") == other.rstrip("/")


def _check_values(old: Plan, new: Plan) -> None:
    """A tie, or a parameter that is fixed at 0, is a part of the equations."""
    numbers = old.dynamics.inputs.keys() & new.dynamics.inputs.keys()
    if found := differences(old.resolved, new.resolved, free=(*numbers, *_FREE)):
        raise _Unlike(f"{found}, and so the equations differ")


def _limits(old: Plan, new: Plan) -> Limits | None:
    """Where they differ."""
    there, here = old.function.goal, new.function.goal
    if there is None or here is None or there.max_duration == here.max_duration:
        return None
    if here.max_duration == np.inf:
        raise _Unlike("it has a time.max_duration, and this sweep has none")
    if any(x.runs_ensemble for x in new.function.collectors):
        raise _Unlike("time.max_duration differs, on which the search for attractors depends")
    if not {RUN_TIME.name, STOPPED_BY.name} <= {x.name for x in old.function.outputs}:
        raise _Unlike("time.max_duration differs, and it lacks run_time or stopped_by")
    return Limits(there.max_duration, here.max_duration)


def _has_line(axes: list[Axis], line: Axis) -> bool:
    return any(
        x.columns.keys() == line.columns.keys()
        and all(np.array_equal(x.columns[name], values) for name, values in line.columns.items())
        for x in axes
    )


def _of_dataset(ds: xarray.Dataset, old: Plan) -> tuple[list[Axis], dict[str, float], Earlier]:
    """It may be a selection from the sweep, but its arrays must be as they were."""
    axes, fixed, arrays = [], dict[str, float](), {}
    for axis in old.grid.axes:
        if not all(name in ds.coords for name in axis.columns):
            raise _Unlike(f"it lacks the coordinates along {axis.name}")
        if axis.name in ds.dims:
            axes.append(Axis(axis.name, {name: ds[name].values for name in axis.columns}))
        elif old.function.lines:
            raise _Unlike(f"it has lost the dimension {axis.name}")
        else:
            fixed |= {name: float(ds[name]) for name in axis.columns}
    for output in (x for x in old.function.outputs if x.name in ds):
        values, own = ds[output.name], {x.name: x.labels for x in output.dimensions}
        order = [*(x.name for x in axes), *own]
        whole = set(values.dims) == set(order) and values.dtype == output.dtype
        if not (whole and all(np.array_equal(ds[name], x) for name, x in own.items())):
            raise _Unlike(f"its array {output.name} has been changed")
        arrays[output.name] = values.transpose(*order).values
    return axes, fixed, InMemory(arrays)


def _warn_of_rounding(axes: list[Axis], inputs: list[float | str], plan: Plan) -> None:
    there, here = (
        {k: v for x in some for k, v in x.columns.items()} for some in (axes, plan.grid.axes)
    )
    for old, new in zip(inputs, plan.function.inputs, strict=True):
        if isinstance(old, str) and isinstance(new, str) and len(known := np.sort(there[old])):
            above = np.searchsorted(known, here[new]).clip(max=len(known) - 1)
            gap = np.minimum(*(abs(known[i] - here[new]) for i in (above, above - 1)))
            if count := np.count_nonzero((gap > 0) & (gap < _ROUNDING * abs(known).max())):
                _log.warning(
                    "%s has %s that only rounding sets apart from earlier ones, and these are "
                    "computed again; to reuse them, list the earlier values exactly",
                    new,
                    counted(int(count), "value"),
                )
