import math

import numpy as np
import pytest
from solvable_models import MODELS

from feynkappa.theory.summation import borel
from feynkappa.theory.summation.borel import BorelSum

# The growth rate times the coupling is 0.21 at the fixed point in D = 3, and 1/3 at ε = 1.
COUPLINGS = (0.1, 0.21, 1 / 3, 1.0)


@pytest.mark.parametrize("model", MODELS)
def test_the_ranges_that_a_series_chooses_cover_its_known_sum(model):
    coefficients, exact = MODELS[model]
    for coupling in COUPLINGS:
        for size in range(3, 10):
            value, error = BorelSum(coupling, 1.0, size)(np.array(coefficients[:size], float))
            assert abs(value - exact(coupling)) < 1.5 * error, (coupling, size)
        assert error < 3e-3 * coupling**3


def test_the_oscillator_is_that_of_bender_and_wu():
    energies = MODELS["D = 1, ground state"][0][:5] * 3.0 ** np.arange(5)
    assert energies == pytest.approx([1 / 2, 3 / 4, -21 / 8, 333 / 16, -30885 / 128])


@pytest.mark.parametrize("model", MODELS)
def test_the_limits_of_the_search_do_not_set_the_sum(model, monkeypatch):
    def summed():
        borel._mappings.cache_clear()
        borel._quadrature.cache_clear()
        return BorelSum(0.21, 1.0, 7)(np.array(MODELS[model][0][:7], float))

    with monkeypatch.context() as patch:
        patch.setattr(borel, "_GROWTHS", np.linspace(-12, 12, 49))
        patch.setattr(borel, "_LEROY", np.linspace(0, 80, 41))
        wider = summed()
    value, error = summed()
    assert abs(wider[0] - value) < 0.1 * error
    assert math.isclose(wider[1], error, rel_tol=0.2)
