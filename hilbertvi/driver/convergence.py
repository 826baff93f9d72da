"""What "converged" means when the measure is the residual."""

import math
from typing import Protocol

from hilbertvi._types import Element
from hilbertvi.driver.meter import Meter
from hilbertvi.driver.residual import Residual
from hilbertvi.solvers.assessment import Progress, SelfAssessing
from hilbertvi.spaces.base import HilbertSpace

DEFAULT_TOL = 1e-8
# Errors beside the size of x: the aim; enough where rounding hides the residual; too large.
_AIM, _AT_ROUNDING, _LARGE = 1e-8, 1e-6, 1e-4
# With no tol, x is sought to full accuracy down to this share of the scale, and is 0 below.
_SMALLEST = 1e-4
# However loose the tol, the error is at most this share of x.
_LOOSEST = 0.1
# A start at 0 gives no scale. Then this is 0, and so is the second once nothing moves any more.
_ZERO, _ZERO_AT_REST = 1e-14, 1e-10
# On the way to 0, the error is ‖x‖, and its estimate at most this many times as much.
_OVERESTIMATE = 1e3


class Criterion(Protocol):
    #: Why a small residual has not been accepted, if that is so.
    doubt: str | None

    def is_met(self, x: Element, Ax: Element, residual: float, *, last: bool = False) -> bool:
        """Judge a point. It is the `last` if the run has to end with it."""


class ByResidual:
    """The residual is within `tol`, and not merely because the numbers are small or huge."""

    def __init__(self, residual: Residual, tol: float | None) -> None:
        self._residual, self._tol = residual, tol
        self.doubt: str | None = None

    def is_met(self, x: Element, Ax: Element, residual: float, *, last: bool = False) -> bool:
        self.doubt = None
        if residual <= (self._tol or DEFAULT_TOL):
            self.doubt = self._residual.doubt(x, Ax, self._tol or DEFAULT_TOL)
            if self._tol is None and self.doubt is None:
                self.doubt = self._residual.doubt_of_small_x(x, Ax, DEFAULT_TOL)
            if self.doubt is None:
                return True
        return self._tol is None and self._residual.is_rounding(x, Ax)


class ByOwnEstimate:
    """For a solver that estimates its error, which must then be small beside x."""

    def __init__(
        self,
        solver: SelfAssessing,
        space: HilbertSpace,
        meter: Meter,
        residual: Residual,
        tol: float | None,
    ) -> None:
        self._solver, self._space, self._meter = solver, space, meter
        self._residual, self._tol = residual, tol
        # A solution that is 0 takes its scale from the start, which lies in the set.
        self._scale: float | None = None
        self._deadline, self._settling_for = math.inf, _AIM
        self.doubt: str | None = None

    def is_met(self, x: Element, Ax: Element, residual: float, *, last: bool = False) -> bool:
        return self._is_solved(x, Ax, residual, last) and self._is_fixed(x)

    def _is_fixed(self, x: Element) -> bool:
        """The solver comes to rest also where no solution is a fixed point, between the two."""
        if self._tol is not None or not (gap := self._residual.gap(x)):
            return True
        length = self._space.norm(x)
        size = self._size(length)
        if gap <= _AIM * size or length + gap <= _ZERO * (self._scale or 1.0):
            return True
        self.doubt = f"x is {gap:.1e} away from T x, and of size {size:.1e}"
        return False

    def _is_solved(self, x: Element, Ax: Element, residual: float, last: bool) -> bool:
        length, self.doubt = self._space.norm(x), None
        if self._scale is None:
            self._scale = self._space.norm(self._residual.start(x))
        if self._tol is not None:
            return residual <= self._tol and self._within_tol(x, Ax, length, self._tol, last)
        small = residual <= DEFAULT_TOL
        if not small and self._meter.evaluations < 2:
            return False
        size = self._size(length)
        progress = self._solver.progress(size)
        if progress >= Progress.AT_NOISE:
            if small:
                return self._is_within(_LARGE, length, zero=self._zero(_AIM, at_rest=True))
            return progress is Progress.AT_ROUNDING and self._is_within(_AT_ROUNDING, length)
        if not small:
            return False
        evaluations = self._meter.evaluations
        if progress >= Progress.CLOSE and self._deadline == math.inf:
            self._deadline = 2 * evaluations + 40
        if last or evaluations >= self._deadline:  # the aim may be out of reach
            self._deadline, share = 1.5 * evaluations, _LARGE if last else self._settling_for
            self._settling_for = _LARGE  # the solver gets one chance to act on its estimate
            return self._is_within(share, length, zero=self._zero(_AIM, at_rest=last))
        self.doubt = "the error in x is not yet known to be small"
        promising = progress is Progress.CONFIRMED and not self._solver.rough_error() > _AIM * size
        return promising and self._is_within(_AIM, length)

    def _within_tol(self, x: Element, Ax: Element, length: float, tol: float, last: bool) -> bool:
        # A solver that has no A x has bounded the residual itself, and measured the error.
        if Ax is not None and (doubt := self._residual.doubt(x, Ax, tol)):
            self.doubt = doubt
            return False
        # Whoever asks for a loose tol expects an error to match.
        share, rough = min(_LOOSEST, max(_LARGE, math.sqrt(tol))), self._solver.rough_error()
        at_rest = not self._scale and (
            last or self._solver.progress(self._size(length)) >= Progress.AT_NOISE
        )
        zero = self._zero(share, at_rest=at_rest)
        if rough > max(share * length, zero):  # not worth a closer look
            return self._doubts(rough, length)
        return self._is_within(share, length, zero=zero)

    def _size(self, length: float) -> float:
        return max(length, _SMALLEST * (self._scale or 0.0))

    def _zero(self, share: float, *, at_rest: bool = False) -> float:
        """Return the norm below which a solution counts as 0. A distant start does not raise it."""
        if not self._scale:
            return _ZERO_AT_REST if at_rest else _ZERO
        return share * min(self._scale, 1.0)

    def _is_within(self, share: float, length: float, *, zero: float = 0.0) -> bool:
        """Say whether the error is this share of x at most, or else x is on its way to 0."""
        with self._meter.monitoring():
            error = self._solver.error(self._size(length))
        self.doubt = None
        if error <= max(share * length, _AIM * self._size(length)):
            return True
        nears_zero = error <= _OVERESTIMATE * length or not self._scale
        return (nears_zero and length + error <= zero) or self._doubts(error, length)

    def _doubts(self, error: float, length: float) -> bool:
        self.doubt = f"the error in x, of size {length:.1e}, is known only to within {error:.1e}"
        return False
