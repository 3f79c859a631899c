"""What got slower between two files of results."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from .results import Runs, results_of

# Rounds within a run vary less than runs do. A single value shows no noise at all, so it gets more.
_MARGIN, _MARGIN_OF_ONE = 0.05, 0.2


@dataclass(frozen=True)
class Change:
    name: str
    old: list[float]
    new: list[float]

    @property
    def factor(self) -> float:
        return median(self.new) / median(self.old)

    @property
    def verdict(self) -> str:
        """A change is beyond the noise if the two sets of rounds lie apart by a margin."""
        margin = 1 + (_MARGIN if min(len(self.old), len(self.new)) > 1 else _MARGIN_OF_ONE)
        if min(self.new) > margin * max(self.old):
            return "worse"
        return "better" if margin * max(self.new) < min(self.old) else "within the noise"


def changes(old: Runs, new: Runs) -> Iterator[Change]:
    """Of each cost that both files have."""
    before = {result.key: result.costs for result in results_of(old)}
    for result in results_of(new):
        for name, values in result.costs.items():
            if earlier := before.get(result.key, {}).get(name):
                yield Change(", ".join((*result.key, name)), earlier, values)


def other_machines(old: Runs, new: Runs) -> list[str]:
    """The suites whose runs were not made on the same kind of machine."""
    return [suite for suite in new if suite in old and old[suite].machine != new[suite].machine]
