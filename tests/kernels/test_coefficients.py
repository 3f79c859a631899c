"""The explicit methods' coefficients are SciPy's, to the bit."""

import numpy as np
from dynsweep.kernels import coefficients
from dynsweep.kernels.tableaus import METHODS
from scipy.integrate import DOP853, RK45


def test_dopri5():
    tableau = METHODS["dopri5"].build()
    np.testing.assert_array_equal(np.array(tableau.a)[:6, :5], RK45.A)
    np.testing.assert_array_equal(tableau.a[6][:6], RK45.B)
    np.testing.assert_array_equal(tableau.error, RK45.E)
    np.testing.assert_array_equal(coefficients.DOPRI5_DENSE, RK45.P)


def test_dop853():
    tableau = METHODS["dop853"].build()
    np.testing.assert_array_equal(np.array(tableau.a)[:13, :12], [*DOP853.A, DOP853.B])
    np.testing.assert_array_equal(tableau.a[13:], DOP853.A_EXTRA)
    np.testing.assert_array_equal([tableau.error, tableau.coarse_error], [DOP853.E5, DOP853.E3])
    np.testing.assert_array_equal(coefficients.DOP853_DENSE, DOP853.D.T)
