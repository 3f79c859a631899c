"""Two hundred different models of 1 to 12 states, against their equilibria and eigenvalues."""

import numpy as np
import pytest
from support.generated import generated
from support.helpers import words


@pytest.mark.parametrize("seed", range(200))
def test_a_generated_model_comes_to_its_rest(seed):
    case = generated(seed)
    found = case.sweep()
    assert words(found["regime"]) == ["equilibrium"] * 3
    np.testing.assert_allclose(found["final_state"], [case.rest] * 3, rtol=1e-7)
    np.testing.assert_allclose(found["lyapunov"][:, 0], case.exponents, atol=1e-5)
