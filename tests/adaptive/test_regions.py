import numpy as np
import pytest
import skfem

import hilbertvi as hv
from hilbertvi.operators import elliptic
from tests.meshes.regions import bowl, bowl_problem, uneven


def singular(x, y):
    angle = (np.arctan2(y, x) - np.pi / 4) % (2 * np.pi) - np.pi / 4
    return np.hypot(x, y) ** (2 / 3) * np.sin(2 * angle / 3)


def corner(space):
    return hv.Problem(space, elliptic(space), hv.BoundaryValues(singular))


L_SHAPE = hv.FiniteElements(skfem.MeshTri.init_lshaped())


def test_a_corner_costs_no_order():
    result = hv.solve_adaptive(corner, L_SHAPE, tol=0.04)
    assert result.success
    assert result.error_estimate / 1.5 < result.space.error(result.x, singular) < 0.04
    rate = np.polyfit(np.log(result.sizes[-4:]), np.log(result.estimates[-4:]), 1)[0]
    assert rate == pytest.approx(-0.5, abs=0.05)


@pytest.mark.parametrize(
    ("d", "norm", "tol"), [(1, "H1", 1e-3), (2, "H1", 0.2), (2, "L2", 3e-3), (3, "H1", 3.0)]
)
def test_the_error_is_within_tol_at_a_free_boundary(d, norm, tol):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    result = hv.solve_adaptive(
        bowl_problem, hv.FiniteElements(uneven(d), norm=norm), tol=tol, max_size=20_000
    )
    assert result.success
    assert len(result.sizes) > 1
    assert tol / 4 < result.space.error(result.x, bowl) < tol
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_a_spike_between_the_first_vertices_is_found_and_names_are_kept():
    def problem(space):
        spike = hv.Box(lower=lambda x, y: 0.1 - 100 * ((x - 0.37) ** 2 + (y - 0.41) ** 2))
        return hv.Problem(
            space, elliptic(space), hv.Intersection(spike, hv.BoundaryValues(0, "left"))
        )

    first = hv.FiniteElements(skfem.MeshTri().refined(1).with_defaults())
    result = hv.solve_adaptive(problem, first, tol=0.1, max_size=8000)
    assert result.function(0.37, 0.41) > 0.08
    assert result.function(0, np.linspace(0, 1, 99)) == pytest.approx(0)


def test_no_mesh_passes_max_size():
    sizes = []
    with pytest.warns(hv.ConvergenceWarning, match="max_size"):
        result = hv.solve_adaptive(
            lambda s: sizes.append(s.size) or corner(s), L_SHAPE, max_size=1000
        )
    assert 500 < result.space.size <= max(sizes) <= 1000
    assert 1 < result.error_estimate / result.space.error(result.x, singular) < 2


def test_an_estimate_that_no_finer_mesh_can_check_is_no_success():
    with pytest.warns(hv.ConvergenceWarning, match="no finer mesh could be solved to check it"):
        result = hv.solve_adaptive(corner, L_SHAPE, tol=0.07, max_size=1000)
    assert (result.status, result.error_estimate < 0.07) == ("size-limit", True)


def test_a_singularity_that_one_halving_hardly_shows_is_not_understated():
    """Kellogg's chequerboard, whose solution is like r^0.127."""
    power, quarter = 0.1269020697222, np.pi / 2
    shift = quarter - np.arctan(-100 * np.tan(power * np.pi / 4)) / power - np.pi / power
    sizes = np.cos(power * np.array([quarter - shift, np.pi / 4, shift, np.pi / 4]))
    phases = np.array([np.pi / 4, np.pi - shift, 1.25 * np.pi, 3 * quarter + shift])

    def exact(x, y):
        angle = np.arctan2(y, x) % (2 * np.pi)
        part = np.minimum(angle // quarter, 3).astype(int)
        return np.hypot(x, y) ** power * sizes[part] * np.cos(power * (angle - phases[part]))

    def problem(space):
        operator = elliptic(space, diffusion=lambda x, y: np.where(x * y > 0, 100.0, 1.0))
        return hv.Problem(space, operator, hv.BoundaryValues(exact))

    first = hv.FiniteElements(skfem.MeshTri.init_tensor(*[np.linspace(-1, 1, 3)] * 2))
    result = hv.solve_adaptive(problem, first, tol=0.25, max_size=8000)
    assert result.success
    assert 0.05 < result.space.error(result.x, exact) < 0.25
