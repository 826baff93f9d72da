"""Files in each released format must stay readable. Add fixtures; never write these again."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import hilbertvi as hv
from hilbertvi.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"


def load(name):
    return hv.load(FIXTURES / f"v1-{name}.hvi")


def test_result():
    result = load("l2")  # min(t², 1) on [0, 2]
    assert (result.method, result.status, result.iterations) == (
        "projected-gradient",
        "converged",
        1,
    )
    assert result.success
    assert result.residual < 1e-15
    assert result.cost[:2] == (1, 1)
    assert (result.space.counts, result.space.breakpoints) == ((3, 2), (1,))
    assert result.function([0.5, 1.5]) == pytest.approx([0.25, 1])
    assert result.history["norm"] == pytest.approx([0, math.sqrt(1.2)])
    assert [x.tolist() for x in result.iterates] == [[0] * 5, result.x.tolist()]


@pytest.mark.parametrize(
    ("name", "x", "squared_norm"),
    [("sequence", [3, 4], 25), ("euclidean", [3, 2], 25), ("h1", [1], 2), ("gram", [1, 2], 6)],
)
def test_spaces(name, x, squared_norm):
    result = load(name)
    assert result.x.tolist() == x
    assert result.space.inner(result.x, result.x) == squared_norm


def test_line_scheme_with_components():
    result = load("line-scheme")
    assert result.space.rule.name == "Simpson"
    assert result.function(0.3) == pytest.approx([0.3, 0.09])


def test_mesh_free_result():
    pytest.importorskip("chebpy")
    result = load("chebfun")  # min(4t, 1)
    assert result.function([0.1, 0.5]) == pytest.approx([0.4, 1])
    assert result.x.sum() == pytest.approx(0.875)


def test_own_space():
    result = load("own-space")
    assert (result.space.name, result.x["coef"].tolist()) == ("Quadratics", [1, 2, 3])


def test_adaptive_result():
    result = load("adaptive")  # t³
    assert result.sizes[:2] == (2, 4)
    assert result.estimates[0] == math.inf
    assert result.error_estimate == result.estimates[-1] < 1e-6
    assert result.function(0.5) == pytest.approx(0.125)


def test_refinement():
    study = load("refinement")  # t, by piecewise constants
    assert (study.problem, study.verdict, study.decay) == ("ramp", "strong", "algebraic")
    assert study.sizes.tolist() == [2, 4, 8]
    assert study.iterations.tolist() == [13, 13, 13]
    assert study.errors == pytest.approx(1 / (math.sqrt(12) * study.sizes), rel=1e-4)
    assert study.orders[1:] == pytest.approx([1, 1], abs=1e-4)
    assert "Verdict: strong" in str(study)


@pytest.mark.parametrize(("file", "cells"), [("v1-comparison.hvi", 4), ("v1-killed.sweep", 3)])
def test_comparison(file, cells):
    study = hv.load(FIXTURES / file)  # A x = x − 8
    assert (study.problems, study.starts) == (("line",), ("0", "4"))
    assert study.rule == "residual ≤ 1, within 10000 iterations"
    assert (len(study.cells), study.complete) == (cells, cells == 4)
    np.testing.assert_equal(study.costs("evaluations"), [[3, math.nan], [2, math.nan]][: cells - 2])
    cell = study.cell("halving", start="4")
    assert (cell.x.tolist(), cell.history["error"].tolist()) == ([7], [4, 2, 1])
    assert cell.flags == ("a cocoercive operator",)
    assert study.cell("raises", start="0").reason == "RuntimeError: no luck"


def test_json_output_keeps_every_key_of_its_version(capsys):
    saved = json.loads((FIXTURES / "v1-compare.json").read_text("utf-8"))
    main(["compare", "shift", "--sizes", "4", "--methods", "projected-gradient,step=1", "--json"])
    now = json.loads(capsys.readouterr().out)
    (old,), (new,) = saved.pop("cells"), now.pop("cells")
    assert (saved["version"], old["status"], old["iterations"]) == (1, "converged", 4)
    assert saved.items() <= now.items()
    assert (old | {"seconds": new["seconds"]}).items() <= new.items()


def second(name):
    return hv.load(FIXTURES / f"v2-{name}.hvi")


def test_second_version_keeps_bounds_multipliers_and_the_known_solution():
    result = second("bounds")  # t, between 1/2 and 1 + t/4, on four cells of [0, 2]
    assert result.x == pytest.approx([0.5, 0.75, 1.25, 1.4375])
    assert result.solution == pytest.approx(result.x)
    assert result.multipliers.lower == pytest.approx([0.25, 0, 0, 0])
    assert result.multipliers.upper == pytest.approx([0, 0, 0, 0.3125])
    assert result.error_estimate < 1e-12
    assert result.function(1.6) == pytest.approx(1.4)  # the bound, and not the cell's value


def test_second_version_keeps_a_mesh_with_its_names():
    result = second("mesh")  # u = 2 x
    assert result.function(0.3, 0.4) == pytest.approx(0.6)
    assert {"left", "right"} <= set(result.space.mesh.boundaries)
    assert result.space.norm(result.x) ** 2 == pytest.approx(4 + 4 / 3)


def test_second_version_keeps_shapes_and_graded_nodes():
    assert second("image").x == pytest.approx(np.array([[0, 0, 1], [2, 3, 4]]))
    string = second("graded")  # u = 4 t (1 − t)
    assert string.space.nodes.tolist() == [0.25, 0.5]
    assert string.x == pytest.approx([0.75, 1])


def test_second_version_keeps_the_order_and_the_rate_of_a_refinement():
    study = second("refinement")  # xᵢ = 1/i, by steps of 1/2
    assert (study.verdict, study.order) == ("strong", pytest.approx(0.5, abs=0.01))
    assert (study.rate.kind, study.rate.factor) == ("linear", pytest.approx(0.5))
    assert study.mesh_errors == pytest.approx((study.sizes + 0.5) ** -0.5, rel=1e-3)


def test_second_version_keeps_the_measures_and_mathematics_of_a_comparison():
    study = second("comparison")  # A x = x − 8, until x ≥ 7
    assert study.costs("iterations").tolist() == [[3], [2]]
    assert study.costs("E_n").tolist() == [[7], [7]]
    assert "$s = 1/2$" in study.table("E_n").to_latex()
