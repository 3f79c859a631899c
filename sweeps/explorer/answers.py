"""What the page asks for: plates of windows, their bifurcations, and pictures of points."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field

import xarray
from matplotlib.figure import Figure

from ...kernels.runtime.workload import Halted
from ..atlas import recipe
from ..atlas.curves import curves_of
from ..atlas.page import page_of
from ..atlas.plate import Plate
from ..atlas.views import Json
from ..bifurcations.dataset import SearchOptions, of_sweep
from ..plots.curves.overlay import as_sampled
from ..plots.figure import figure_of
from ..plots.orbits import Projection
from ..plots.portraits import portrait_of
from ..points.simulation import time_series
from ..running.runner import Options, run_plan
from ..spec.labels import as_attributes, label_of
from .session import MOST_SIDE, Numbers, Session

_PLATE_BYTES = 2**23
_FIRST_SIDE = {1: 64, 2: 12}  # of the sweep with which the page of a spec opens
_DPI = 110


@dataclass
class Turn:
    """One request. A newer one of its kind cancels it."""

    cancelled: bool = False
    halts: list[Callable[[], None]] = field(default_factory=list)

    def cancel(self) -> None:
        self.cancelled = True
        for halt in self.halts:
            halt()

    def check(self) -> None:
        if self.cancelled:
            raise Halted


def _swept(session: Session, asked: Numbers, turn: Turn) -> xarray.Dataset:
    spec, plan = session.planned(asked)
    turn.halts.append(plan.function.halt)
    turn.check()
    data = run_plan(spec, plan, Options())[0].dataset()
    turn.check()
    return data


def page(session: Session) -> str:
    data = session.stored
    if data is None:
        data = _swept(session, session.whole(_FIRST_SIDE[len(session.axes)]), Turn())
    plate = Plate.of(session.name, data, _PLATE_BYTES, session.curves)
    labels = as_attributes(session.document.get("labels", {}))
    plate.description["live"] = {
        "axes": [{"key": ".".join(x.source), "low": x.low, "high": x.high} for x in session.axes],
        "sliders": [
            {
                "name": x.name,
                "label": label_of(labels, x.name),
                "low": x.low,
                "high": x.high,
                "value": x.value,
            }
            for x in session.sliders
        ],
        "isStored": session.stored is not None,
        "isMap": session.document["model"]["kind"] == "map",
        "mostSide": MOST_SIDE,
    }
    return "".join(page_of([plate], None, live=True))


def window(session: Session, asked: Numbers, turn: Turn) -> Json:
    plate = Plate.of(session.name, _swept(session, asked, turn), _PLATE_BYTES, None)
    return {"description": plate.description, "blocks": plate.blocks}


def spec(session: Session, asked: Numbers, turn: Turn) -> Json:
    plan = session.planned(asked)[1]
    return {
        "spec": recipe.spec_text(plan.resolved | ({"labels": plan.labels} if plan.labels else {}))
    }


def curves(session: Session, asked: Numbers, turn: Turn) -> Json:
    data = _swept(session, asked, turn)
    return {"curves": curves_of(as_sampled(of_sweep(data, SearchOptions(), Options()), data))}


def series(session: Session, asked: Numbers, turn: Turn) -> Json:
    point = session.point(asked)
    point.dynamics.check_start()
    return _picture(figure_of(time_series(point, {}), None, None, None, None, Projection()))


def portrait(session: Session, asked: Numbers, turn: Turn) -> Json:
    return _picture(portrait_of(session.point(asked), None, None, None))


def _picture(figure: Figure) -> Json:
    figure.axes[0].set_title("")
    figure.savefig(file := io.BytesIO(), format="png", dpi=_DPI)
    return {"picture": f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"}
