"""Linear elements in `H1`, whose error is that of their slopes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hilbertvi._types import EPSILON, Array
from hilbertvi.adaptive.cells import Cells
from hilbertvi.adaptive.cusps import cusp_errors
from hilbertvi.adaptive.local import Marks, Places, WitnessPlan, divided
from hilbertvi.adaptive.meshes import Search
from hilbertvi.adaptive.solver import Solution
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.h1 import H1

# The error as a multiple of what the curvature gives, which is right only in the limit.
_SAFETY = 1.5
# K u rounds to a force of EPSILON u / width, which this factor keeps well below tol.
_QUIET = 50.0
# But a cell of this share of the interval may always be made.
_ALWAYS_WIDE = 1e-7
# A kink that stays on its node while the cells shrink by this factor is there by design.
_NO_ACCIDENT = 500.0
# The parts of a cell of a witness differ by up to this share.
_IRREGULAR = 0.2


class _Bends(NamedTuple):
    """A polyline's cells, the change of slope at each node, and the part of it that is a kink."""

    widths: Array
    changes: Array
    kinks: Array

    @classmethod
    def of(cls, edges: Array, values: Array, noise: float) -> "_Bends":
        widths = np.diff(edges)
        doubts = noise / np.sqrt(widths) + 4 * EPSILON * np.abs(values[1:]) / widths
        with np.errstate(invalid="ignore"):
            changes = np.nan_to_num(np.diff(np.diff(values) / widths), posinf=0, neginf=0)
        changes *= np.abs(changes) > doubts[1:] + doubts[:-1]
        spans = (widths[1:] + widths[:-1]) / 2
        curvatures = np.pad(changes / spans, 1, mode="reflect" if len(changes) > 1 else "constant")
        before, after = curvatures[:-2], curvatures[2:]
        smooth = spans * np.where(np.abs(before) < np.abs(after), before, after)
        kinks = np.where(np.abs(changes) > 2 * np.abs(smooth), changes - smooth, 0)
        return cls(widths, changes, kinks)

    def curved(self) -> Array:
        """Return the error on each cell if the function is a parabola there."""
        h = self.widths
        curvatures = np.pad(np.abs(self.changes) * 2 / (h[1:] + h[:-1]), 1, "edge")
        return np.asarray(h * np.sqrt(h * curvatures[1:] * curvatures[:-1] / 12))

    def kinked(self) -> Array:
        """Return it if the function kinks inside, which bends the polyline at both ends."""
        squares = self.widths[1:-1] * np.maximum(self.kinks[1:] * self.kinks[:-1], 0)
        return np.pad(np.sqrt(squares), 1)


class Hats(Cells):
    """`H1`, where a node is put on each kink that the slopes beside it show."""

    def __init__(self, first: H1, search: Search) -> None:
        super().__init__(first, search)
        if not self.is_even(first):  # the problem was written for uneven nodes
            self._stays_even = False

    def edges(self, space: H1) -> Array:
        return np.concatenate([[space.a], space.nodes, [space.b]])

    def mesh(self, edges: Array) -> H1:
        return H1(edges[0], edges[-1], nodes=edges[1:-1])

    def is_even(self, space: H1) -> bool:
        return not np.ndim(space.spacing)

    def multiplied(self, space: H1, factor: int) -> H1:
        # It keeps the nodes, at which the problem may have put a load.
        return H1(space.a, space.b, n=factor * (space.size + 1) - 1)

    def unrelated(self, space: H1, plan: WitnessPlan) -> HilbertSpace:
        """The nodes are kept, for a kink or a load may be on one. Those between are irregular."""
        edges = self.edges(space)
        return self.crowded_mesh(divided(edges, self.parts(edges, plan), _IRREGULAR), plan)

    def norms(self, space: H1, x: Array) -> Array:
        return np.asarray(np.abs(np.diff(np.pad(x, 1))) / np.sqrt(np.diff(self.edges(space))))

    def errors(self, solution: Solution) -> Array:
        errors = self._bends(solution).curved()
        for _, kinked in self._kinks(solution):
            errors = np.maximum(errors, kinked)
        edges, values = self.edges(solution.space), np.pad(solution.x, 1)
        return np.maximum(
            _SAFETY * errors, cusp_errors(edges, values, self._bends(solution).changes)
        )

    def cuts(self, solution: Solution, marked: Marks) -> Array:
        """Put a node where the lines of the cells on either side of a kink meet."""
        edges, least = self.edges(solution.space), self.least_widths(solution)
        points, errors = np.full(len(marked), np.nan), self.errors(solution)
        for bends, kinked in self._kinks(solution):
            cells = np.flatnonzero(marked & (2 * _SAFETY * kinked > errors))
            left, right = bends.kinks[cells - 1], bends.kinks[cells]
            points[cells] = edges[cells] + bends.widths[cells] * right / (left + right)
        return np.asarray(points[np.minimum(points - edges[:-1], edges[1:] - points) >= least])

    def least_widths(self, solution: Solution) -> Array:
        sizes = np.pad(np.abs(solution.x), 1)
        quiet = _QUIET * EPSILON * np.maximum(sizes[1:], sizes[:-1]) / self.search.tol
        quiet = np.minimum(quiet, _ALWAYS_WIDE * self.length)
        return np.asarray(np.maximum(super().least_widths(solution), quiet))

    def hiding_places(self, solution: Solution, depth: float) -> Places:
        """A kink that is just off a node seems to be on it, through several halvings."""
        bends, least = self._bends(solution), self.least_widths(solution)
        widest = np.maximum(bends.widths[1:], bends.widths[:-1])
        at = np.flatnonzero(np.abs(bends.kinks) * np.sqrt(widest) > self.search.tol / 10)
        points = np.append(self.fixed, self.edges(solution.space)[at + 1])
        return Places(points, np.maximum(np.append([0, 0], least[at]), depth * self.length))

    def witnesses(self, solution: Solution) -> Iterator[HilbertSpace]:
        space = solution.space
        if self.stays_even(solution) and len(self.hiding_places(solution, 0.0).points) > 2:
            # Even cells cannot crowd toward a kink, so they are as many as is allowed.
            factor = ((self.search.max_size + 1) // (len(solution.x) + 1) - 1) | 1
            if factor > 3:
                yield self.multiplied(space, factor)
        yield from super().witnesses(solution)

    def doubts(self, solution: Solution, witness: Solution) -> Array:
        """Add what a kink costs if it is not quite on the witness's node."""
        bends, nodes = self._bends(witness), self.edges(witness.space)[1:-1]
        # The widths of the two cells at each node, on the coarsest mesh that is known to have it.
        spans = np.zeros(len(nodes))
        for space in (self.first.refined(), solution.space):
            slack = self.narrowest(space.nodes) / 8
            at = np.minimum(np.searchsorted(nodes, space.nodes - slack), len(nodes) - 1)
            np.maximum.at(spans, at, 2 * space.spacing * (np.abs(nodes[at] - space.nodes) <= slack))
        by_design = spans >= _NO_ACCIDENT * np.maximum(bends.widths[1:], bends.widths[:-1])
        kinks = np.pad(np.abs(bends.kinks) * ~by_design, 1)
        worst = np.maximum(kinks[1:], kinks[:-1]) * np.sqrt(bends.widths / 2)
        return np.asarray(np.maximum(self.errors(witness), worst))

    def _bends(self, solution: Solution) -> _Bends:
        return _Bends.of(self.edges(solution.space), np.pad(solution.x, 1), solution.floor)

    def _kinks(self, solution: Solution) -> Iterator[tuple[_Bends, Array]]:
        """Yield the solution's kinks within cells, and those of a bound beside where they touch."""
        own, bounds = self._bends(solution), solution.result.bounds
        yield own, own.kinked()
        for bound in () if bounds is None else (bounds.lower, bounds.upper):
            if isinstance(bound, np.ndarray):
                bends = _Bends.of(
                    self.edges(solution.space), np.pad(bound, 1, constant_values=np.nan), 0.0
                )
                forces = np.pad(np.abs(own.changes) * (solution.x == bound), 1)
                worst = np.maximum(forces[1:], forces[:-1]) * np.sqrt(own.widths)
                yield bends, np.minimum(bends.kinked(), worst)
