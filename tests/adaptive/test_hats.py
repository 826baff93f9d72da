"""Cusps and layers in H¹, whose errors are known in closed form."""

import warnings

import numpy as np
import pytest

import hilbertvi as hv
from benchmarks.rough import attempt
from benchmarks.rough.cases import Case


def fit_cusp(p, c, height, tol):
    """Return the result and its true error, for u = height |t − c|^p less its chord."""

    def u(t):
        return height * (abs(t - c) ** p - c**p * (1 - t) - (1 - c) ** p * t)

    def make(space):
        target = space.element(u)
        return hv.Problem(space, lambda x: x - target)

    with warnings.catch_warnings(action="ignore", category=hv.ConvergenceWarning):
        result = hv.solve_adaptive(make, hv.H1(n=15), tol=tol)
    q, edges = 2 * p - 1, np.concatenate([[0], result.space.nodes, [1]])
    square = height**2 * (p**2 / q * (c**q + (1 - c) ** q) - (c**p - (1 - c) ** p) ** 2)
    rises = np.diff(np.pad(result.x, 1))
    return result, np.sqrt(square + (rises - 2 * np.diff(u(edges))) @ (rises / np.diff(edges)))


@pytest.mark.parametrize(
    ("p", "c", "height", "tol"), [(0.5955, 0.6654, 0.03, 0.014), (0.6, 1 / 3, 1, 0.3)]
)
def test_a_strong_cusp_is_resolved(p, c, height, tol):
    result, error = fit_cusp(p, c, height, tol)
    assert result.success
    assert error <= tol


def test_a_cusp_that_floats_cannot_resolve_fails_openly():
    result, error = fit_cusp(0.55, 0.3, 1, 0.3)
    assert result.status == "stalled"
    assert 0.3 < error < result.error_estimate


def test_a_thin_layer_of_low_diffusion_is_found():
    low, high, k = 0.354, 0.364, 1e-3
    peak = (1 + (1 / k - 1) * (high**2 - low**2)) / 2 / (1 + (1 / k - 1) * (high - low))

    def a(t):
        return np.where((low < t) & (t < high), k, 1.0)

    def make(space):
        return hv.Problem(space, hv.operators.elliptic(space, diffusion=a, load=1.0))

    outcome = attempt(Case("", make, lambda t: (peak - t) / a(t), (low, high), hv.H1(n=15)), 0.01)
    assert outcome.result.success
    assert outcome.error <= 0.01
