"""Lays the values that vary out as a grid, under names that no result has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from ...engine.errors import InputError
from ...engine.grid import Axis, Grid, Values
from ...engine.schema import Output
from ..errors import about
from ..models.dynamics import Dynamics, Source
from ..models.expression import is_name
from ..models.values import Varied, check_grid


@dataclass(frozen=True, eq=False)
class _Columns(Mapping[str, Values]):
    varied: dict[str, Varied]

    def __getitem__(self, name: str) -> Values:
        return self.varied[name].values

    def __contains__(self, name: object) -> bool:
        return name in self.varied

    def __iter__(self) -> Iterator[str]:
        return iter(self.varied)

    def __len__(self) -> int:
        return len(self.varied)


def grid_of(
    dynamics: Dynamics, outputs: list[Output], further: Iterable[str]
) -> tuple[Grid, dict[Source, str]]:
    """The grid, and the name of the column that each varied value is stored as."""
    varied = {source: x for source, x in dynamics.values.items() if isinstance(x, Varied)}
    results = {name for x in outputs for name in (x.name, *(extra.name for extra in x.dimensions))}
    results.update(further)
    names = _column_names(varied, results)
    axes: dict[str, dict[str, Varied]] = {}
    # A column that is its own axis may be shared, as by b = 2*a of a DataArray along `a`.
    followers = [names[x] for x, value in varied.items() if value.dimension not in (None, names[x])]
    for source, value in varied.items():
        with about(".".join(source)):
            dimension = _dimension(value, names[source], results, followers)
            columns = axes.setdefault(dimension, {})
            if any(len(other) != len(value) for other in columns.values()):
                raise InputError(f"the values along {dimension} differ in number; make them equal")
            columns[names[source]] = value
    lengths = {name: len(next(iter(columns.values()))) for name, columns in axes.items()}
    check_grid([*lengths.values()])
    return Grid(tuple(Axis(x, _Columns(axes[x]), n) for x, n in lengths.items())), names


def _column_names(sources: Iterable[Source], results: set[str]) -> dict[Source, str]:
    names = {
        (table, name): f"initial_{name}" if table == "initial" else name for table, name in sources
    }
    reserved = results | {column for (table, _), column in names.items() if table == "initial"}
    for (table, name), column in names.items():
        # Zarr keeps names that begin with __ for itself.
        if table == "parameters" and (name in reserved or name.startswith("__")):
            while column in reserved or column in names.values():
                column = f"parameter_{column}"
            names[table, name] = column
    return names


def _dimension(value: Varied, column: str, results: set[str], columns: Iterable[str]) -> str:
    if value.dimension in (None, column):
        return column
    dimension = str(value.dimension)
    if not is_name(dimension) or dimension.startswith("__") or dimension in {*results, *columns}:
        raise InputError(f"{dimension!r} cannot name a dimension here; call it point, for example")
    return dimension
