"""Fixed points, and an upper level that chooses among the solutions."""

import numpy as np
import pytest

import hilbertvi as hv

PLANE = hv.Euclidean(2, weights=[1, 4])


def line(x):
    """Its solutions are x₁ + x₂ = 2."""
    return PLANE.riesz(np.full(2, x.sum() - 2))


def first_is(value, reflection=1.0):
    """A projection; with a reflection above 2, it is only demicontractive."""
    return lambda x: x - [reflection * (x[0] - value), 0]


@pytest.mark.parametrize("reflection", [1, 2, 5])
@pytest.mark.parametrize(("force", "length"), [(1, 1), (1e-12, 1e9), (1e12, 1e-9), (1e-9, 1e-9)])
def test_a_common_solution_in_any_units(reflection, force, length):
    T = first_is(1.5 * length, reflection)
    problem = hv.Problem(PLANE, lambda x: force * line(x / length), fixed_point=T)
    assert hv.solve(problem).x / length == pytest.approx([1.5, 0.5])


@pytest.mark.parametrize(("force", "length"), [(1, 1), (1e-12, 1e9), (1e12, 1e-9), (1, 1e-9)])
def test_no_common_solution_is_no_success(force, length):
    point = length * np.array([1.5, 0.5001])
    problem = hv.Problem(PLANE, lambda x: force * line(x / length), fixed_point=lambda x: point)
    with pytest.warns(hv.ConvergenceWarning, match="fixed points of T seem to be .* apart"):
        hv.solve(problem)


def test_the_residual_holds_the_gap():
    problem = hv.Problem(PLANE, line, fixed_point=first_is(1.5))
    assert hv.solve(problem, [1, 1], tol=0, max_iterations=0).residual == 0.5
    assert hv.solve(problem, [1, 1]).x == pytest.approx([1.5, 0.5])


def test_a_small_gap_counts_where_x_is_small():
    problem = hv.Problem(PLANE, lambda x: 0 * x, fixed_point=first_is(3e-9))
    scheme = hv.Scheme(relaxation=hv.rules.FixedPoint())
    assert hv.solve(problem, 1e-9, method=scheme).x == pytest.approx([3e-9, 1e-9], rel=1e-6, abs=0)


def test_the_part_follows_its_formula():
    T, part = first_is(1.5, 5), hv.rules.FixedPoint(lambda n: 0.2 + 0.1 / n)
    scheme = hv.Scheme(step=hv.rules.Fixed(0.5), corrector=hv.rules.Tseng(), relaxation=part)
    problem, x = hv.Problem(PLANE, line, fixed_point=T), np.array([4.0, 1])
    for n, state in zip(range(1, 9), hv.iterate(problem, x, method=scheme), strict=False):
        y = x - 0.5 * line(x)
        z, b = y - 0.5 * (line(y) - line(x)), 0.2 + 0.1 / n
        x = (1 - b) * z + b * T(z)
        assert state.x == pytest.approx(x)
    assert hv.solve(problem, method=scheme).x == pytest.approx([1.5, 0.5])


def ignores(problem, x):
    while True:
        yield (x := x - 0.5 * problem.operator(x))


@pytest.mark.parametrize("method", ["tseng", "golden-ratio", hv.Scheme(), ignores])
def test_a_method_that_would_ignore_the_map_is_refused(method):
    with pytest.raises(ValueError, match="does not apply the problem's fixed_point"):
        hv.solve(hv.Problem(PLANE, line, fixed_point=first_is(1.5)), method=method)


def test_the_map_is_checked():
    with pytest.raises(TypeError, match="fixed_point must be the map T"):
        hv.Problem(PLANE, line, fixed_point=[1, 1])
    with pytest.raises(ValueError, match="the value of fixed_point has shape"):
        hv.solve(hv.Problem(PLANE, line, fixed_point=lambda x: x[:1]))
    with pytest.warns(hv.ConvergenceWarning, match="the value of fixed_point is not finite"):
        hv.solve(hv.Problem(PLANE, line, fixed_point=lambda x: np.nan * x))


def test_all_three_at_once():
    """The penalised solutions are x ≥ 0 with Σ x = 2; the fixed points have x₃ = 0.5."""
    space = hv.Euclidean(3)
    problem = hv.Problem(
        space,
        lambda x: np.full(3, x.sum() - 3),
        penalty=hv.penalties.L1(),
        fixed_point=lambda x: np.array([x[0], x[1], 0.5]),
    )
    method = hv.methods.bilevel(upper=lambda x: [1, 2, 1] * x)
    assert hv.solve(problem, method=method).x == pytest.approx([1, 0.5, 0.5])


def test_the_upper_level_chooses():
    problem = hv.Problem(hv.Euclidean(2), lambda x: x * [1, 0], hv.Box(-1, 1))
    method = hv.methods.bilevel(upper=lambda x: x - [0, 0.5])
    assert hv.solve(problem, [0.7, -0.9], method=method).x == pytest.approx([0, 0.5], abs=1e-8)


def test_minimum_norm_is_the_special_case():
    problem = hv.Problem(PLANE, line)
    for method in "minimum-norm", "bilevel", hv.methods.bilevel(upper=lambda x: x):
        assert hv.solve(problem, [5, 1], method=method).x == pytest.approx([1.6, 0.4])


@pytest.mark.parametrize("seed", range(16))
def test_random_upper_levels_in_any_units(seed):
    """F is no gradient, is ill-conditioned, and half the time is not linear."""
    random, n = np.random.default_rng(seed), 8
    space = hv.Euclidean(n, weights=10 ** random.uniform(-1, 1, n))
    rows, R = random.normal(size=(3, n)), random.normal(size=(n, n))
    rows *= np.logspace(0, -random.uniform(0, 2), 3)[:, None]
    M = np.diag(np.logspace(0, -2, n)) + 0.1 * (R - R.T)
    p, force = random.normal(size=n), random.normal(size=3) @ rows
    a, b, length = 10 ** random.uniform(-6, 6, 3)

    def upper(x):
        y = x / length - p
        return b * space.riesz(M @ y + seed % 2 * np.tanh(y) + force)

    problem = hv.Problem(space, lambda x: a * space.riesz(rows @ (x / length - p) @ rows))
    result = hv.solve(problem, method=hv.methods.bilevel(upper=upper))
    assert result.x / length == pytest.approx(p, abs=1e-5)


def test_an_operator_of_ours_is_one_parameter():
    upper = hv.operators.affine(PLANE, np.eye(2), [-3, 0])
    method = hv.methods.bilevel(upper=upper)
    assert method.parameters == {"upper": upper}
    assert hv.solve(hv.Problem(PLANE, line), method=method).x == pytest.approx([2.2, -0.2])


def test_an_upper_level_that_chooses_nothing():
    method = hv.methods.bilevel(upper=lambda x: np.array([1.0, 0]))
    with pytest.warns(hv.ConvergenceWarning, match="not strongly monotone"):
        assert not hv.solve(hv.Problem(PLANE, line), method=method, max_iterations=300).success
    with pytest.raises(TypeError, match=r"minimum_norm\(center"):
        hv.methods.bilevel(upper=[1, 2])


@pytest.mark.parametrize("share", [0.3, 1e-2, 1e-3, 1e-9])
def test_a_start_that_solves_the_inequality_alone_is_moved_to_the_common_point(share):
    problem = hv.Problem(
        PLANE, lambda x: np.full(2, x.sum() - 3), fixed_point=lambda x: x + share * (x[::-1] - x)
    )
    result = hv.solve(problem, [3, 0])
    assert result.success
    assert result.x == pytest.approx([1.5, 1.5], abs=1e-6)
