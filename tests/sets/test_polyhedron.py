import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hilbertvi as hv
from hilbertvi.exceptions import StalledError
from hilbertvi.linalg import affine, interior
from hilbertvi.projections import dense
from tests.sets.properties import assert_is_projection
from tests.sets.reference import by_enumeration

seeds = st.integers(0, 2**32)
SPACES = [
    hv.Euclidean(4, weights=[0.01, 3, 1, 50]),
    hv.H1(n=4),
    hv.GramSpace(scipy.linalg.hilbert(4) + 0.01 * np.eye(4)),
]


@pytest.fixture(params=["DAQP", "core"], scope="module")
def _either_method(request):
    """Make a small polyhedron go the way of a large one too."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "core":
            patch.setattr(dense.DenseProjection, "__call__", lambda *_: None)
        yield


def random_polyhedron(seed, n, m):
    random = np.random.default_rng(seed)
    inside, A, E = (random.standard_normal(shape) for shape in [n, (m, n), (1, n)])
    b, lower = A @ inside + random.uniform(size=m), inside - random.uniform(size=n)
    convex_set = hv.Polyhedron(A, b, equalities=(E, E @ inside), lower=lower)
    return convex_set, (np.vstack([A, -np.eye(n)]), np.append(b, -lower), E, E @ inside)


@pytest.mark.usefixtures("_either_method")
class TestBothMethods:
    @pytest.mark.parametrize("space", SPACES, ids=repr)
    @settings(max_examples=10)
    @given(seed=seeds)
    def test_agrees_with_enumeration(self, space, seed):
        convex_set, rows = random_polyhedron(seed, 4, 3)
        project = convex_set.projector(space)
        for x in 3 * np.random.default_rng(seed + 1).standard_normal((2, 4)):
            assert space.norm(project(x) - by_enumeration(space, x, *rows)) < 1e-9

    @pytest.mark.parametrize("space", [*SPACES, hv.L2(n=5, components=2)], ids=repr)
    @settings(max_examples=3)
    @given(seed=seeds)
    def test_projection_inequality(self, space, seed):
        A = np.random.default_rng(seed).standard_normal((6, space.size))
        convex_set = hv.Polyhedron(A[1:], 0.3, equalities=(A[0], 0), lower=-0.5, upper=2)
        assert_is_projection(space, convex_set, seed)

    def test_the_norm_is_that_of_the_space_and_the_rows_are_plain(self):
        y = hv.Polyhedron([[1, 1]], [0]).project(hv.Euclidean(2, weights=[1, 4]), [1, 1])
        assert_allclose(y, [-0.6, 0.6])

    @pytest.mark.parametrize(
        ("convex_set", "expected"),
        [
            (hv.Polyhedron([[1, 1], [-1, -1], [2, 2]], [0.1, -0.1, 0.2]), [1.05, -0.95]),
            (hv.Polyhedron(equalities=([[1, 1], [3, 3]], [0.1, 0.3])), [1.05, -0.95]),
            (hv.Polyhedron([[1, 1]], 0, lower=0), [0, 0]),
            (hv.Polyhedron([[0, 0], [1, 0], [0, 1]], [0, np.inf, 0]), [3, 0]),
            (hv.Polyhedron([[1e-200, 0], [0, 1e200]], [1e-200, 0]), [1, 0]),
            (hv.Polyhedron([[1, 0], [0, 1]], [1e300, 0]), [3, 0]),
            (hv.Polyhedron([[1e-4, 1], [1e-4, -1]], 0), [0, 0]),
            (hv.Polyhedron(scipy.sparse.eye_array(2), 0.5), [0.5, 0.5]),
            (hv.Polyhedron(np.empty((0, 2)), [], upper=2), [2, 1]),
        ],
    )
    def test_degenerate_descriptions(self, convex_set, expected):
        x = [3, 1]
        assert_allclose(convex_set.project(hv.Euclidean(2), x), expected, atol=1e-9)

    @pytest.mark.parametrize("space", [hv.Euclidean(2, weights=[1, 4]), hv.H1(n=2)], ids=repr)
    @pytest.mark.parametrize(
        "convex_set",
        [
            hv.Polyhedron([[1, 0], [-1, 0]], [0, -0.001]),
            hv.Polyhedron([[1, 1], [-1, -1]], [1, -1 - 1e-9]),
            hv.Polyhedron([[1, 1]], -0.001, lower=0),
            hv.Polyhedron([[-1, 0], [0, -1], [1, 1]], [-1, -1, 1.9]),
            hv.Polyhedron(equalities=([[1, 2], [2, 4]], [1, 2.001])),
            hv.Polyhedron([[0, 0]], -1),
        ],
    )
    def test_an_empty_polyhedron_is_refused_with_the_problem(self, space, convex_set):
        with pytest.raises(ValueError, match="polyhedron is empty"):
            hv.Problem(space, lambda x: x, convex_set)

    @pytest.mark.parametrize("size", [1e9, 1e200])
    def test_a_distant_point_lands_in_the_set(self, size):
        space, triangle = hv.Euclidean(2), hv.Polyhedron([[1, 1], [-1, 0], [0, -1]], [1, 0, 0])
        assert triangle.contains(space, triangle.project(space, [size, 0.3 * size]), tol=1e-12)

    def test_a_point_that_is_not_finite_gives_one(self):
        project = hv.Polyhedron([[1, 1]], 1).projector(hv.Euclidean(2))
        assert np.isnan(project(np.array([np.inf, 0]))).all()


@pytest.mark.parametrize("space", [hv.L2(n=100), hv.L2(n=200), hv.H1(n=130)], ids=repr)
def test_a_solve_reaches_1e_9(space):
    """The solution is built to lie on 10 of 20 faces, with multipliers of size 1."""
    random = np.random.default_rng(0)
    A = np.array([space.dual(random.standard_normal(space.size)) for _ in range(20)])
    A /= [[np.sqrt(row @ space.riesz(row))] for row in A]
    solution, u, v = (space.element(f) for f in (np.sin, np.cos, np.exp))
    u, v, push = u / space.norm(u), v / space.norm(v), space.riesz(A[:10].sum(axis=0))

    def operator(x):
        e = x - solution
        return e + space.inner(u, e) * v - space.inner(v, e) * u - push

    feasible = hv.Polyhedron(A, A @ solution + (np.arange(20) >= 10), lower=-1)
    result = hv.solve(hv.Problem(space, operator, feasible), tol=1e-9)
    assert result.success
    assert space.norm(result.x - solution) < 1e-8


def test_many_sparse_rows_agree_with_isotonic_regression():
    space = hv.L2(n=300)
    x = space.nodes + 0.2 * np.random.default_rng(0).standard_normal(300)
    differences = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(299, 300))
    expected = scipy.optimize.isotonic_regression(x, weights=space.weights).x
    assert_allclose(hv.Polyhedron(differences, 0).project(space, x), expected, atol=1e-9)


def test_a_projection_that_does_not_converge_says_so(monkeypatch):
    convex_set, _ = random_polyhedron(0, 500, 40)
    project = convex_set.projector(hv.Euclidean(500))
    monkeypatch.setattr(interior, "_MOST_STEPS", 1)
    for budget in "_WARM_SWEEPS", "_SWEEPS_ON_THE_PATH", "_LAST_SWEEPS":
        monkeypatch.setattr(affine, budget, 1)
    with pytest.raises(StalledError, match="did not converge"):
        project(np.full(500, -9.0))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hv.Polyhedron([[1, 1]], [1, 2]), r"bound has shape \(2,\)"),
        (lambda: hv.Polyhedron([[1, 1, 1]], 1), "the space has 2 unknowns"),
        (lambda: hv.Polyhedron([[1, np.nan]], 1), "not finite"),
        (lambda: hv.Polyhedron([[1, 1]], np.nan), "NaN"),
        (lambda: hv.Polyhedron([[1, 1]], -np.inf), "empty"),
        (lambda: hv.Polyhedron([[1, 1]]), "both matrix and bound"),
        (lambda: hv.Polyhedron([[1j, 1]], 1), "complex"),
        (lambda: hv.Polyhedron(equalities=np.eye(2)), "pair"),
        (lambda: hv.Polyhedron(lower=1, upper=0), "lower > upper"),
    ],
)
def test_bad_descriptions_are_refused(make, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        make().projector(hv.Euclidean(2))


def test_a_hundred_thousand_sparse_rows():
    n = 100_001
    space = hv.L2(n=n, rule="trapezoid")
    x = space.nodes + 0.01 * np.random.default_rng(0).standard_normal(n)
    differences = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))
    expected = scipy.optimize.isotonic_regression(x, weights=space.weights).x
    assert_allclose(hv.Polyhedron(differences, 0).project(space, x), expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_an_inequality_that_repeats_an_equality_to_eight_decimals(seed):
    random = np.random.default_rng(seed)
    row, x = random.standard_normal((2, 6))
    total, factor = random.standard_normal(), random.uniform(0.1, 3)
    rounded, limit = (factor * row).round(8), round(factor * total, 8)
    bounds = {"lower": -2, "upper": 2} if seed % 2 else {}
    convex_set = hv.Polyhedron(rounded, limit, equalities=(row, total), **bounds)
    y = convex_set.project(hv.Euclidean(6), 3 * x)
    assert abs(row @ y - total) < 1e-13
    assert rounded @ y - limit < (1e-7 if bounds else 1e-13)


def test_doubly_stochastic_matrices():
    k, one = 150, np.ones((1, 150))
    sums = scipy.sparse.vstack(
        [
            scipy.sparse.kron(*map(scipy.sparse.coo_array, pair))
            for pair in ((np.eye(k), one), (one, np.eye(k)))
        ]
    )
    random = np.random.default_rng(0)
    expected = np.mean([np.eye(k)[random.permutation(k)] for _ in range(4)], axis=0).ravel()
    x = (
        expected
        + random.standard_normal(2 * k) @ sums
        - random.uniform(size=k * k) * (expected == 0)
    )
    convex_set = hv.Polyhedron(equalities=(sums, 1), lower=0)
    assert_allclose(convex_set.project(hv.Euclidean(k * k), x), expected, atol=1e-11)


def test_far_more_rows_than_unknowns():
    m, n, random = 40_000, 300, np.random.default_rng(0)
    rows = scipy.sparse.random_array((m, n), density=0.01, rng=random, format="csr")
    rows.data -= 0.5
    expected, touching = random.standard_normal(n), np.arange(m) < 100
    x = expected + (20 * touching) @ rows
    convex_set = hv.Polyhedron(rows, rows @ expected + 0.5 * ~touching)
    assert_allclose(convex_set.project(hv.Euclidean(n), x), expected, atol=1e-10)
