import math

import numpy as np
import pytest

import hilbertvi as hv
from benchmarks.rough import attempt, fresh, tuning
from benchmarks.rough.cases import fit, step, true_error

CASES = {case.name: case for case in tuning.CASES}
FRESH = {case.name: case for case in fresh.cases(0)}


def solved(case, tol):
    outcome = attempt(case, tol)
    assert outcome.result.success
    assert outcome.error <= tol
    return outcome.result


def test_the_true_error_is_measured_rightly():
    for name, square in [("step", 2 / 3), ("logarithm", 2), ("power −0.4", 5), ("pulse", 5e-4)]:
        zero = hv.solve(hv.Problem(hv.L2(n=4), lambda x: x))
        assert true_error(CASES[name], zero) ** 2 == pytest.approx(square, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "tol", "most"),
    [
        ("step", 1e-3, 400),
        ("step", 1e-6, 400),
        ("kink", 1e-10, 300),
        ("logarithm", 1e-6, 500),
        ("Abel", 1e-9, 600),
    ],
)
def test_a_few_hundred_nodes_are_enough(name, tol, most):
    assert max(solved(CASES[name], tol).sizes) < most


@pytest.mark.parametrize(
    ("name", "tol"),
    [
        ("tent over a corner", 1e-3),
        ("power by tanh-sinh", 1e-8),
        *(
            (name, tol)
            for name in ("pulse", "layer at the left", "step beside a breakpoint", "late bump")
            for tol in (1e-4, 1e-6)
        ),
    ],
)
def test_what_nested_meshes_agree_in_missing_is_found(name, tol):
    solved(CASES[name], tol)


@pytest.mark.parametrize(
    "name",
    [
        *("stairs", "cusp", "layer at the right", "front", "logarithm inside", "faint power"),
        *("wave packet", "step in a box", "brief contact", "two components", "step by Chebyshev"),
        *("step by midpoints", "kink by trapezoids", "step under an integral", "Volterra, step"),
        "kink just off a node",
    ],
)
def test_a_slice_of_the_benchmark(name):
    solved(CASES[name], 1e-6)


@pytest.mark.parametrize("name", ["point load", "materials", "cusp in H¹", "corner"])
def test_h1_refines_locally(name):
    space = solved(FRESH[name], 1e-3).space
    assert space.size < 5000
    assert space.spacing.max() > 2 * space.spacing.min()
    assert np.isin(FRESH[name].space.nodes.round(12), space.nodes.round(12)).all()


def test_jumps_and_kinks_become_the_only_breakpoints():
    case = fit("", lambda t: np.sin(5 * t) + (t > 0.2) + abs(t - 0.7), 0.2, 0.7)
    assert solved(case, 1e-6).space.breakpoints == pytest.approx([0.2, 0.7], abs=1e-7)


@pytest.mark.parametrize("rule", ["gauss", "chebyshev", "midpoint", "trapezoid"])
def test_a_pulse_of_the_stated_width_is_seen_anywhere(rule):
    def pulse(left, right):
        space = hv.L2(n=4, rule=rule)
        return fit("", lambda t: (t > left) & (t < right), left, right, space=space)

    for left in np.random.default_rng(0).uniform(0, 0.99, 3):
        solved(pulse(left, left + 1 / 2400), 1e-2)


@pytest.mark.parametrize("rule", ["gauss", "midpoint", "trapezoid"])
def test_a_jump_under_an_integral_beside_an_edge(rule):
    def make(space):
        share = space.inner(space.element(1), space.element(step(0.5003)))
        return hv.Problem(space, lambda x: x - share)

    result = hv.solve_adaptive(make, hv.L2(n=16, rule=rule), tol=1e-5)
    assert result.x == pytest.approx(0.4997, abs=1e-5)


def test_a_layer_is_found_when_no_finer_mesh_fits():
    case = fit("", lambda t: t + np.exp(-t / 1e-4), space=hv.L2(n=256, rule="midpoint"))
    result = hv.solve_adaptive(case.make, case.space, tol=5e-3, max_size=500)
    assert true_error(case, result) <= 5e-3


@pytest.mark.parametrize(
    ("target", "tol"),
    [(step(1 / 3), 1e-10), (lambda t: (1 - t) ** (-1 / 3), 1e-3), (lambda t: 1 / t, 1e-3)],
)
def test_what_floating_point_cannot_resolve_is_no_success(target, tol):
    with pytest.warns(hv.ConvergenceWarning, match="rounding"):
        result = hv.solve_adaptive(fit("", target).make, hv.L2(n=16), tol=tol)
    assert result.error_estimate > tol


def test_data_that_fail_on_a_finer_mesh_keep_the_last_level():
    case = fit("", lambda t: np.where(abs(t - 0.3) < 1e-5, np.nan, t > 0.3))
    with pytest.warns(hv.ConvergenceWarning, match="on a finer mesh.*not finite"):
        result = hv.solve_adaptive(case.make, hv.L2(n=16), tol=1e-6)
    assert result.space.error(result.x, step(0.3)) < 0.1


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (lambda t: t / (np.exp(t) - 1), lambda t: t / np.expm1(t)),
        (lambda t: (1 - np.cos(t)) / t**2, lambda t: np.sinc(t / 2 / np.pi) ** 2 / 2),
    ],
)
def test_cancellation_at_an_end_is_not_taken_for_a_layer(written, meant):
    result = hv.solve_adaptive(fit("", written).make, hv.L2(n=16))
    assert result.space.error(result.x, meant) < 1e-8


def test_a_jump_that_misses_its_breakpoint_by_rounding_is_on_it():
    space = hv.L2(n=40, breakpoints=np.linspace(0, 1, 11))
    result = hv.solve_adaptive(fit("", lambda t: np.floor(10 * t)).make, space, tol=1e-10)
    assert result.space.error(result.x, lambda t: np.floor(10 * t)) < 1e-10


@pytest.mark.parametrize(
    "space", [hv.L2(n=1), hv.L2(n=2, rule="chebyshev"), hv.L2(n=1, rule="midpoint")], ids=repr
)
def test_the_smallest_first_meshes(space):
    solved(fit("", step(0.3), 0.3, space=space), 1e-4)


def test_no_mesh_passes_max_size():
    sizes = []
    result = hv.solve_adaptive(
        lambda space: sizes.append(space.size) or CASES["step"].make(space),
        hv.L2(n=16),
        tol=1e-3,
        max_size=1000,
    )
    assert max(sizes) <= 1000
    assert "checked on another mesh" in result.message


@pytest.mark.parametrize("max_size", [200, 500, 1000])
def test_four_kinks_need_little_room(max_size):
    make = hv.gallery.constrained_integral_equation
    result = hv.solve_adaptive(make, hv.L2(n=16), tol=1e-10, max_size=max_size)
    assert result.success
    assert result.space.error(result.x, make(result.space).exact) < 1e-10


def test_pieces_are_joined_to_make_room():
    case = fit("", lambda t: abs(t - 0.2) + abs(t - 0.45) + abs(t - 0.8), 0.2, 0.45, 0.8)
    result = hv.solve_adaptive(case.make, case.space, tol=1e-10, max_size=600)
    assert result.success
    assert true_error(case, result) < 1e-10


def blurred(width):
    def make(space):
        blur = hv.operators.convolution(space, lambda lag: np.exp(-abs(lag) / width) / width / 2)
        ends = np.exp(-space.nodes / width) + np.exp((space.nodes - 1) / width)
        return hv.Problem(space, lambda x: x + blur(x) - 2 + ends / 2)

    return make


def test_a_sharp_kernel_gets_a_mesh_that_sees_it():
    result = hv.solve_adaptive(blurred(0.005), hv.L2(n=4), np.zeros(4), tol=1e-4)
    assert result.sizes[0] > 100
    assert result.space.error(result.x, 1) < 1e-4


def test_a_kernel_that_no_mesh_sees_is_no_success():
    with pytest.warns(hv.ConvergenceWarning, match="too sharp"):
        result = hv.solve_adaptive(blurred(1e-9), hv.L2(n=4), tol=1e-4)
    assert (result.status, result.error_estimate) == ("size-limit", math.inf)
