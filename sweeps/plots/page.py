"""What every figure has: its size, title and legend, and its file."""

from __future__ import annotations

import io
import logging
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import ScaledTranslation

from ...engine.errors import InputError
from ..errors import shown
from ..results.reading import replacing
from .lettering import letter

FORMATS = (".png", ".svg", ".pdf", ".jpg")
WIDTH, _DPI = 7.2, 200  # a page's text, in inches
LETTERS = 12.5  # in an inch of 10-point text
_TICK_STEPS = 3, 9  # the fewest, and the most that matplotlib would take


class _Figure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Journals refuse the Type 3 fonts that matplotlib embeds by default."""
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows no figure by itself unless pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def given_axes(ax: Any) -> list[Axes]:
    rows = list(np.ravel(np.array(ax, dtype=object)))
    if not rows or not all(isinstance(x, Axes) for x in rows):
        raise InputError(f"ax: expected matplotlib axes, or a list of them, not {shown(ax)}")
    return rows


def entitle(axes: Axes, title: str, notes: list[str]) -> None:
    inches = 0.84 * WIDTH if isinstance(axes.figure, _Figure) else axes.bbox.width / axes.figure.dpi
    room = max(int(11.5 * inches), 24)
    title = "".join(x if x.isprintable() else " " for x in title)
    text = [
        *textwrap.wrap(title, room, max_lines=2, placeholder=" …"),
        *textwrap.wrap(", ".join(dict.fromkeys(notes)), room, max_lines=4, placeholder=" …"),
    ]
    # In a title $ starts no formula. Elsewhere that stays on, for a title that the user sets later.
    plain = {"parse_math": False} if "$" in "".join(text) else {}
    axes.set_title("\n".join(text), {"fontsize": "medium", "usetex": False, **plain})


class Remark(Artist):
    """Among the handles of a legend: words on all of them, which go into its heading."""

    def __init__(self, words: str) -> None:
        super().__init__()
        self.set_label(words)


def add_legend(axes: Axes, handles: list[Artist], title: str) -> Legend:
    """Beneath the axes' label, in rows that read from left to right."""
    remarks = [str(x.get_label()) for x in handles if isinstance(x, Remark)]
    title = "\n".join(dict.fromkeys(filter(None, [title, *remarks])))
    distinct = list({x.get_label(): x for x in handles if not isinstance(x, Remark)}.values())
    entry = np.mean([len(str(x.get_label())) for x in distinct]) / (1.2 * LETTERS) + 0.45
    rows = -(-len(distinct) // max(int(1.15 * axes.bbox.width / axes.figure.dpi / entry), 1))
    columns = -(-len(distinct) // rows)
    beneath = axes.transAxes + ScaledTranslation(0, -0.47, axes.figure.dpi_scale_trans)
    legend = axes.legend(
        handles=[x for column in range(columns) for x in distinct[column::columns]],
        title=title or None,
        ncols=columns,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=beneath,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        handlelength=1.7,
        handletextpad=0.5,
        columnspacing=1.1,
        borderaxespad=0.6 if title else 0,  # or it would pass for more of the axis's label
    )
    letter([legend.get_title(), *legend.get_texts()])
    return legend


def hold_ticks(axes: Axes) -> None:
    """Their number follows the panel's height. If the layout tips it over, wider labels push the
    axis's own off the page."""
    if isinstance(locator := axes.yaxis.get_major_locator(), AutoLocator):
        locator.set_params(nbins=int(np.clip(axes.yaxis.get_tick_space(), *_TICK_STEPS)))


def make_room(group: list[Axes], legend: Legend) -> None:
    """Without a layout engine the legend's room comes from the axes, as a colour bar's does."""
    boxes = [axes.get_position() for axes in group]
    top, bottom = max(x.y1 for x in boxes), min(x.y0 for x in boxes)
    needed = (
        legend.get_window_extent().height + 0.1 * legend.figure.dpi
    ) / legend.figure.bbox.height
    share = max(1 - needed / (top - bottom), 0.4)
    for axes, box in zip(group, boxes, strict=True):
        axes.set_position((box.x0, top - share * (top - box.y0), box.width, share * box.height))


def save(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings(record=True) as caught, replacing(path) as draft:
        warnings.simplefilter("always")
        figure.savefig(draft)
    for text in dict.fromkeys(_briefly(str(x.message)) for x in caught):
        logging.getLogger("dynsweep").warning("%s", text)


def _briefly(warning: str) -> str:
    lacking = "the font lacks some letters; set font.family in a matplotlibrc to one that has them"
    return lacking if "missing from font" in warning else warning


def new_figure(height: float) -> Figure:
    return _Figure(figsize=(WIDTH, height), dpi=_DPI, layout="constrained")


def finished(axes: Axes, handles: list[Artist], title: str, notes: list[str]) -> Figure:
    """The figure of a picture that has one panel."""
    entitle(axes, title, notes)
    legend = add_legend(axes, handles, "") if handles else None
    if legend and root_of(axes).get_layout_engine() is None:
        make_room([axes], legend)
    return lettered([axes])


def root_of(axes: Axes) -> Figure:
    root = axes.get_figure(root=True)
    assert root is not None
    return root


def lettered(group: list[Axes]) -> Figure:
    letter(x for axes in group for x in (axes.xaxis.label, axes.yaxis.label))
    return root_of(group[0])
