"""Split feasibility."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import hilbertvi as hv
from hilbertvi import rules

SPACE, RANGE = hv.Euclidean(3, weights=[1, 5, 0.2]), hv.Euclidean(2, weights=[3, 0.5])
MATRIX = np.array([[1.0, 2, 0], [-1, 0, 3]])


class Mine:
    def __call__(self, x):
        return MATRIX @ x

    def adjoint(self, y):
        return SPACE.riesz(RANGE.dual(y) @ MATRIX)


SQUARE, OTHER = np.vstack([MATRIX, [1, 1, 1]]), hv.Euclidean(3, weights=[2, 1, 7])


@pytest.mark.parametrize(
    ("linear", "matrix", "given", "image"),
    [
        (MATRIX, MATRIX, RANGE, RANGE),
        (MATRIX.tolist(), MATRIX, None, hv.Euclidean(2)),
        (sparse.coo_array(MATRIX), MATRIX, RANGE, RANGE),
        (aslinearoperator(MATRIX), MATRIX, RANGE, RANGE),
        (Mine(), MATRIX, RANGE, RANGE),
        (SQUARE, SQUARE, None, SPACE),
        (hv.operators.affine(SPACE, SQUARE), SQUARE, None, SPACE),
        (hv.operators.affine(SPACE, SQUARE), SQUARE, OTHER, OTHER),
    ],
)
def test_it_is_the_gradient_of_half_the_squared_distance(linear, matrix, given, image):
    operator = hv.operators.split_feasibility(SPACE, linear, hv.Ball(0.5, 1.0), given)
    x, move = np.array([1.0, -2, 3]), np.array([0.3, 0.5, -0.2])
    ahead, behind = (
        (image.norm(matrix @ (x + h * move) - 1) - 0.5) ** 2 / 2 for h in (1e-6, -1e-6)
    )
    assert SPACE.inner(operator(x), move) == pytest.approx((ahead - behind) / 2e-6)


@pytest.mark.parametrize(
    ("start", "iterations"),
    [
        (lambda t: 600 * np.sin(t), 13),
        (lambda t: 800 * t**2, 20),
        (lambda t: 500 * (t**3 + 2 * t), 26),
        (lambda t: 300 * np.log(t), 20),
    ],
)
def test_the_table_of_tan_and_cho(start, iterations):
    """Applicable Analysis 101 (2022), Table 2."""
    space = hv.L2(n=256)
    integral = hv.operators.volterra(space, lambda t, s: 1.0)
    A = hv.operators.split_feasibility(space, integral, hv.Ball(4.0, np.sin))
    problem = hv.Problem(space, A, hv.HalfSpace(1.0, 1.0))
    scheme = hv.Scheme(
        inertia=rules.Inertia(0.5, lambda n: 100 / (n + 1) ** 2),
        step=rules.InnerArmijo(2, 0.5, 0.5),
        corrector=rules.Contraction(1, "bound"),
        anchor=rules.Viscosity(contraction=0.5),
    )

    def is_done(state):
        x = state.x
        return space.norm(x - problem.project(x)) ** 2 + space.norm(A(x)) ** 2 < 1e-5

    assert hv.solve(problem, start, method=scheme, stop=is_done).iterations == iterations


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ((lambda x: x, hv.Ball()), TypeError, "with an adjoint"),
        ((MATRIX, [0, 1]), TypeError, "target must be a set"),
        ((MATRIX.T, hv.Ball()), ValueError, "the space has 3 unknowns"),
        ((MATRIX, hv.Ball(), SPACE), ValueError, "range_space has 3 unknowns"),
        ((hv.operators.affine(SPACE, SQUARE), hv.Ball(), RANGE), ValueError, "does not map"),
    ],
)
def test_mistakes_are_named(arguments, error, cause):
    with pytest.raises(error, match=cause):
        hv.operators.split_feasibility(SPACE, *arguments)


@pytest.mark.parametrize(
    "target",
    [
        hv.Box([-9, 0], [9, 1]),
        hv.Box([-3, 0], [-3, 9]),
        hv.Ball(0.5, 1.0),
        hv.Ball(99.0),
        hv.HalfSpace([1, 2], -5),
        hv.HalfSpace([1, 2], 50),
        hv.Hyperplane([1, 2], 50),
    ],
)
def test_its_derivative_matches_a_difference_quotient(target):
    operator = hv.operators.split_feasibility(SPACE, MATRIX, target, RANGE)
    x, move = np.array([1.0, -2, 3]), np.array([0.3, 0.5, -0.2])
    quotient = (operator(x + 1e-6 * move) - operator(x - 1e-6 * move)) / 2e-6
    assert operator.jacobian(x) @ move == pytest.approx(quotient, abs=1e-6)


def test_the_nearest_solution_is_found_on_the_kinks_of_a_thin_box():
    random = np.random.default_rng(0)
    matrix, center = random.normal(size=(12, 20)), random.normal(size=20)
    lower, space = matrix @ random.uniform(size=20) - 0.01, hv.Euclidean(20)
    operator = hv.operators.split_feasibility(space, matrix, hv.Box(lower, lower + 0.02))
    result = hv.solve(
        hv.Problem(space, operator, hv.Box(0, 1)), method=hv.methods.minimum_norm(center=center)
    )
    slabs = hv.Polyhedron(np.vstack([matrix, -matrix]), np.append(lower + 0.02, -lower))
    nearest = hv.Intersection(slabs, hv.Box(0, 1)).project(space, center)
    assert result.success
    assert result.x == pytest.approx(nearest, abs=1e-7)
    assert result.evaluations < 2000
