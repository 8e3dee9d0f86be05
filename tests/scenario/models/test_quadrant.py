"""The bivariate normal distribution function, far into its tails."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import log_ndtr

from lasdesign_core.scenario.models.quadrant import log_quadrant


def by_conditioning(h, k, rho):
    """log ∫ φ(x) Φ((k − ρx) / √(1 − ρ²)) dx up to h, around the integrand's peak."""

    def log_integrand(x):
        return -(x * x + np.log(2 * np.pi)) / 2 + log_ndtr((k - rho * x) / np.sqrt(1 - rho**2))

    grid = h - np.append(0, np.geomspace(1e-7, 100, 4000))
    logs = log_integrand(grid)
    inside = np.flatnonzero(logs > logs.max() - 50)
    ends = grid[min(inside[-1] + 1, 4000)], grid[max(inside[0] - 1, 0)]
    area = quad(
        lambda x: np.exp(log_integrand(x) - logs.max()), *ends, epsabs=0, epsrel=1e-11, limit=500
    )
    return np.log(area[0]) + logs.max()


@pytest.mark.parametrize("rho", [-0.99, -0.5, 0.3, 0.85, 0.999])
def test_it_keeps_its_digits(rho):
    h, k = np.random.default_rng(0).uniform(-14, 8, (2, 40))
    h, k = np.append(h, [-6, -6, -6, 0]), np.append(k, [-6, 6, 6.001, -7])
    expected = [by_conditioning(*limits, rho) for limits in zip(h, k, strict=True)]
    np.testing.assert_allclose(log_quadrant(h, k, np.array(rho)), expected, rtol=1e-11, atol=1e-8)


def test_without_correlation_it_is_a_product_at_any_distance():
    h, k = (each.ravel() for each in np.meshgrid(*[[-1e4, -300, -30, -9, -4.3, 0, 5, 40, 1e4]] * 2))
    expected = log_ndtr(h) + log_ndtr(k)
    np.testing.assert_allclose(log_quadrant(h, k, np.array(0.0)), expected, rtol=1e-12, atol=1e-9)
