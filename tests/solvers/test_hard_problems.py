"""Ordinary problems on which secants alone fail, each in several units."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import hilbertvi as hv
from benchmarks.family import least_norm_solution, member
from benchmarks.problems import ill_conditioned_box, matrix_game

# The sizes by which the values of A, and x itself, are multiplied.
in_any_units = pytest.mark.parametrize(
    ("force", "length"), [(1, 1), (1e-7, 1), (1e6, 1), (1, 1e-6), (1e3, 1e5)]
)


def posed(space, operator, force, length, lower=-np.inf):
    return hv.Problem(space, lambda x: force * operator(x / length), hv.Box(length * lower))


def solved(space, operator, force, length, lower=-np.inf, **options):
    return hv.solve(posed(space, operator, force, length, lower), **options).x / length


@in_any_units
def test_a_transport_model(force, length):
    costs = 0.09 * np.array([[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]])

    def market(z):
        shipped, rents, prices = z[:6].reshape(2, 3), z[6:8], z[8:]
        margins = rents[:, None] + costs - prices
        return np.r_[margins.ravel(), [350, 600] - shipped.sum(1), shipped.sum(0) - [325, 300, 275]]

    z = solved(hv.Euclidean(11), market, force, length, lower=0)
    assert costs.ravel() @ z[:6] == pytest.approx(153.675, rel=1e-8)
    assert_allclose(z[8:], [0.225, 0.153, 0.126], rtol=1e-6)


@in_any_units
@pytest.mark.parametrize("carried", [False, True])
def test_optimal_stopping(force, length, carried):
    i, space = np.arange(1.0, 501), hv.Euclidean(500)
    a, b, q = i**2 / 32, 0.02 * i, 1 - i / 100
    diagonal = 0.05 + 2 * a + b
    diagonal[-1] -= a[-1] + b[-1]
    q[-1] -= (a[-1] + b[-1]) / 3
    M = scipy.sparse.diags_array([-a[1:], diagonal, -(a + b)[:-1]], offsets=[-1, 0, 1]).tocsr()
    operator = hv.operators.affine(space, force / length * M, force * q)
    result = hv.solve(hv.Problem(space, operator if carried else lambda v: operator(v), hv.Box(0)))
    assert result.x[99] / length == pytest.approx(16.050296, abs=1e-6)
    assert result.evaluations < (60 if carried else 4000)


@pytest.mark.parametrize(("force", "length"), [(1, 1), (1e-7, 1e5)])
def test_least_squares_with_a_random_square_matrix(force, length):
    random, space = np.random.default_rng(0), hv.Euclidean(1000)
    B, data = random.uniform(size=(1000, 1000)), random.uniform(size=1000)
    operator = hv.operators.least_squares(space, force * B, force * length * data)
    x, expected = hv.solve(hv.Problem(space, operator)).x / length, np.linalg.solve(B, data)
    assert space.norm(x - expected) < 1e-8 * space.norm(expected)


@in_any_units
def test_rotations_of_many_sizes(force, length):
    M = np.kron(np.diag(np.geomspace(1, 0.01, 25)), [[0, 1], [-1, 0]])
    assert_allclose(solved(hv.Euclidean(50), lambda x: M @ (x - 1), force, length), 1, rtol=1e-7)


@in_any_units
@pytest.mark.parametrize("flat", [1e-8, 1e-18])
def test_a_flat_coordinate_is_not_overlooked(force, length, flat):
    x = solved(hv.Euclidean(2), lambda x: [1, flat] * (x - [1, 0.5]), force, length)
    assert_allclose(x, [1, 0.5], rtol=1e-7)


def test_nor_is_one_among_many():
    slopes = np.append(np.linspace(0.5, 1, 299), 1e-16)
    assert_allclose(solved(hv.Euclidean(300), lambda x: slopes * (x - 1), 1, 1), 1, rtol=1e-6)


@in_any_units
def test_small_numbers(force, length):
    x = solved(hv.Euclidean(1), lambda x: 0.02 * (x - 4e-7), force, length)
    assert x == pytest.approx(4e-7, rel=1e-8)
    space, data = hv.Euclidean(2), np.array([1, 3, 4]) * 1e-9
    fit = hv.operators.least_squares(space, [[1, 0], [1, 1], [0, 2]], data)
    assert_allclose(solved(space, fit, force, length, lower=0), [1e-9, 2e-9], rtol=1e-7)


@pytest.mark.parametrize(
    ("operator", "expected"),
    [(lambda x: [1, 1e-8] * (x - [1, 0.5]), [1, 0.5]), (lambda x: 0.02 * (x - 2e-7), 2e-7)],
)
def test_a_tol_that_is_met_too_easily_is_no_success(operator, expected):
    x = hv.solve(hv.Problem(hv.Euclidean(2), operator), tol=1e-8).x
    assert_allclose(x, expected, rtol=1e-4)


@pytest.mark.parametrize(("force", "length"), [(1e-8, 1e-8), (1e7, 1), (1e9, 1e3)])
def test_a_string_on_the_floor(force, length):
    H = hv.H1(n=999)
    u = solved(H, lambda u: H.riesz(H.matrix @ u + 8 * H.spacing), force, length, lower=-0.25)
    assert_allclose(u, 4 * np.maximum(abs(H.nodes - 0.5) - 0.25, 0) ** 2 - 0.25, atol=1e-10)


@in_any_units
def test_the_least_norm_solution_of_size_1e3(force, length):
    random, space = np.random.default_rng(0), hv.Euclidean(12)
    B, data = random.standard_normal((5, 12)), 1e3 * random.standard_normal(5)
    fit = hv.operators.least_squares(space, B, data)
    x, expected = solved(space, fit, force, length, method="minimum-norm"), np.linalg.pinv(B) @ data
    assert space.norm(x - expected) < 1e-8 * space.norm(expected)


@in_any_units
def test_chandrasekhars_equation_at_its_singular_root(force, length):
    space = hv.L2(n=64)
    t = space.nodes
    K = t[:, None] / (t[:, None] + t) * space.weights / 2
    h = solved(space, lambda h: h - 1 - h * (K @ h), force, length, lower=1)
    assert space.function(h)(1.0) == pytest.approx(2.9078, abs=1e-4)


@in_any_units
def test_an_edge_beyond_which_the_operator_is_nan(force, length):
    with pytest.warns(hv.ConvergenceWarning, match="NaN.* just beyond x = ") as caught:
        x = solved(hv.Euclidean(1), lambda x: -np.sqrt(1 - x) - 1, force, length)
    assert caught[0].message.result.status == "non-finite"
    assert x == pytest.approx(1)


@pytest.mark.parametrize(("force", "length"), [(1, 1), (1e4, 1), (1e3, 1e5)])
@pytest.mark.parametrize(("dtype", "noise", "size"), [("f4", 0, 1e-6), ("f8", 1e-8, 4.5e-8)])
def test_noise_is_named_with_its_size_and_a_tol_that_works(force, length, dtype, noise, size):
    random = np.random.default_rng(0)
    B, target = random.standard_normal((20, 20)), random.standard_normal(20)
    M = (B @ B.T / 20 + np.eye(20)).astype(dtype)
    data = (M @ target).astype(dtype)

    def operator(x):
        return M @ x.astype(dtype) - data + noise * random.standard_normal(20)

    problem = posed(hv.Euclidean(20), operator, force, length)
    with pytest.warns(hv.ConvergenceWarning, match="Noise.* is the floor") as caught:
        assert hv.solve(problem).status == "stalled"
    message = str(caught[0].message)
    assert 0.1 < float(message.split("of size ")[-1].split(",")[0]) / (force * size) < 10
    assert hv.solve(problem, tol=float(message.split("tol=")[-1].split(",")[0])).success


@pytest.mark.parametrize(
    ("operator", "feasible"),
    [
        (np.exp, None),
        (lambda x: np.array([x[0] - x[1] - 1, x[1] - x[0] - 1]), hv.Box(0)),
        (lambda x: np.array([x[0] + x[1] - 1, x[0] + x[1] - 1.001]), None),
    ],
)
def test_no_solution_is_no_success_and_is_named(operator, feasible):
    with pytest.warns(hv.ConvergenceWarning, match="no solution|has a solution"):
        assert not hv.solve(
            hv.Problem(hv.Euclidean(2), operator, feasible), max_iterations=900
        ).success


def test_a_complementarity_problem_that_is_not_monotone():
    """Kojima and Shindo's, which has two solutions."""

    def operator(x):
        a, b, c, d = x
        return [
            3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
            2 * a * a + a + b * b + 10 * c + 2 * d - 2,
            3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9,
            a * a + 3 * b * b + 2 * c + 3 * d - 3,
        ]

    for start in 0, 1, [1, 0, 0, 0], [0, 1, 1, 0]:
        x = hv.solve(hv.Problem(hv.Euclidean(4), operator, hv.Box(0)), start).x
        assert np.abs(x - [[1.5**0.5, 0, 0, 0.5], [1, 0, 3, 0]]).max(axis=1).min() < 1e-7


def test_a_large_game_and_an_ill_conditioned_box_as_plain_callables():
    payoff = np.random.default_rng(1).uniform(-1, 1, (200, 200))
    z = hv.solve(matrix_game(payoff)).x
    assert (z[:200] @ payoff).max() - (payoff @ z[200:]).min() < 1e-9  # the duality gap
    M, q, solution = ill_conditioned_box(300, seed=1)
    x = hv.solve(hv.Problem(hv.Euclidean(300), lambda x: M @ x + q, hv.Box(-1, 1))).x
    assert_allclose(x, solution, atol=1e-7)


@pytest.mark.parametrize("skew", [False, True])
def test_products_alone_solve_what_is_too_large_for_a_derivative(skew):
    n, random = 4200, np.random.default_rng(0)
    space, target = hv.Euclidean(n, weights=random.uniform(0.5, 2, n)), random.standard_normal(n)
    slopes = np.tile(np.geomspace(1, 0.02, n // 2), 2) if skew else np.geomspace(1, 1e-6, n)

    def operator(x):
        assert x.max() <= 9
        d = slopes * (x - target)
        return space.riesz(np.r_[d[n // 2 :], -d[: n // 2]] if skew else d)

    result = hv.solve(hv.Problem(space, operator, hv.Box(upper=9)))
    assert space.norm(result.x - target) < 1e-7 * space.norm(target)
    assert result.evaluations < 40_000


@pytest.mark.parametrize("seed", range(40, 120))
def test_a_slice_of_the_random_family(seed):
    each = member(seed)
    space, feasible = each.problem.space, each.problem.feasible

    def operator(x):
        if seed % 4 == 0:  # projecting is dear
            assert space.norm(x - each.problem.project(x)) <= 1e-11 * space.norm(x)
        return each.problem.operator(x)

    result = hv.solve(hv.Problem(space, operator, feasible), max_iterations=1500)
    assert each.error(result.x) <= 100 * result.error_estimate / space.norm(result.x) + 1e-9 < 1e-2


@pytest.mark.parametrize("seed", range(10, 30))
def test_minimum_norm_on_a_slice_of_the_singular_family(seed):
    each = member(seed, "singular")
    x, expected = hv.solve(each.problem, method="minimum-norm").x, least_norm_solution(each)
    assert each.problem.space.norm(x - expected) <= 1e-4 * each.problem.space.norm(expected)


@pytest.mark.parametrize(("force", "length"), [(0.02, 4e-7), (1e9, 1.0), (1e3, 1e9)])
def test_a_published_method_needs_no_tol_in_other_units_either(force, length):
    target = length * np.array([0.3, 0.7, 1.1])
    problem = hv.Problem(hv.Euclidean(3), lambda x: force * (3 * x - target), lipschitz=3 * force)
    assert_allclose(hv.solve(problem, method="extragradient").x, target / 3, rtol=1e-6)


@pytest.mark.parametrize("push", [1e-7, 1e-9, 1e-11])
def test_running_away_does_not_make_an_error_small_beside_x(push):
    with pytest.warns(hv.ConvergenceWarning):
        assert not hv.solve(
            hv.Problem(hv.Euclidean(2), lambda x: np.array([x[0] - 1, push]))
        ).success


def test_a_gradient_that_underflows_has_no_root():
    data = np.array([[1.0, 2], [2, 1]])  # separable, so the logistic loss has no minimum
    problem = hv.Problem(hv.Euclidean(2), lambda x: -scipy.special.expit(-data @ x) @ data)
    with pytest.warns(hv.ConvergenceWarning):
        assert not hv.solve(problem).success


@pytest.mark.parametrize("tol", [None, 1e-6])
def test_a_distant_start_does_not_make_x_count_as_zero(tol):
    problem = hv.Problem(hv.Euclidean(2), lambda x: [1, 1e-8] * (x - [1, 0.5]))
    assert_allclose(hv.solve(problem, [1e6, 0], tol=tol).x, [1, 0.5], rtol=1e-3)


def test_a_warm_start_that_is_off_along_a_flat_direction():
    M, _, solution = ill_conditioned_box(200, seed=2)
    space, directions = hv.Euclidean(200), np.linalg.eigh(M)[1]
    start = solution + 0.3 * directions[:, 0] + 1e-3 * directions[:, -1]
    problem = hv.Problem(space, hv.operators.affine(space, M, -M @ solution))
    assert space.norm(hv.solve(problem, start, tol=1e-6).x - solution) < 1e-2


@pytest.mark.parametrize("plain", [False, True], ids=["with a derivative", "a plain callable"])
def test_a_warm_start_whose_residual_is_small_but_stuck_is_not_believed(plain):
    random, n = np.random.default_rng(9), 500
    directions, solution = np.linalg.qr(random.normal(size=(n, n)))[0], random.normal(size=n)
    space, M = hv.Euclidean(n), directions * np.geomspace(1e-8, 1, n) @ directions.T
    affine = hv.operators.affine(space, M, -M @ solution)
    start = solution + 0.1 * directions[:, :4].sum(axis=1) + 1e-3 * directions[:, -1]
    result = hv.solve(hv.Problem(space, (lambda x: affine(x)) if plain else affine), start)
    assert result.success
    assert space.norm(result.x - solution) < 1e-4 * space.norm(solution)


@pytest.mark.filterwarnings("ignore::hilbertvi.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(6))
def test_a_set_without_newton_steps_hides_no_error_behind_a_stuck_residual(seed):
    space, slopes = hv.L2(0, 2, n=7, components=3), np.array([[1], [1e-3], [1e-6]])
    balls, x = hv.Pointwise(hv.L1Ball(np.exp)), np.random.default_rng(seed).normal(0, 3, (3, 7))
    target = balls.project(space, x)
    problem = hv.Problem(space, lambda v: slopes * (v - target) + target - x, balls)
    result = hv.solve(problem, max_iterations=2000)
    assert not result.success or space.norm(result.x - target) < 1e-4 * space.norm(target)
