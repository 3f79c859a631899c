"""The models that come with dynsweep: one model file each, in this folder."""

from __future__ import annotations

from pathlib import Path

from ...errors import unknown

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def path_of(name: str) -> Path:
    if name not in names():
        raise unknown("model", name, names())
    return _FOLDER / f"{name}.toml"
