"""A table's cells as they were read, and the search for its header."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...engine.errors import InputError
from ..errors import listing, nearest, shown

Row = tuple[int, Sequence[Any]]  # its number as an editor shows it, and its cells
HEAD = 200  # the header is among so many first rows
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "nd", "n.d."}
_MISSING |= {"missing", "?", ".", "..", "...", "-", "--", "\u2013", "\u2014"}


def tidy(cell: object) -> str:
    """Without the spaces and marks that an editor does not show."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = re.sub("[\u200b-\u200f\u2060\ufeff]", "", text)
    return " ".join(text.split())


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace("_", " ")


def is_missing(cell: object) -> bool:
    return tidy(cell).casefold() in _MISSING


def is_blank(cells: Iterable[object]) -> bool:
    return not any(map(tidy, cells))


def is_comment(cells: Sequence[Any]) -> bool:
    """Not a spreadsheet's error, such as #DIV/0!."""
    first = tidy(cells[0]) if cells else ""
    return first.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#+)", first)


def _names(cells: Sequence[Any]) -> list[str]:
    """NumPy writes its header as a comment."""
    names = [tidy(x) for x in cells]
    return [re.sub(r"^# ?(?=.)", "", x) for x in names[:1]] + names[1:]


def begins_with_figures(cell: object) -> bool:
    return bool(re.match(r"[-+\u2212]?[.,]?\d", tidy(cell)))


def header_among(rows: Sequence[Row], wanted: Collection[str]) -> tuple[int, int]:
    """How many of the wanted names the header has, and its position. A title or a comment may have
    them too, so of equal rows it is the last before any figures."""
    names, best, position, open_ = set(map(_folded, wanted)), -1, 0, True
    for i, (_, cells) in enumerate(rows[:HEAD]):
        found = len(names.intersection(map(_folded, _names(cells))))
        if not is_comment(cells) and 2 * sum(map(begins_with_figures, cells)) >= len(cells) > 0:
            open_ = False
        plain = not (best and is_comment(cells)) or is_comment(rows[position][1])
        if found > best or (found == best and open_ and plain and not is_blank(cells)):
            best, position, open_ = found, i, open_ or found > best
    return max(best, 0), position


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[Row]
    delimiter: str = ""  # of a text file
    comments: Sequence[Row] = ()  # the rows that begin with #, some of which may hold values

    @classmethod
    def below(cls, rows: Sequence[Row], position: int, delimiter: str = "") -> Sheet:
        """The table whose header is at that position."""
        filled = [x for x in rows[position + 1 :] if not is_blank(x[1])]
        body, comments = ([x for x in filled if is_comment(x[1]) == kind] for kind in (False, True))
        return cls(_names(rows[position][1]) if rows else [], body, delimiter, comments)

    def without(self, numbers: Collection[int]) -> Sheet:
        left_out, both = set(numbers), (self.rows, self.comments)
        rows, comments = ([x for x in some if x[0] not in left_out] for some in both)
        return replace(self, rows=rows, comments=comments)

    def matches(self, name: str) -> list[int]:
        """The columns of that name, or failing that, of that name in another case."""
        exact = [i for i, x in enumerate(self.header) if x == tidy(name)]
        return exact or [i for i, x in enumerate(self.header) if _folded(x) == _folded(name)]

    def named(self, names: Collection[str]) -> dict[str, int]:
        """The columns of those of the names that have one. Among names that differ only in case, a
        column must be exact."""
        spellings = Counter(map(_folded, names))
        found = (x for x in names if x in self.header or spellings[_folded(x)] == 1)
        return {name: self.column(name, "columns") for name in found if self.matches(name)}

    def column(self, name: str, key: str) -> int:
        found = self.matches(name)
        if len(found) > 1:
            numbers = " and ".join(str(i + 1) for i in found[:2])
            raise InputError(f"columns {numbers} are both named {shown(name)}; rename one")
        if not found:
            names = [x for x in self.header if x]
            near = nearest(name, names)
            guess = f"did you mean {shown(near)}? " if near else ""
            if any("\ufffd" in x or not x.isascii() for x in [*names, name]) and self.delimiter:
                guess += "If its letters are wrong, give `encoding`. "
            raise InputError(
                f"it has no column {shown(name)}; {guess}`{key}` must name one of the header: "
                f"{listing(shown(x, 20) for x in names)}"
            )
        return found[0]

    def cells(self, column: int) -> list[Any]:
        return [cells[column] if column < len(cells) else None for _, cells in self.rows]

    def fault(self, index: int, column: int, problem: str) -> InputError:
        """About the cell of a column in the row at that index."""
        place = f"row {self.rows[index][0]}, column {shown(self.header[column], 30)}"
        return InputError(f"{place}: {shown(tidy(self.cells(column)[index]), 30)} {problem}")
