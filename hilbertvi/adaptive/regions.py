"""Meshes of `FiniteElements`, whose error shows in the solution with every edge halved.

That needs to know nothing of the operator, and sees corners and free boundaries alike.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from hilbertvi._types import Array
from hilbertvi.adaptive.meshes import Estimate, Meshes, Search
from hilbertvi.adaptive.solver import WRONG_SIZE, Solution
from hilbertvi.meshes.simplices import Indices, Simplices
from hilbertvi.result import Status
from hilbertvi.spaces.finite_elements import FiniteElements, simplices_of

# The error as a multiple of the change: 1.15 where u is smooth, and 1.41 at the tip of a crack.
_SAFETY = 1.42
# The cells that are split hold this share of the square of the error (Dörfler, 1996).
_LEAST_BULK, _MOST_BULK = 0.15, 0.6
# The last step aims this far below tol.
_AIM = 0.85
# A witness is graded toward this many of the vertices at which the error is densest.
_PEAKS = 8
# It is split there this often, by dimension. A large mesh has little of its error in so few cells,
# and gets fewer splits, which together pass over this many vertices.
_FEWEST_SPLITS, _MOST_SPLITS, _GRADING_WORK = 6, {1: 24, 2: 40, 3: 9}, 100_000
# No cell is split that is this small beside its coordinates, for rounding would distort it.
_SMALLEST = 1e-10


class Regions(Meshes):
    # The bends of a solution do not show what the mesh misses of the data.
    probes, stands_alone = 20_000, False

    def __init__(self, first: FiniteElements, search: Search) -> None:
        super().__init__(first, search)
        # For the latest level, the square of the error on each cell.
        self._squares = np.empty(0)
        # How the error has compared with what the bends of the solution suggest.
        self._calibration = _SAFETY

    def estimate(self, levels: Sequence[Solution]) -> Estimate:
        solution = levels[-1]
        bends, finer = _bends(solution), self._on_halved_mesh(solution)
        if finer is None:
            self._squares = self._calibration**2 * bends
        else:
            self._squares = _changes(solution, finer)
            if bends.any():
                self._calibration = math.sqrt(self._squares.sum() / bends.sum())
        return self._judged(solution.space, self._squares)

    def witnesses(self, solution: Solution) -> Iterator[FiniteElements]:
        """One halving understates a strong singularity, and can miss a narrow feature."""
        space, growth = solution.space, 2**solution.space.dimension
        if growth * space.size > self.search.max_size:
            return
        peaks, even = _peaks(simplices_of(space), self._squares), space
        while growth**2 * even.size <= min(self.probes, self.search.max_size):
            even = even.refined()
        graded, splits = even, min(_GRADING_WORK // even.size, _MOST_SPLITS[space.dimension])
        for _ in range(max(splits, _FEWEST_SPLITS)):  # a vertex keeps its number
            around = np.flatnonzero(np.isin(simplices_of(graded).cells, peaks).any(axis=0))
            if len(around := _splittable(graded, around)):
                graded = graded._refined(around)
        yield graded.refined()
        if even is not space:
            yield graded
        yield space.refined()

    def compare(self, solution: Solution, witness: Solution) -> Estimate:
        if witness.space is solution.space:
            return self._judged(solution.space, self._squares)
        return self._judged(solution.space, _changes(solution, witness))

    def distance(self, coarse: Solution, fine: Solution) -> float:
        space = fine.space
        return simplices_of(space).norm(fine.x - coarse.on(space), space._weight)

    def changes_to_come(self, levels: Sequence[Solution]) -> float:
        return math.sqrt(self._squares.sum())

    def remark(self) -> str:
        return " With linear elements the error falls only like a root of the number of unknowns."

    def _on_halved_mesh(self, solution: Solution) -> Solution | None:
        search = self.search
        if (space := solution.space.refined()).size <= search.max_size:
            with contextlib.suppress(*WRONG_SIZE):
                finer = search.solver.solve(search.pose(space), solution.on(space))
                finer = search.solver.tighten(finer)
                if finer.result.status is Status.INTERRUPTED:
                    raise KeyboardInterrupt
                return finer if finer.usable else None
        return None

    def _judged(self, space: FiniteElements, squares: Array) -> Estimate:
        error = math.sqrt(squares.sum())

        def finer() -> Iterator[FiniteElements]:
            # To halve the edges of a cell takes three quarters from the square of its error.
            needed = (1 - (_AIM * self.search.tol / max(error, 1e-300)) ** 2) / 0.75
            bulk, order = min(max(needed, _LEAST_BULK), _MOST_BULK), np.argsort(-squares)
            for share in bulk, bulk / 3:
                count = 1 + np.searchsorted(np.cumsum(squares[order]), share * squares.sum())
                if len(marked := _splittable(space, order[:count])):
                    yield _halved(space, marked)

        return Estimate(error, finer)


def _changes(solution: Solution, finer: Solution) -> Array:
    """Return the square of the error on each cell, as a solution on a finer mesh shows it."""
    coarse, fine = simplices_of(solution.space), simplices_of(finer.space)
    squares = fine.squares(finer.x - solution.on(finer.space), finer.space._weight)
    parents = coarse.locator(fine.centres())[0]
    return _SAFETY**2 * np.bincount(parents, squares, len(coarse.volumes)).astype(np.float64)


def _bends(solution: Solution) -> Array:
    """Return what the gradient differs from its mean at the corners (Zienkiewicz and Zhu, 1987)."""
    mesh = simplices_of(solution.space)
    squares, corners = np.zeros(len(mesh.volumes)), len(mesh.cells)
    for slope in mesh.slopes(solution.x).T:
        sums = sum(np.bincount(corner, slope * mesh.volumes, mesh.size) for corner in mesh.cells)
        means = sums / (corners * mesh.weights)
        squares += mesh.volumes * np.mean((means[mesh.cells] - slope) ** 2, axis=0)
    return squares if solution.space._weight else squares * mesh.volumes ** (2 / mesh.dimension)


def _peaks(mesh: Simplices, squares: Array) -> Indices:
    """Return the vertices with most error around them, of those where it is locally densest."""
    sums = np.sum([np.bincount(corner, squares, mesh.size) for corner in mesh.cells], axis=0)
    density, around = sums / mesh.weights, np.zeros(mesh.size)
    np.maximum.at(
        around, mesh.cells.ravel(), np.tile(density[mesh.cells].max(axis=0), len(mesh.cells))
    )
    peaks = np.flatnonzero(density == around)
    return np.append(peaks[np.argsort(sums[peaks])[-_PEAKS:]], sums.argmax())


def _splittable(space: FiniteElements, cells: Indices) -> Indices:
    corners = space.nodes[:, simplices_of(space).cells[:, cells]]
    extents, sizes = np.ptp(corners, axis=1).max(axis=0), np.abs(corners).max(axis=(0, 1))
    return np.asarray(cells[extents > _SMALLEST * np.maximum(sizes, 1e-20 * np.ptp(space.nodes))])


def _halved(space: FiniteElements, marked: Indices) -> FiniteElements:
    finer = space._refined(marked)
    if space.dimension < 3:
        return finer
    # A tetrahedron is cut across only one edge at a time.
    parents = simplices_of(space).locator(simplices_of(finer).centres())[0]
    return finer._refined(np.flatnonzero(np.isin(parents, marked)))
