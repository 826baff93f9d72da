"""Spectral rules under an operator whose quadrature may be noisy, or err everywhere."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hilbertvi._types import Array
from hilbertvi.adaptive.local import Marks, WitnessPlan, divided, like, total
from hilbertvi.adaptive.meshes import Estimate, Search, rest_of_series
from hilbertvi.adaptive.noise import NOISE_REMARK, has_noise
from hilbertvi.adaptive.pieces import MOST, SAFETY, Pieces, counts_of
from hilbertvi.adaptive.solver import Solution
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.l2 import L2

# Up to this many nodes no piece is cut, since the operators integrate best on a node's own.
_LONG_PIECE = 256
# A rough place is a feature if this share of a change's square lies within so many nodes of it.
_CONCENTRATED, _WIDER = 0.7, 2
# A feature is worth closing in on while its error is this share of the rest.
_OUTSTANDING = 0.5
# But two steps must bring that error down to this share, or it is noise after all.
_PROGRESS = 0.7
# A piece has been closed in on if it is this many times as dense as most of the interval.
_DENSE = 4.0
# A witness has found a feature if this many of its pieces hold most of the error.
_FEW_PIECES = 4
# A witness for a large level is only this many times as dense, since its matrix is a full one.
_DENSER = 1.3


class NoisyPieces(Pieces):
    """Where there is noise, doubles the mesh and judges it by the changes.

    It closes in only on features that those changes point to.
    """

    def __init__(self, first: L2, search: Search) -> None:
        super().__init__(first, search)
        self._noisy: bool | None = None
        self._doubled: Solution | None = None
        # What each doubling changed, and the features' error before each step since the last.
        self._changes: list[float] = []
        self._chased: list[float] = []

    def estimate(self, levels: Sequence[Solution]) -> Estimate:
        solution = levels[-1]
        if not self._noisy:
            plain = super().estimate(levels)
            return plain._replace(
                finer=lambda: (
                    [self._double(solution)] if self._is_noisy(solution) else plain.finer()
                )
            )
        errors, closed_in = self.errors(solution), _closed_in(solution.space)
        suspects = closed_in
        if self._doubled is not None:
            change, self._doubled = solution.x - self._doubled.on(solution.space), None
            self._changes.append(solution.space.norm(change))
            if len(solution.space.nodes) >= self._cost * _LONG_PIECE:
                suspects = closed_in | self._features(solution, change)

        def finer() -> Iterator[HilbertSpace]:
            allowed = self.aim(solution) / math.sqrt(suspects.sum() + 1)
            features = suspects & (errors > max(_OUTSTANDING * total(errors[~suspects]), allowed))
            self._chased.append(error := total(errors[features]))
            futile = len(self._chased) > 2 and error > _PROGRESS * self._chased[-3]
            if error and not futile and not self.stays_even(solution):
                yield from self.split(solution, errors, allowed, features)
            yield self._double(solution)

        return Estimate(math.hypot(rest_of_series(self._changes), total(errors[closed_in])), finer)

    def errors(self, solution: Solution) -> Array:
        errors = super().errors(solution)
        if not self._noisy:
            return errors
        # Noise passes for jumps and singularities, and needs none of the allowance made for them.
        plain = [SAFETY * math.sqrt(tail.misfits.sum()) for tail in self._tails(solution)]
        return np.where(_closed_in(solution.space), errors, plain)

    def compare(self, solution: Solution, witness: Solution) -> Estimate:
        noisy, estimate = self._is_noisy(solution), super().compare(solution, witness)
        if not noisy:
            return estimate

        def finer() -> Iterator[HilbertSpace]:
            missed = self.missed(solution, witness)
            marked = missed >= max(np.sort(missed)[-_FEW_PIECES:][0], missed.max() / _FEW_PIECES)
            if total(missed[marked]) > estimate.error / 2 and not self.stays_even(solution):
                yield from self.improved(solution, witness.space, marked)
            yield self._double(solution)

        return Estimate(estimate.error, finer)

    def unrelated(self, space: L2, plan: WitnessPlan) -> L2:
        if self._noisy and plan.finer and 2 * len(space.nodes) > self.probes:
            counts = counts_of(space)
            fewer = np.where(_closed_in(space), counts, np.ceil(counts * _DENSER / 2))
            space = like(space, fewer, self.edges(space))
        return super().unrelated(space, plan)

    def simplified(self, solution: Solution) -> L2 | None:
        return None if self._noisy else super().simplified(solution)

    def everywhere(self, solution: Solution) -> Iterator[HilbertSpace]:
        self._noisy = True
        yield self._double(solution)

    def remark(self) -> str:
        return NOISE_REMARK * bool(self._noisy) + super().remark()

    def _is_noisy(self, solution: Solution) -> bool:
        if self._noisy is None:
            self._noisy = has_noise(self.search, solution, self.fixed, cost=self._cost)
        return self._noisy

    def _features(self, solution: Solution, change: Array) -> Marks:
        """Mark the rough pieces, if most of what a doubling changed lies at their rough places."""
        space, tails = solution.space, self._tails(solution)
        squares = space.weights * np.sum(np.atleast_2d(change) ** 2, axis=0)
        found, start = np.zeros(len(tails)), 0
        for index, (panel, tail) in enumerate(zip(space.panels, tails, strict=True)):
            if (rough := self._rough(panel, tail)) is not None:
                found[index] = squares[
                    max(start + rough[0] - _WIDER, 0) : start + rough[1] + _WIDER
                ].sum()
            start += len(panel.nodes)
        return np.asarray((found > 0) & (found.sum() > _CONCENTRATED * squares.sum()))

    def _double(self, solution: Solution) -> L2:
        space, self._doubled, self._chased = solution.space, solution, []
        if self.stays_even(solution):
            return self.multiplied(space, 2)
        edges, counts = self.edges(space), counts_of(space)
        least = np.rint(2 * _usual_density(space) * np.diff(edges))
        needed = np.where(_closed_in(space), counts, np.maximum(least, 2 * counts))
        most = self._cost * (_LONG_PIECE if needed.sum() <= self._cost * _LONG_PIECE else MOST)
        parts = np.ceil(needed / most).astype(np.intp)
        return like(space, np.repeat(np.ceil(needed / parts), parts), divided(edges, parts))


def _widths(space: L2) -> Array:
    return np.array([panel.right - panel.left for panel in space.panels])


def _usual_density(space: L2) -> float:
    """Return the nodes per unit of length that half of the interval does not exceed."""
    widths = _widths(space)
    densities = counts_of(space) / widths
    order = np.argsort(densities)
    return float(densities[order][np.searchsorted(np.cumsum(widths[order]), widths.sum() / 2)])


def _closed_in(space: L2) -> Marks:
    return np.asarray(counts_of(space) > _DENSE * _usual_density(space) * _widths(space))
