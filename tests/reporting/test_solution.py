"""Result.plot."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import hilbertvi as hv


def lines(ax):
    ax.figure.canvas.draw()
    return {line.get_label(): line for line in ax.lines}


def where_drawn(line):
    at, values = line.get_data()
    return at[np.isfinite(values)]


def test_the_contact_set_of_an_obstacle():
    result = hv.solve(hv.gallery.obstacle(hv.H1(n=199)))
    solution, history = map(lines, result.plot())
    assert list(solution) == ["computed", "known solution", "lower bound", "active"]
    contact = where_drawn(solution["active"])
    assert contact[[0, -1]] == pytest.approx([14**-0.5, 1 - 14**-0.5], abs=0.005)
    assert history["error"].get_ydata() == pytest.approx(result.history["error"])


def test_a_bound_that_is_reached_only_in_the_limit_is_active():
    space = hv.L2(n=100, rule="midpoint")
    problem = hv.Problem(space, lambda x: x - 2 * space.nodes, hv.Box(upper=1))
    solution, history = hv.solve(problem, method="tan-cho-tseng", tol=1e-3).plot()
    assert where_drawn(lines(solution)["active"]) == pytest.approx(space.nodes[50:])
    assert lines(history)["residual"].get_ydata()[-1] == pytest.approx(1e-3, rel=0.01)


def test_a_far_bound_does_not_flatten_the_solution():
    problem = hv.Problem(hv.Euclidean(3), lambda x: x - [1, -1, 2], hv.Box(0, 1e6))
    ax = hv.solve(problem).plot()[0]
    assert ax.get_ylim()[1] < 3
    assert where_drawn(lines(ax)["active"]) == [2]
    assert lines(ax)["active"].get_markevery() == [1]


def test_components_are_named():
    space = hv.L2(n=8, components=2)
    target = space.element(lambda t: [t, -t])
    ax = hv.solve(hv.Problem(space, lambda x: x - target, hv.Box(-0.5, 2))).plot()[0]
    assert {"x[0]", "x[1]"} < set(lines(ax))
    assert where_drawn(lines(ax)["active"]) == pytest.approx(space.nodes[4:])


def test_a_run_that_did_not_record_its_residual_shows_what_it_has():
    problem, name = hv.Problem(hv.Euclidean(1), lambda x: x - 1), r"$\bad{ $"
    measures = {name: lambda state: state.x[0]}
    result = hv.solve(problem, method="tan-cho-tseng", tol=0, max_iterations=99, measures=measures)
    own, last = lines(result.plot()[1]).values()
    assert own.get_ydata()[-1] == result.x[0]
    assert (where_drawn(last), last.get_ydata()[-1]) == ([99], result.residual)


@pytest.mark.filterwarnings("ignore::hilbertvi.ConvergenceWarning")
@pytest.mark.parametrize("operator", [lambda x: x, lambda x: x * np.nan, lambda x: -1 - x])
def test_a_run_with_nothing_to_show_is_drawn(operator):
    result = hv.solve(hv.Problem(hv.L2(n=4), operator, hv.Box(lower=0)))
    solution, history = result.plot()
    assert "computed" in lines(solution)
    assert history.figure.get_suptitle() == f"auto: {result.status}"


@pytest.mark.parametrize("name", ["l2", "h1", "gram", "chebfun", "adaptive", "own-space"])
def test_a_released_file_is_drawn_on_given_axes(name):
    result = hv.load(Path(__file__).parents[1] / "fixtures" / f"v1-{name}.hvi")
    axes = plt.subplots(2)[1]
    assert result.plot(axes) is axes
    assert all(ax.lines or ax.texts for ax in axes)


def test_a_file_name_is_not_taken_for_axes():
    with pytest.raises(TypeError, match=r"two axes.*savefig"):
        hv.solve(hv.gallery.shift(hv.SequenceSpace(4))).plot("x.png")


def test_an_adaptive_result_shows_its_levels_and_is_not_flattened_by_a_pole():
    def problem(space):
        pole = space.element(lambda t: t**-0.3)
        return hv.Problem(space, lambda x: x - pole, hv.Box(lower=1.5))

    result = hv.solve_adaptive(problem, hv.L2(n=8), tol=1e-4)
    solution, levels = result.plot()
    assert 3 < solution.get_ylim()[1] < 50 < result.x.max()
    (line,) = levels.lines
    assert tuple(line.get_xdata()) == result.sizes
    assert line.get_ydata()[-1] == result.estimates[-1] < 1e-4
