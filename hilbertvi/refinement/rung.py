"""One mesh of a study: the method's run there, and how far that run is from its limit."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hilbertvi._types import Array, Element, ElementLike
from hilbertvi.driver.run import Run
from hilbertvi.methods.base import Method
from hilbertvi.problem import Problem
from hilbertvi.refinement.boundedness import operator_size
from hilbertvi.result import Result, State, Status
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.finite_elements import FiniteElements

# The default solver goes on from where the method stopped, for this many iterations. It aims for
# this share of the method's tolerance, and this share of the first residual.
_POLISH_ITERATIONS, _TIGHTER, _EXACT = 200, 1e-3, 1e-9
# Distances below this share of the scale show nothing, unless `tol` asks for more.
_NEGLIGIBLE = 1e-7
_ROUNDING = 1e-13


class Limit(NamedTuple):
    """What the default solver finds, going on from the last iterate."""

    x: Element
    #: Its distance from that iterate.
    drift: float
    #: Its own distance from the method's limit; infinite if the solver fell short.
    doubt: float


@dataclass(frozen=True, eq=False)
class Rung:
    """A run, and what a study measures of it. What costs evaluations is measured when asked for.

    Attributes
    ----------
    curve
        Two rows: iteration numbers, and the distance to the last iterate.
    movements
        Two rows: iteration numbers k that double, and how far x moves between k and 2k.
    start, halfway
        The first iterate, and one from the middle of the run.
    distances
        The errors of this mesh that have been measured, since a growing ladder asks again.
    """

    problem: Problem
    tol: float
    result: Result
    curve: Array
    movements: Array
    start: Element
    halfway: Element
    distances: dict[Hashable, float] = field(default_factory=dict)

    @functools.cached_property
    def scale(self) -> float:
        """The size of the solution, or the distance travelled if that is more."""
        return max(self.problem.space.norm(self.result.x), float(self.curve[1, 0]))

    @property
    def negligible(self) -> float:
        return max(min(_NEGLIGIBLE * self.scale, 10 * self.tol), _ROUNDING * self.scale)

    @functools.cached_property
    def limit(self) -> Limit:
        result, norm = self.result, self.problem.space.norm
        if not result.success:
            return Limit(result.x, 0.0, math.inf)
        exact = self._polish(result.x)
        drift = norm(exact.x - result.x)
        if drift <= self.negligible and result.residual <= self.negligible:
            return Limit(result.x, drift, drift)
        if not (exact.success or exact.residual <= _TIGHTER * result.residual):
            return Limit(exact.x, drift, math.inf)
        # Among many solutions, the one that is found depends on where the search begins.
        spread = norm(self._polish(self.halfway).x - exact.x)
        left = drift * exact.residual / result.residual if result.residual else 0.0
        return Limit(exact.x, drift, spread + left)

    @property
    def remaining(self) -> float:
        """An estimate of the distance from the last iterate to the method's limit."""
        if not self.result.success:
            return 0.0
        if math.isfinite(self.limit.doubt):
            return self.limit.drift + self.limit.doubt
        # Suppose that the error goes on following the residual.
        iterations, distances = self.curve
        residuals = self.result.history["residual"][iterations.astype(int)]
        ratios = distances[residuals > 0] / residuals[residuals > 0]
        return max(self.limit.drift, float(ratios.max(initial=1.0)) * self.result.residual)

    @functools.cached_property
    def operator_size(self) -> float:
        x = self.result.x if self.result.success else self.start
        reach = self.scale if self.result.success else self.problem.space.norm(x)
        return operator_size(self.problem, x, reach or 1.0)

    def _polish(self, x: Element) -> Result:
        initial = float(self.result.history["residual"][0])
        tol = min(_TIGHTER * self.tol, max(_EXACT * initial, _ROUNDING * self.scale) or math.inf)
        result = Run(
            self.problem, x, tol=tol, max_iterations=_POLISH_ITERATIONS, record=[]
        ).finish()
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        return result


def run_on(
    problem: Problem,
    x0: ElementLike,
    method: Method,
    tol: float,
    max_iterations: int,
    watch: Callable[[State], bool] | None = None,
) -> Rung:
    """Run the method, keeping four iterates for each doubling of the iteration number."""
    kept: dict[int, Element] = {}

    def keep(state: State) -> bool:
        k = state.iteration
        if k < 8 or k % 2 ** (k.bit_length() - 3) == 0:
            kept[k] = state.x
        return watch is not None and watch(state)

    run = Run(problem, x0, method=method, tol=tol, max_iterations=max_iterations, callback=keep)
    kept[0] = run.stepper.state.x
    result = run.finish()
    with np.errstate(all="ignore"):
        movements = _movements(problem.space, kept)
        kept[result.iterations] = result.x
        curve = np.array([(k, problem.space.norm(x - result.x)) for k, x in kept.items()]).T
    halfway = kept[max(k for k in kept if k <= result.iterations // 2)]
    return Rung(problem, tol, result, curve, movements, kept[0], halfway)


def _movements(space: HilbertSpace, kept: dict[int, Element]) -> Array:
    rows, end = [], max(kept)
    while end > 1:
        begin = end // 2
        # The farthest iterate and not the last, which may have circled back.
        moved = max(space.norm(x - kept[begin]) for k, x in kept.items() if begin < k <= end)
        rows.append((begin, moved))
        end = begin
    return np.array(rows[::-1]).reshape(-1, 2).T


def resolution(space: HilbertSpace) -> float:
    """Return the number of unknowns or cells along one direction, which is proportional to 1/h."""
    # The vertices of a coarse mesh are too many of them on its boundary.
    count = space.mesh.nelements if isinstance(space, FiniteElements) else space.size or 1
    return float(count ** (1 / getattr(space, "dimension", 1)))


def is_region(space: HilbertSpace) -> bool:
    """Say whether the space's mesh has two or more dimensions."""
    return getattr(space, "dimension", 1) > 1
