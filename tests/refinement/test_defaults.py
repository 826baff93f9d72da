"""What a study chooses for itself: the tolerance and the ladder. And its rates and pictures."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import hilbertvi as hv
from benchmarks.verdicts.cases import UNIT_STEP, cells, fit, halpern, shifting
from hilbertvi.refinement.rates import fit_rate

# A unit step is outside the theorem, which is how it can converge only weakly.
pytestmark = pytest.mark.filterwarnings("ignore::hilbertvi.ParameterWarning")

CELLS = [cells(n) for n in (16, 32, 64)]
SMOOTH = hv.gallery.shifted_norm_scaled
K = np.arange(1.0, 401)


@pytest.mark.parametrize("power", [0.6, 1.0])
def test_a_users_anchored_scheme_gets_a_tolerance_and_its_rate(power):
    study = hv.refine(SMOOTH, CELLS, method=halpern(power))
    assert (study.verdict, study.rate.kind) == ("strong", "sublinear")
    assert study.rate.power == pytest.approx(power, abs=0.02)
    assert f"chose tol = {study.tol:g}" in " ".join(study.reasons)
    assert study.order == pytest.approx(1, abs=0.01)
    again = hv.refine(SMOOTH, CELLS, method=halpern(power), tol=study.tol)
    assert list(again.iterations) == list(study.iterations)


def test_a_given_tolerance_is_kept():
    study = hv.refine(SMOOTH, CELLS, method=halpern(1), tol=1e-8, max_iterations=1200)
    assert (study.tol, study.verdict, list(study.iterations)) == (1e-8, "inconclusive", [1200] * 3)


def test_few_iterations_get_a_looser_tolerance():
    study = hv.refine(SMOOTH, CELLS, method=halpern(1), max_iterations=200)
    assert (study.verdict, study.tol) == ("strong", 3e-3)


def test_a_slow_linear_rate_still_reaches_the_usual_tolerance():
    method = hv.methods.projected_gradient(step=0.01)
    study = hv.refine(fit(np.exp, known=True), CELLS, method=method)
    assert (study.tol, study.rate.kind) == (1e-8, "linear")
    assert "linearly, by a factor of about 0.99 " in " ".join(study.reasons)


def test_no_looser_tolerance_hides_a_residual_that_has_levelled_off():
    make = shifting(lambda i: 1 - 0.9 * (i < 5))
    spaces = [hv.SequenceSpace(n) for n in (600, 1200, 2400)]
    study = hv.refine(make, spaces, method=UNIT_STEP, max_iterations=1100)
    assert study.tol == 1e-8
    assert study.verdict != "strong"


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    study = hv.refine(fit(lambda t: unit * np.exp(t), known=True), CELLS, method="extragradient")
    assert (study.verdict, study.order) == ("strong", pytest.approx(1, abs=0.01))


def test_an_operator_in_single_precision_gets_a_tolerance_above_its_noise():
    def problem(space):
        f = np.exp(space.nodes)
        return hv.Problem(space, lambda x: x.astype(np.float32) - f, solution=np.exp, lipschitz=1)

    study = hv.refine(problem, CELLS, method="extragradient", max_iterations=1000)
    assert study.verdict == "strong"
    assert 1e-8 < study.tol <= 1e-6


@pytest.mark.parametrize(
    ("residuals", "kind", "value"),
    [
        (0.97**K, "linear", 0.97),
        (0.9**K * (1.1 + np.cos(K)), "linear", 0.9),
        (K**-0.5, "sublinear", 0.5),
        (K**-2 * (1.1 + np.cos(K)), "sublinear", 2),
        (np.append(np.ones(99), 0), "unknown", np.nan),
        (1 + 1 / K, "unknown", np.nan),
        (np.array([1, 0.1, 0]), "unknown", np.nan),
    ],
)
def test_rates(residuals, kind, value):
    rate = fit_rate(residuals)
    assert rate.kind == kind
    assert np.fmax(rate.factor, rate.power) == pytest.approx(value, rel=0.02, nan_ok=True)


def test_a_ladder_ends_once_the_verdict_is_clear():
    smooth, rough = (hv.refine(SMOOTH, space) for space in (hv.L2(n=16), cells(16)))
    assert (smooth.verdict, list(smooth.sizes)) == ("strong", [16, 32, 64, 128, 256])
    assert (rough.verdict, rough.sizes[-1]) == ("strong", 1024)


def test_a_list_is_run_as_given():
    asked = []
    study = hv.refine(lambda s: asked.append(s) or fit(np.exp)(s), spaces=CELLS)
    assert (asked, study.verdict) == (CELLS, "inconclusive")


def test_the_budget_in_unknowns_is_stated():
    study = hv.refine(fit(lambda i: i**-0.5), hv.SequenceSpace(32), max_size=300)
    assert list(study.sizes) == [32, 64, 128, 256]
    assert "max_size = 300" in study.reasons[-1]


def test_the_budget_in_work_is_stated(monkeypatch):
    monkeypatch.setattr("hilbertvi.refinement.extension._MOST_WORK", 100_000)
    study = hv.refine(hv.gallery.shift, hv.SequenceSpace(32), method=UNIT_STEP)
    assert (study.verdict, study.sizes[-1]) == ("mesh-dependent", 256)
    assert "unknowns times evaluations" in study.reasons[-1]


def test_meshes_too_coarse_to_see_the_data_do_no_harm():
    make = fit(lambda t: np.maximum(1 - abs(t - 0.5) / 0.02, 0))
    study = hv.refine(make, cells(8), method="tan-li-subgradient")
    assert (study.iterations[0], study.verdict) == (0, "strong")


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (MemoryError(), "out of memory"),
        (ValueError("too large"), "too large"),
        (KeyboardInterrupt(), "Ctrl-C"),
    ],
)
def test_a_mesh_that_cannot_be_built_loses_nothing(error, reason):
    def problem(space):
        if space.size > 200:
            raise error
        return SMOOTH(space)

    study = hv.refine(problem, cells(16))
    assert list(study.sizes) == [16, 32, 64, 128]
    assert reason in study.reasons[-1]


def test_an_operator_may_refuse_points_that_no_method_visits():
    def problem(space):
        def operator(x):
            if np.ptp(x) > 1e-9:
                raise ValueError("only constants")
            return x - 1

        return hv.Problem(space, operator, lipschitz=1)

    assert hv.refine(problem, CELLS, method="extragradient").verdict == "strong"


class Square(hv.HilbertSpace):
    """Functions on the unit square that are constant on each of m × m cells."""

    dimension = 2

    def __init__(self, m):
        self.m, self.size = m, m * m

    def inner(self, x, y):
        return float(np.mean(x * y))

    def element(self, value):
        centres = (np.arange(self.m) + 0.5) / self.m
        value = value(*np.meshgrid(centres, centres, indexing="ij")) if callable(value) else value
        return np.zeros((self.m, self.m)) + value

    def function(self, x):
        return lambda s, t: x[(s * self.m).astype(int), (t * self.m).astype(int)]

    def refined(self):
        return Square(2 * self.m)


def test_orders_in_two_dimensions_are_in_the_cell_width():
    study = hv.refine(fit(lambda s, t: s + t**2), Square(4), method="extragradient")
    assert (study.verdict, list(study.sizes)) == ("strong", [16, 64, 256, 1024, 4096, 16384])
    assert (study.order, study.orders[-2]) == pytest.approx((1, 1), abs=0.01)


@pytest.mark.parametrize(
    ("spaces", "options", "cause"),
    [
        (hv.Euclidean(4), {}, "no finer version"),
        (CELLS, {"max_size": 100}, "run as given"),
        (cells(16), {"max_size": 8}, "at least 16"),
        (cells(4), {"x0": np.ones(4)}, "every mesh"),
    ],
)
def test_bad_input_names_the_cause(spaces, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        hv.refine(fit(1.0), spaces, **options)


def test_the_figure_has_the_known_solution_and_a_guide_for_the_order():
    study = hv.refine(
        SMOOTH, [hv.L2(n=n, rule="trapezoid") for n in (33, 65, 129)], method=halpern(1)
    )
    by_iteration, by_size, solutions = study.plot()
    by_size.figure.canvas.draw()
    drawn = {line.get_label(): line.get_data() for ax in (by_size, solutions) for line in ax.lines}
    t, known = (values[:-1] for values in drawn["known solution"])
    assert known == pytest.approx(0.3 * np.sin(3 * t))
    n, guide = drawn[f"order {study.order:.2f}"]
    assert np.polyfit(np.log(n), np.log(guide), 1)[0] == pytest.approx(-2, abs=0.05)
    assert drawn["solved more exactly"][1] == pytest.approx(study.mesh_errors)
    assert by_iteration.get_xscale() == "symlog"


def test_a_released_study_has_no_rate_and_is_still_drawn_and_saved(tmp_path):
    study = hv.load(Path(__file__).parents[1] / "fixtures" / "v1-refinement.hvi")
    assert (study.rate.kind, list(study.mesh_errors)) == ("unknown", list(study.errors))
    assert len(study.plot()[1].lines) == 1
    hv.save(dataclasses.replace(study, order=1.0), tmp_path / "again.hvi")
    assert hv.load(tmp_path / "again.hvi").order == 1
