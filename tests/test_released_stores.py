"""Stores that released versions wrote. They are never written again: every later release must
take them as they are."""

import shutil

import dynsweep as dsw
import numpy as np
import pytest
import xarray as xr
from dynsweep.engine.store import Store
from support.helpers import ROOT, assert_same_bits, words
from support.specs import call


def copied(name, folder):
    return shutil.copytree(ROOT / f"tests/fixtures/{name}.zarr", folder / f"{name}.zarr")


def test_a_store_of_format_1_opens_and_is_finished(tmp_path):
    store = copied("format_1", tmp_path)
    old = xr.open_zarr(store).load()
    assert old["r"].values.tolist() == [2.5, 2.75, 3.25, 5]
    assert old["status"].values.tolist() == [1, 1, 0, 0]
    np.testing.assert_allclose(old["lyapunov"][:2, 0], np.log([0.5, 0.75]), rtol=1e-12)
    np.testing.assert_allclose(old["final_state"].sel(state="x")[:2], [0.6, 7 / 11], rtol=1e-12)
    assert call("verify", store).exit_code == 0
    assert Store(store).finished() == {0}
    new = dsw.run(store, store).load()
    assert_same_bits(new.isel(r=[0, 1]), old.isel(r=[0, 1]))
    assert new["status"].values.tolist() == [1, 1, 1, 2]
    assert new["lyapunov"][2, 0] == pytest.approx(np.log(abs(4 + 6.5 - 3.25**2)) / 2, rel=1e-9)


@pytest.mark.parametrize(("name", "finished"), [("format_1_whole", 2), ("format_1_half", 1)])
def test_a_flow_of_format_1_ends_with_the_brusselators_hopf_point(name, finished, tmp_path, caplog):
    store = copied(name, tmp_path)
    assert len(Store(store).finished()) == finished
    assert call("verify", store).exit_code == 0
    found = dsw.run(store, store).load()
    assert words(found["regime"]) == ["equilibrium", "equilibrium", "periodic", "periodic"]
    assert found["n_stable"].values.tolist() == [1, 1, 0, 0]
    np.testing.assert_allclose(found["growth_rate"][:, 0], found["b"] / 2 - 1, rtol=1e-9)
    whole = xr.open_zarr(ROOT / "tests/fixtures/format_1_whole.zarr")
    exponents = ["lyapunov", *{"lyapunov_error"} & set(found)]
    xr.testing.assert_allclose(*(x.drop_vars(exponents) for x in (found, whole)), 1e-6, 1e-9)
    np.testing.assert_allclose(found["lyapunov"][:, 0], [-0.5, -0.25, 0, 0], atol=0.02)
    assert found["count_status"].flag_meanings.endswith("incomplete") == (finished == 1)
    assert call("verify", store).exit_code == 0
    makers = [x.split()[1] for x in found.attrs["computed_by"].split("; ")]
    assert makers == ["0.1.0", dsw.__version__][: 3 - finished]
    assert ("was begun by dynsweep 0.1.0" in caplog.text) == (finished == 1)
    assert call("status", store).exit_code == 0


def test_a_profile_of_fits_of_format_1_is_finished(tmp_path):
    """The data are exp(-t/2), and the model is x' = -k s x."""
    store = copied("format_1_half_fit", tmp_path)
    assert len(Store(store).finished()) == 1
    found = dsw.run(store, store)
    np.testing.assert_allclose(found["estimate"][:, 0], 0.5 / found["s"], rtol=1e-7)
