"""The wording of messages, above all those for bad input."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..engine.errors import InputError

_LISTED = 12
_LONGEST_PLACE = 300


@contextmanager
def about(place: object) -> Iterator[None]:
    """Put a file or a key in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{_on_one_line(place)}: {error}") from None


def _on_one_line(place: object) -> str:
    text = "".join(x if x.isprintable() else repr(x)[1:-1] for x in str(place))
    return text if len(text) <= _LONGEST_PLACE else f"{text[:60]}...{text[-60:]}"


def shown(value: object, length: int = 60) -> str:
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def listing(names: Iterable[object]) -> str:
    words = [str(name) for name in names]
    return ", ".join(words[:_LISTED]) + (", ..." if len(words) > _LISTED else "") or "none"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def nearest(name: str, known: Iterable[str]) -> str | None:
    def plain(word: str) -> str:
        return unicodedata.normalize("NFKC", word).casefold()

    by_spelling = {plain(word): word for word in known}
    close = difflib.get_close_matches(plain(name[:100]), by_spelling, n=1)
    return by_spelling[close[0]] if close else None


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    known = list(known)
    near = nearest(name, known)
    cure = f"did you mean {near!r}?" if near else f"choose from: {listing(known)}"
    return InputError(f"unknown {kind} {shown(name)}; {cure if known else 'there are none here'}")


def share(part: float, whole: float) -> str:
    """Never rounded to none or all."""
    text = f"{part / whole:.1%}"
    return "<0.1%" if text == "0.0%" else ">99.9%" if text == "100.0%" and part < whole else text
