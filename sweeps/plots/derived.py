"""Arrays that only pictures need."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray

from ..results.reading import flags_of
from .selection import View

# No parameter can have these names.
AT_REST = "state at rest"
STABILITY = {"equilibria": "stability of equilibrium", "cycle_points": "stability of cycle"}
UNSETTLED, LOCKED, GROWTH = "mostly unsettled", "phase locked", "stability by multipliers"
SURVIVORS = "surviving states"
_MOST_LOCKED, _MOST_SURVIVORS = 64, 31  # the period of a tongue; the bits of a whole number
_NEUTRAL = 1e-5  # as near to 1 as a flow's multiplier can be told


def model_of(view: View) -> dict[str, Any]:
    return dict(json.loads(view.data.attrs.get("spec", "{}")).get("model", {}))


def with_derived(view: View) -> View:
    """None of them is read yet."""
    data = view.data
    is_flow = view.has("orbit_time") or model_of(view).get("kind") == "ode"
    if is_flow and view.has("final_state") and view.has("regime"):
        # A flow at rest has no maxima, so its place in a diagram is its final state.
        resting = data["regime"] == flags_of(data["regime"])["equilibrium"]
        data = data.assign({AT_REST: data["final_state"].where(resting)})
    if view.has("unresolved_fraction"):
        data = data.assign({UNSETTLED: (data["unresolved_fraction"] > 0.5).astype(np.int8)})
    if view.has("equilibria") and (stability := _stability_of_equilibria(view)) is not None:
        data = data.assign({STABILITY["equilibria"]: stability})
    if view.has("cycle_points") and view.has("cycle_multiplier"):
        excess = abs(data["cycle_multiplier"]) - 1
        stable = excess < 0
        if view.has("n_stable_cycles") and "cycle" in data.dims:
            stable = data["n_stable_cycles"] > data["cycle"]
        data = data.assign({STABILITY["cycle_points"]: _stability(stable, excess < 1e-9, excess)})
    return replace(view, data=data.assign(_of_limits(view)))


def _of_limits(view: View) -> dict[str, xarray.DataArray]:
    data, derived = view.data, {}
    if view.has("rotation_number") and "unit time" not in data["rotation_number"].attrs["units"]:
        derived[LOCKED] = data["rotation_number"].copy(
            data=_is_fraction(data["rotation_number"].data)
        )
    if view.has("floquet_modulus") and "mode" in data.dims:
        excess = data["floquet_modulus"].isel(mode=0, drop=True) - 1
        derived[GROWTH] = _stability(excess < -_NEUTRAL, excess < _NEUTRAL, excess)
    few = 0 < data.sizes.get("state", 0) <= _MOST_SURVIVORS
    if few and view.has("survives") and view.has("n_surviving"):
        bits = xarray.DataArray(2 ** np.arange(data.sizes["state"]), dims="state")
        codes = ((data["survives"] == 1) * bits).sum("state").where(data["n_surviving"] >= 0, -1)
        derived[SURVIVORS] = codes.astype(np.int32).drop_attrs().assign_attrs(long_name="survivors")
    return derived


def _is_fraction(values: Any) -> Any:
    """A cycle's rotation number is exactly one, and no average is. NaN counts as one."""
    exact, locked = values.astype(float), np.isnan(values)
    for period in range(1, _MOST_LOCKED + 1):
        locked = locked | ((np.round(exact * period) / period).astype(values.dtype) == values)
    return locked.astype(np.int8)


def _stability_of_equilibria(view: View) -> xarray.DataArray | None:
    data = view.data
    if "equilibrium" in data.dims and view.has("n_stable"):
        # They are stored most stable first, and a root on a switch has no true growth rate.
        rank, stable = data["equilibrium"], data["n_stable"]
        marginal = data["n_marginal"] if view.has("n_marginal") else 0
        present = data["equilibria"].isel(state=0, drop=True, missing_dims="ignore")
        return _stability(stable > rank, stable + marginal > rank, present)
    if view.has("growth_rate"):
        return _stability(data["growth_rate"] < 0, data["growth_rate"] == 0, data["growth_rate"])
    return None


def _stability(
    stable: xarray.DataArray, marginal: xarray.DataArray, present: xarray.DataArray
) -> xarray.DataArray:
    codes: xarray.DataArray = xarray.where(stable, 0, xarray.where(marginal, 1, 2))  # type: ignore[no-untyped-call]
    attributes = {"flag_values": [0, 1, 2], "flag_meanings": "stable marginal unstable"}
    codes = codes.where(present.notnull(), -1).astype(np.int8)
    return codes.drop_attrs().assign_attrs(attributes, long_name="stability")
