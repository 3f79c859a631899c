"""Tables and the work-precision plot, from a file of results."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

from .results import Race, Result, Row, Runs, Timing, results_of

# A page of the manual asks for a table by these two comments.
_PLACE = re.compile(r"(<!-- table: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
PRECISION_TABLE = "ensemble"


def number(x: float) -> str:
    """With three digits, or all its whole ones."""
    return f"{x:,.0f}" if abs(x) >= 99.95 else f"{x:#.3g}"


def _pair(theirs: float | None, ours: float | None, form: str) -> str:
    return " / ".join(format(x, form) for x in (theirs, ours) if x is not None)


def _race_cells(race: Race) -> dict[str, str]:
    theirs, ours, ratios = race.theirs, race.ours, race.ratios
    missed = ", **missed**" if race.target and race.ratio < race.target else ""
    return {
        "Work": race.work,
        "Vectors": race.vectors,
        "Against": theirs.name,
        "µs a point": " / ".join(number(1e6 * median(x.seconds)) for x in (theirs, ours)),
        "Ratio": f"{number(race.ratio)}x",
        "Spread": f"{number(min(ratios))} to {number(max(ratios))}",
        "Target": f"{race.target:.3g}x{missed}" if race.target else "",
        "Error": _pair(theirs.error, ours.error, ".1e"),
        "Compile, s": _pair(theirs.compile_seconds, ours.compile_seconds, ".1f"),
    }


def cells(result: Result) -> dict[str, str]:
    if isinstance(result, Row):
        costs = {name: number(median(values)) for name, values in result.costs.items()}
        return result.labels | costs | result.notes
    return _race_cells(result)


def table(results: Iterable[Result]) -> str:
    """In Markdown, without the columns that would be empty."""
    rows = [cells(result) for result in results]
    names = list(dict.fromkeys(name for row in rows for name, cell in row.items() if cell))
    lines = [names, ["---"] * len(names), *([row.get(x, "") for x in names] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def tables(runs: Runs) -> dict[str, str]:
    results = results_of(runs)
    names = dict.fromkeys(result.table for result in results)
    return {name: table(x for x in results if x.table == name) for name in names}


def filled(page: str, runs: Runs) -> str:
    """The page with each table that it asks for, if the runs have it."""
    made = tables(runs)
    return _PLACE.sub(lambda x: x[1] + made[x[2]] + x[3] if x[2] in made else x[0], page)


def draw_precision(runs: Runs, path: Path) -> None:
    """Time against error, with a line for each tool."""
    from matplotlib.figure import Figure

    races = [x for x in results_of(runs) if isinstance(x, Race) and x.table == PRECISION_TABLE]
    if not races:
        return
    lines: dict[str, list[Timing]] = {}
    for race in races:
        lines.setdefault(f"dynsweep, {race.vectors}", []).append(race.ours)
        lines.setdefault(race.theirs.name.partition(",")[0], []).append(race.theirs)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for (name, timings), marker in zip(lines.items(), "osD^v", strict=False):
        axes.loglog(*_curve(timings), marker=marker, label=name)
    axes.set(xlabel="Median relative error at t = 10", ylabel="µs a point, on one core")
    axes.set_title("An ensemble of Lorenz orbits")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "235" else "")
    axes.grid(alpha=0.3, which="both", axis="y")
    axes.legend()
    figure.savefig(path, dpi=110)


def _curve(timings: Sequence[Timing]) -> tuple[list[float], list[float]]:
    """A setting that ran in several races is one point."""
    ordered = sorted({x.error or 0.0: 1e6 * median(x.seconds) for x in timings}.items())
    return [error for error, _ in ordered], [time for _, time in ordered]
