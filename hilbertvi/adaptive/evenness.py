"""Finding out whether a problem is posed rightly on uneven meshes.

A function of the space may take 1 / n for the width of a cell, or reverse an array to reflect a
function. On a graded mesh it would pose another problem, and that solution would not show it.

So one cell of an even mesh is cut up. If the problem is posed rightly, that changes the operator
by no more than the cell's own error, which fades as the cells shrink. All other errors, those of
rough data too, are the same on both meshes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hilbertvi._types import Array
from hilbertvi.adaptive.meshes import Search
from hilbertvi.adaptive.solver import WRONG_SIZE, Solution
from hilbertvi.problem import Problem
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.h1 import H1

# The nodes of the even meshes, and the two places where each is cut up, since data may jump at
# one. The last are in other cells, so that no jump is in the cell on every mesh.
_TRIALS = {48: (0.173, 0.66), 192: (0.2, 0.66), 768: (0.215, 0.675)}
# From each size to the next, a cell's own error falls fourfold or more. This little is no fall.
_STEADY = 1.5
# A change is harmless if it moves the solution by this share of tol, or is this share of its size.
_HARMLESS, _ROUNDING = 0.01, 1e-8
# The share of the interval by which further edges are put beside a kink.
_BESIDE = 1e-9


def needs_even_meshes(
    search: Search,
    solution: Solution,
    mesh: Callable[[Array], HilbertSpace],
    even_edges: Callable[[int], Array],
    kinks: Array,
) -> bool:
    """Say whether uneven cells change the operator for good, or make it fail. In doubt, yes."""
    history = []
    # A trial takes twice its nodes, and shrinks to fit while it has twice those of the first.
    room = search.max_size // (getattr(solution.space, "components", None) or 1) // 2 // 16 * 16
    for wanted, places in _TRIALS.items():
        if (nodes := min(wanted, room)) < min(wanted, 2 * min(_TRIALS)):
            break
        edges = _including(even_edges(nodes), kinks)
        variants = [cut(edges, place) for cut in (_cut_up, _graded) for place in places]
        variants.append(_cut_beside(edges, kinks))
        spaces = [mesh(each) for each in (edges, *variants)]
        if max(space.size or 0 for space in spaces) > search.max_size:
            break
        try:
            even, *others = (_moments(search, solution, space) for space in spaces)
        except WRONG_SIZE:
            continue
        except Exception:  # the user never asked for such a mesh
            return True
        changes = np.abs(np.array(others) - even).max(axis=1)
        size = np.abs(even).max() + solution.space.norm(solution.x) / search.solver.condition
        harmless = max(_HARMLESS * search.tol / search.solver.condition, _ROUNDING * size)
        if changes.max() <= harmless:
            return False
        history.append(np.where(changes <= harmless, 0.0, changes))
    if len(history) < 2 or not np.isfinite(history).all():
        return True
    steady = _STEADY * np.min(history, axis=0) > np.max(history, axis=0)
    # A change also grows when a narrow feature comes into view, but not in both places.
    growing = _STEADY * history[-1] > np.max(history[:-1], axis=0)
    return bool(steady.any() or growing[:2].all())


def _including(edges: Array, points: Array) -> Array:
    """Move the nearest inner edge to each point."""
    nearest = np.searchsorted(edges[1:-2] + np.diff(edges[1:-1]) / 2, points) + 1
    return np.union1d(np.delete(edges, nearest), points)


def _cut_up(edges: Array, place: float) -> Array:
    """Put half of all the cells in one."""
    cell = int(place * (len(edges) - 1))
    return np.union1d(edges, np.linspace(edges[cell], edges[cell + 1], len(edges)))


def _graded(edges: Array, place: float) -> Array:
    """Cut a cell lopsidedly, so that the errors of a formula for equal cells do not cancel."""
    cell = int(place * (len(edges) - 1))
    return np.union1d(edges, edges[cell] + np.diff(edges)[cell] * 2.0 ** -np.arange(1, 7))


def _cut_beside(edges: Array, kinks: Array) -> Array:
    """Cut the cells at the ends, by which a spacing may be measured, and those at point loads."""
    ends = np.linspace(edges[[0, -1]], edges[[1, -2]], 4)[1:-1].ravel()
    return np.union1d(edges, np.append(ends, kinks + _BESIDE * np.ptp(edges)))


def smooth_image(search: Search, solution: Solution, space: HilbertSpace) -> Array:
    """Return A x on another mesh, for a smooth x of the size of the solution."""
    return _trial(search, solution, search.pose(space))[1]


def _trial(search: Search, solution: Solution, problem: Problem) -> tuple[Array, Array]:
    space, waves = problem.space, _waves(problem.space)
    # The solution's own roughness would blur the trial, and on a constant wrong weights do no harm.
    smooth = (np.abs(solution.x).max() or 1.0) * (waves[0] + waves[1] / 2) / 4
    if not isinstance(space, H1):
        smooth += np.median(solution.x, axis=-1, keepdims=True)
    for x in map(problem.project, (smooth, solution.on(space))):
        if space.is_finite(Ax := search.solver.evaluate(problem, x)):
            break
    return x, Ax


def _waves(space: Any) -> list[Array]:
    angles = np.pi * (space.nodes - space.a) / (space.b - space.a)
    return [np.broadcast_to(np.sin(k * angles), space.shape) for k in (1, 2, 3)]


def _moments(search: Search, solution: Solution, space: HilbertSpace) -> Array:
    """Return the inner products of A x and of the residual with a few slow waves."""
    problem, waves = search.pose(space), _waves(space)
    x, Ax = _trial(search, solution, problem)
    images = Ax, search.solver.residual(problem, x, Ax)
    return np.array([space.inner(y, wave) / space.norm(wave) for y in images for wave in waves])
