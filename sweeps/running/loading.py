"""Reads a spec from a file or a store, and plans it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from ...engine.errors import InputError
from ...engine.place import Address, is_url
from ...engine.store import Store
from ..data.inline import inlined
from ..data.source import anchored
from ..errors import about
from ..files import apply_setting, read_toml
from ..fitting.study import FITTING
from ..models import catalogue
from ..models.dynamics import Dynamics
from ..planning.plan import Plan
from ..planning.study import SWEEP, Spec, Study
from ..spec import labels
from ..spec.inherit import base_of, is_ode
from ..spec.output import OutputTable
from ..tables import read_table, table_at
from . import provenance


def is_store(source: Address) -> bool:
    return is_url(source) or os.path.isdir(source)  # noqa: PTH112  (Path.is_dir may raise)


def _read(source: Address, settings: Iterable[str], study: Study) -> tuple[Spec, set[str]]:
    """Also the parameters that the settings have added."""
    path = Path(source)
    if is_store(source):
        store = Store(source)
        document = provenance.stored_spec(store) | labels.as_document(store.attributes)
    else:
        named = is_ode(path) or (str(source) in catalogue.names() and not path.exists())
        document = {"model": {"use": path.name}} if named else read_toml(path)
    with about(source):
        written = set(table_at(document.get("parameters", {}), "parameters"))
        for setting in settings:
            apply_setting(document, setting)
        folder = Path() if is_url(source) else path.parent
        document = anchored(document, folder)
        study = FITTING if is_store(source) and "fit" in document else study
        spec = Spec(document, base_of(document, folder), study)
        added = set(document.get("parameters", {})) - written
        # without "r{i}", or a name in another case
        return spec, added & set(spec.own.get("parameters", {}))


def read_spec(source: Address, settings: Iterable[str] = ()) -> Spec:
    """For a verb that makes sweeps of its own."""
    spec, added = _read(source, settings, SWEEP)
    with about(source):
        check_names(spec, added)
    return spec


def check_names(spec: Spec, must_be_used: Iterable[str]) -> None:
    """A misspelt parameter would leave the model's value in force."""
    document = inlined(spec.whole, spec.own)
    dynamics = Dynamics(document)
    output = read_table(OutputTable, document.get("output", {}), "output")
    with about("output.observe"):
        for text in output.observe or ():
            dynamics.definition(text)
    dynamics.check_used(sorted(must_be_used), has_defaults=True)


def load_spec(
    source: Address, settings: Iterable[str] = (), study: Study = SWEEP
) -> tuple[Spec, Plan]:
    """From a spec file, a store or a catalogue name, with `key=value` overrides. A fit's store
    gives that fit."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected the path of a spec file or a store, not {type(source).__name__}; give a "
            "model and its parameters to dsw.sweep"
        )
    spec, added = _read(source, settings, study)
    with about(source):
        try:  # a misspelt --set would leave the file's value in force
            return spec, Plan.of(spec, must_be_used=added)
        except InputError as error:
            if spec.study == FITTING or "fit" not in spec.document:
                raise
            raise InputError(f"{error}. Only `dynsweep fit` and dsw.fit read [fit]") from None
