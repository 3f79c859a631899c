"""Solves and eigenvalues on packs, against LAPACK."""

import numpy as np
import pytest
from dynsweep.kernels.linalg.eigenvalues import eigenvalues
from dynsweep.kernels.linalg.lu import solve
from scipy.optimize import linear_sum_assignment


def spectrum_error(matrices, expected):
    real, imaginary = eigenvalues(np.moveaxis(matrices, 0, -1))
    gaps = np.abs((real + 1j * imaginary).T[:, :, None] - expected[:, None, :])
    return max(gap[linear_sum_assignment(gap)].max() for gap in gaps)


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_solve(n):
    random = np.random.default_rng(n)
    a, b = random.normal(size=(200, n, n)), random.normal(size=(200, n))
    if n > 1:
        a[::2, 0, 0] = 0  # these need a pivot
    expected = np.linalg.solve(a, b[..., None])[..., 0]
    np.testing.assert_allclose(solve(np.moveaxis(a, 0, -1), b.T).T, expected, rtol=1e-8)


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_eigenvalues_in_any_units(n):
    random = np.random.default_rng(n)
    a = random.normal(size=(300, n, n))
    units = 10.0 ** random.integers(-9, 9, size=(300, n, 1))
    assert spectrum_error(a, np.linalg.eigvals(a)) < 1e-12
    assert spectrum_error(a * units / units.swapaxes(1, 2), np.linalg.eigvals(a)) < 1e-10


@pytest.mark.parametrize("n", [2, 3, 6])
def test_eigenvalues_of_structured_matrices(n):
    ones = np.ones((n, n))
    steps = np.triu(ones, 1) + np.diag(np.arange(n))
    a = np.array([0 * ones, np.eye(n), ones, np.roll(np.eye(n), 1, axis=0), steps, steps.T])
    assert spectrum_error(a, np.linalg.eigvals(a)) < 1e-12


@pytest.mark.parametrize("n", [2, 3])
def test_a_slow_eigenvalue_beside_a_fast_one_keeps_its_sign(n):
    a = np.diag([-1e9, 1e-9, -1.0][:n])[..., None]
    assert eigenvalues(a)[0].max() == pytest.approx(1e-9, rel=1e-12, abs=0)


def test_an_undefined_matrix_harms_no_other():
    a = np.stack([np.diag([1.0, 2, 3])] * 2, axis=-1)
    a[0, 2, 0] = np.nan
    real, _ = eigenvalues(a)
    assert np.isnan(real[:, 0]).all()
    assert sorted(real[:, 1]) == pytest.approx([1, 2, 3])
