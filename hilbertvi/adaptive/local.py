"""Refining a mesh of an interval only where the error is."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hilbertvi._types import Array
from hilbertvi.adaptive.blame import blamed, is_everywhere
from hilbertvi.adaptive.evenness import needs_even_meshes
from hilbertvi.adaptive.meshes import Estimate, Meshes, Search
from hilbertvi.adaptive.solver import Solution
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.l2 import L2

# The share of tol that refinement aims for, which leaves room for the witness to differ.
_AIM = 0.7
# A change of this many times a cell's own error comes from elsewhere, and from this share of tol
# on, it is taken for an error of quadrature.
_UNEXPLAINED, _NOTICEABLE = 5.0, 0.01
# The error of quadrature on a witness can be a fair part of that on the level.
_CAUTION_IF_POLLUTED = 3.0
# Cells crowd toward a point down to this share of the interval. Data that fail there, as
# t / (exp(t) − 1) can, get the second.
_DEPTHS = (1e-13, 1e-7)
# They also reach this far into the cell that was there, which a singularity has made small.
_INTO_CELL = 1e-6
# A jump within this many floats of a breakpoint, as 0.1 + 0.2 is of 0.3, is meant to be on it.
_SAME_PLACE = 1024
# Each cell is this many times as wide as the one before, if there is room for so many.
_GRADING = 8.0
# No cell is narrower than this many floats, or than this share of the interval.
_FEWEST_FLOATS, _NARROWEST = 64, 1e-150


Marks: TypeAlias = NDArray[np.bool_]


class Places(NamedTuple):
    """Edges beside which a feature can hide, and how close to them a witness should come."""

    points: Array
    closest: Array | float


class WitnessPlan(NamedTuple):
    """As dense everywhere as `probes` nodes, and `finer` than the level by two or three times."""

    probes: int
    places: Places | None
    finer: bool


class LocalMeshes(Meshes, ABC):
    """Refines the cells with more than their share of the error, if the problem allows that."""

    probes = 4096
    #: The error of a level, as a multiple of its distance from a witness.
    caution = 1.5
    #: As in `Estimate`.
    ample = 1.0
    #: The nodes that each further cell of `mesh` adds.
    nodes_per_cell = 1

    def __init__(self, first: Any, search: Search) -> None:
        super().__init__(first, search)
        self.first, self.length = first, first.b - first.a
        #: The ends, and the breakpoints that the user gave.
        self.fixed: Array = np.array([first.a, *getattr(first, "breakpoints", ()), first.b])
        self._stays_even: bool | None = None
        #: Whether a witness has shown an error of quadrature.
        self.polluted = False
        self._passed = False

    @abstractmethod
    def edges(self, space: Any) -> Array:
        """Return the ends of the cells."""

    @abstractmethod
    def mesh(self, edges: Array) -> HilbertSpace:
        """Return the space with these cells."""

    @abstractmethod
    def errors(self, solution: Solution) -> Array:
        """Estimate the error on each cell, from the solution alone."""

    @abstractmethod
    def norms(self, space: Any, x: Array) -> Array:
        """Return the norm of x on each cell."""

    @abstractmethod
    def split(self, solution: Solution, errors: Array, allowed: float) -> Iterator[HilbertSpace]:
        """Yield meshes that improve the cells whose error is above `allowed`."""

    @abstractmethod
    def grafted(self, solution: Solution, witness: Any, marked: Marks) -> Any:
        """Return the solution's mesh with the marked cells of the witness."""

    @abstractmethod
    def cut_up(self, solution: Solution, marked: Marks) -> Any:
        """Return the mesh with the marked cells divided, for the sake of a quadrature."""

    @abstractmethod
    def unrelated(self, space: Any, plan: WitnessPlan) -> HilbertSpace:
        """Return a mesh with other proportions, and as few of the same edges as it can."""

    @abstractmethod
    def multiplied(self, space: Any, factor: int) -> HilbertSpace:
        """Return a mesh that is finer everywhere by about this factor, and just as even."""

    def estimate(self, levels: Sequence[Solution]) -> Estimate:
        solution = levels[-1]
        errors = self.errors(solution)

        def finer() -> Iterator[HilbertSpace]:
            if self.stays_even(solution):
                return iter([solution.space.refined()])
            return self.split(solution, errors, self.aim(solution) / math.sqrt(len(errors)))

        return Estimate(total(errors), finer, ample=1.0 if self._stays_even else self.ample)

    def witnesses(self, solution: Solution) -> Iterator[HilbertSpace]:
        space = solution.space
        most = max(self.probes, 2 * len(self.first.nodes))
        counts = [most >> halvings for halvings in range(6)]
        if self.stays_even(solution):
            factors = sorted({max(3, math.ceil(n / len(space.nodes)) | 1) for n in counts})
            yield from (self.multiplied(space, factor) for factor in reversed(factors))
        else:
            depths = [*(self.hiding_places(solution, depth) for depth in _DEPTHS), None]
            for places, finer, probes in itertools.product(depths, (True, False), counts):
                yield self.unrelated(space, WitnessPlan(probes, places, finer))

    def hiding_places(self, solution: Solution, depth: float) -> Places:
        # A jump under an integral leaves no mismatch, so it can hide beside any breakpoint.
        others = np.setdiff1d(solution.space.breakpoints if self.polluted else (), self.fixed)
        closest = np.repeat([depth * self.length, np.inf], [len(self.fixed), len(others)])
        return Places(np.append(self.fixed, others), closest)

    def compare(self, solution: Solution, witness: Solution) -> Estimate:
        space, fine, telling = solution.space, witness.space, self.telling(witness)
        unresolved = telling * self.doubts(solution, witness)
        gaps = telling * self.norms(fine, witness.x - solution.on(fine))
        error = math.hypot(self.caution * total(gaps), total(unresolved))
        passed_before, self._passed = self._passed, error + solution.floor <= self.search.tol
        if self._passed and not passed_before and self._drifts(solution, witness):
            # Quadratures that err at a jump can agree by luck, but hardly twice running.
            return Estimate(error, lambda: self._for_quadrature(solution, fine), ample=0.0)

        def finer() -> Iterator[HilbertSpace]:
            if self.stays_even(solution):
                return iter([space.refined()])
            missed = self.missed(solution, witness)
            if total(missed) < error / 2:
                return self._for_quadrature(solution, fine)
            marked = missed >= min(self.aim(solution) / math.sqrt(len(missed)), missed.max())
            return self.improved(solution, fine, marked)

        return Estimate(error, finer)

    def missed(self, solution: Solution, witness: Solution) -> Array:
        """Return what the solution's mesh cannot hold, on each cell of the witness."""
        space, fine = solution.space, witness.space
        # Where the witness's solution only rings on that mesh, the level itself is right.
        held = solution.x, witness.on(space)
        lost = np.minimum(*(self.norms(fine, witness.x - space.transfer(x, fine)) for x in held))
        missed = np.hypot(self.caution * lost, self.doubts(solution, witness))
        return np.asarray(self.telling(witness) * missed)

    def improved(self, solution: Solution, witness: Any, marked: Marks) -> Iterator[HilbertSpace]:
        if (mesh := self.grafted(solution, witness, marked)).size > solution.space.size:
            yield mesh

    def _for_quadrature(self, solution: Solution, witness: Any) -> Iterator[HilbertSpace]:
        """Refine for a solution that is resolved, but whose operator is not."""
        self.polluted, self.caution = True, _CAUTION_IF_POLLUTED
        space, errors, fine = solution.space, self.errors(solution), self.edges(witness)
        owners = np.searchsorted(self.edges(space)[1:-1], fine[:-1] + np.diff(fine) / 2)

        def effect(group: Marks) -> float:
            """Return the step that the group's refinement causes, but for its own resolution."""
            problem = self.search.pose(self.grafted(solution, witness, group[owners]))
            x = problem.project(solution.on(problem.space))
            step = self.search.solver.residual(problem, x)
            steps = self.norms(space, problem.space.transfer(step, space))
            return total(steps[~group | (steps > _UNEXPLAINED * errors)])

        marked = blamed(len(errors), effect)
        if is_everywhere(marked, np.diff(self.edges(space))):
            yield from self.everywhere(solution)
        if (mesh := self.cut_up(solution, marked)).size > space.size:
            yield mesh

    def everywhere(self, solution: Solution) -> Iterator[HilbertSpace]:
        """Yield meshes for a quadrature that errs all over the interval."""
        return iter(())

    def _drifts(self, solution: Solution, witness: Solution) -> bool:
        """Say whether the two differ noticeably on cells that are far better resolved than that."""
        if self.stays_even(solution):
            return False
        changes = self.norms(solution.space, witness.on(solution.space) - solution.x)
        drift = total(changes[changes > _UNEXPLAINED * self.errors(solution)])
        return drift > _NOTICEABLE * self.search.tol + solution.floor + witness.floor

    def telling(self, witness: Solution) -> Marks | bool:
        """Mark the cells of a witness that show more than the rounding of the data."""
        return True

    def doubts(self, solution: Solution, witness: Solution) -> Array:
        """Estimate the witness's own error on each of its cells."""
        return self.errors(witness)

    def aim(self, solution: Solution) -> float:
        return max(_AIM * self.ample * (self.search.tol - solution.floor), solution.floor / 2)

    def stays_even(self, solution: Solution) -> bool:
        if self._stays_even is None:
            kinks = np.setdiff1d(self.hiding_places(solution, 0.0).points, self.fixed)
            self._stays_even = needs_even_meshes(
                self.search, solution, self.mesh, self.even_edges, kinks
            )
        return self._stays_even

    def remark(self) -> str:
        return bool(self._stays_even) * (
            " All cells were refined alike, since the problem was not seen to be the same on "
            "uneven ones. Check that it takes their widths from the space."
        )

    def even_edges(self, nodes: int) -> Array:
        shares = np.diff(self.fixed) / self.length
        return divided(self.fixed, np.ceil(shares * max(nodes / self.nodes_per_cell, nodes / 16)))

    def narrowest(self, t: Array | float) -> Array:
        """Return the least width of a cell at t."""
        return np.asarray(_FEWEST_FLOATS * np.spacing(np.abs(t)) + _NARROWEST * self.length)

    def room(self, edges: Array) -> Array:
        """Return how many of the narrowest cells would fit in each of these."""
        farthest = np.maximum(np.abs(edges[1:]), np.abs(edges[:-1]))
        return np.diff(edges) / self.narrowest(farthest)

    def crowded(self, edges: Array, places: Places, most: int) -> Array:
        """Add about `most` edges at most, which crowd toward the places from both sides."""
        points, sides = np.tile(places.points, 2), np.repeat([-1, 1], len(places.points))
        neighbours = edges[np.clip(np.searchsorted(edges, points) + sides, 0, len(edges) - 1)]
        widths = np.abs(neighbours - points)
        closest = np.tile(np.broadcast_to(places.closest, places.points.shape), 2)
        closest = np.where(widths < closest / _INTO_CELL**0.5, widths * _INTO_CELL, closest)
        closest = np.maximum(closest, _SAME_PLACE / _FEWEST_FLOATS * self.narrowest(points))
        usable = np.flatnonzero(closest < widths / 4)
        added = [edges]
        for k in usable:
            steps = math.ceil(math.log(widths[k] / closest[k] / 2, _GRADING))
            steps = max(1, min(steps, most // len(usable)))
            shares = (closest[k] / widths[k]) ** (np.arange(1, steps + 1) / steps)
            added.append(points[k] + sides[k] * widths[k] * shares)
        return np.unique(np.concatenate(added))


def total(errors: Array) -> float:
    return math.hypot(*errors.tolist())


def divided(edges: Array, parts: Any, shift: float = 0.0) -> Array:
    """Cut each cell into its number of parts, which differ by up to the share `shift`."""
    parts = np.broadcast_to(parts, len(edges) - 1).astype(np.intp)
    cell = np.repeat(np.arange(len(parts)), parts)
    step = np.arange(len(cell)) - (np.cumsum(parts) - parts)[cell]
    irregular = shift * (step * (5**0.5 - 1) / 2 % 1)
    cuts = edges[cell] + np.diff(edges)[cell] * ((step - irregular) / parts[cell])
    return np.append(cuts, edges[-1])


def like(space: L2, counts: Any, ends: Any) -> L2:
    """Return an `L2` with the same rule and components, on other pieces."""
    return L2(
        space.a,
        space.b,
        n=[int(count) for count in counts],
        rule=space.rule,
        breakpoints=np.asarray(ends)[1:-1].tolist(),
        components=space.components,
    )
