"""Meshes of `L2` for a solution that may be bang-bang.

Closing in on such a jump does not work, since the residual hardly sees where it is. Newton's
method puts a breakpoint there instead, and the mesh is doubled around it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hilbertvi._types import EPSILON
from hilbertvi.adaptive.local import LocalMeshes
from hilbertvi.adaptive.meshes import Estimate, Meshes, Search
from hilbertvi.adaptive.solver import OUT_OF_BREATH, UNFIT, Solution
from hilbertvi.adaptive.switches import find_pattern, sharpen, switching_error
from hilbertvi.approximation.integration import continuous_norm
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.l2 import L2

# Doubling halves the error of a true switch. After this many levels on which it falls by less
# than this factor, the jump is put down to the data.
_MOST_SETBACKS, _PROGRESS = 2, 0.6


class _Doubling(Meshes):
    """Levels whose breakpoints move, by less than any node would notice."""

    probes = 8191

    def distance(self, coarse: Solution, fine: Solution) -> float:
        ours, theirs = fine.space.function(fine.x), coarse.space.function(coarse.x)
        cells = [panel.cells() for each in (fine, coarse) for panel in each.space.panels]
        noise = 10 * EPSILON * fine.space.norm(fine.x)
        return continuous_norm(
            lambda t: ours(t) - theirs(t), np.unique(np.concatenate(cells)), noise
        )


class BangBang(Meshes):
    """Leaves to `local` every level that has no switches."""

    def __init__(self, first: L2, search: Search, local: LocalMeshes) -> None:
        super().__init__(first, search)
        self._fixed, self._local = first.breakpoints, local
        self._doubling = _Doubling(first, search)
        self._switching = False
        self._misplaced, self._setbacks = math.inf, 0

    @property
    def _current(self) -> Meshes:
        return self._doubling if self._switching else self._local

    def settle(self, solution: Solution) -> Solution:
        problem, solver, self._switching = solution.problem, self.search.solver, False
        space = solution.space
        if self._setbacks >= _MOST_SETBACKS:
            return solution
        if not (solution.usable or solution.result.status in OUT_OF_BREATH):
            return solution
        if (pattern := find_pattern(problem, space, solution.x)) is None:
            return solution
        try:
            sharp = sharpen(pattern, space, self._fixed, self.search.pose, solver.evaluate)
        except UNFIT:
            return solution
        if sharp is None or (sharp[0].space.size or 0) > self.search.max_size:
            return solution
        self._switching = True
        return solver.solve(*sharp)

    def estimate(self, levels: Sequence[Solution]) -> Estimate:
        solution = levels[-1]
        space = solution.space
        problem, x = solution.problem, solution.x
        bang_bang = find_pattern(problem, space, x) is not None
        if self._switching and not bang_bang:
            self._switching, self._setbacks = False, self._setbacks + 1
        estimate = self._current.estimate(levels)
        if not (self._switching or (bang_bang and space.breakpoints == self._fixed)):
            return estimate
        Ax = self.search.solver.evaluate(problem, x)
        misplaced, rounding = switching_error(problem, space, x, Ax, self._fixed)
        if self._switching:
            slow = misplaced > max(_PROGRESS * self._misplaced, self.search.tol / 2, 5 * rounding)
            self._misplaced, self._setbacks = misplaced, self._setbacks + slow
        if misplaced > estimate.error:
            estimate = Estimate(misplaced, lambda: [space.refined()])
        return estimate._replace(rounding=rounding)

    def witnesses(self, solution: Solution) -> Iterator[HilbertSpace]:
        return self._current.witnesses(solution)

    def cheap_witness(self, solution: Solution) -> HilbertSpace | None:
        return self._current.cheap_witness(solution)

    def compare(self, solution: Solution, witness: Solution) -> Estimate:
        return self._current.compare(solution, witness)

    def remark(self) -> str:
        return self._current.remark()

    def simplified(self, solution: Solution) -> HilbertSpace | None:
        return self._current.simplified(solution)

    def distance(self, coarse: Solution, fine: Solution) -> float:
        return self._current.distance(coarse, fine)
