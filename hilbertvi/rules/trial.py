"""The prediction that the parts of a scheme work on.

Formulas here and in the correctors are written w + (−s) v, not w − s v: NumPy then adds in
place, which on long vectors halves the cost.
"""

import math
from collections.abc import Callable
from typing import Any, Generic, NoReturn, TypeVar

from hilbertvi._types import Element
from hilbertvi.problem import Problem
from hilbertvi.spaces.base import coefficient

T = TypeVar("T")

# A normal this small beside y is what rounding or an iterative projection leaves behind.
_NEGLIGIBLE_NORMAL = 1e-12
# Below these, a product of lengths could underflow, and an expanded square has lost digits.
_TINY, _CANCELLATION = 1e-100, 0.01


class _lazy(Generic[T]):
    """functools.cached_property without the lock that makes it slow on Python 3.11."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute, self.name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = self.compute(instance)
        setattr(instance, self.name, value)
        return value


class Trial:
    """The prediction y = P(w − β s A w). Whatever follows from it is computed once, on demand.

    With a penalty, the resolvent with the step β s takes the place of P.

    Attributes
    ----------
    problem, space
        ``problem.operator``, ``problem.project`` and ``problem.resolve`` count their calls.
    n, x, start
        The iteration number, the current iterate xₙ, and x₁.
    earlier
        (xₙ₋₁, xₙ₋₂, …), as many as the scheme's `memory`. Before the start, all are x₀.
    w, Aw, y
        The point after inertia, the operator there, and the prediction.
    step, step_ratio, safety
        s, β, and the step rule's μ (None if it has none).
    """

    def __init__(
        self,
        problem: Problem,
        corrector: Callable[["Trial"], Element] | None,
        step_ratio: float,
        safety: float | None,
        start: Element,
        n: int,
        x: Element,
        w: Element,
        Aw: Element,
        step: float,
        earlier: tuple[Element, ...] = (),
    ) -> None:
        self.problem, self.space, self._corrector = problem, problem.space, corrector
        self.step, self.step_ratio, self.safety = step, step_ratio, safety
        self.start, self.n, self.x, self.w, self.Aw = start, n, x, w, Aw
        self.earlier = earlier
        self._unprojected = w + (-step_ratio * step) * Aw
        self.y = problem.resolve(self._unprojected, step_ratio * step)
        if corrector is not None:  # then these are certain to be read, so skip the lookup
            self.move = w - self.y
            self.move_norm = self.space.norm(self.move)

    @_lazy
    def Ay(self) -> Element:
        return self.problem.operator(self.y)

    @_lazy
    def move(self) -> Element:
        """w − y."""
        return self.w - self.y

    @_lazy
    def change(self) -> Element:
        """A w − A y."""
        return self.Aw - self.Ay

    @_lazy
    def move_norm(self) -> float:
        return self.space.norm(self.move)

    @_lazy
    def change_norm(self) -> float:
        return self.space.norm(self.change)

    @_lazy
    def eta(self) -> Element:
        """η = w − y − β s (A w − A y)."""
        return self.move + (-self.step_ratio * self.step) * self.change

    def eta_products(self) -> tuple[float, float]:
        """Return ⟨w − y, η⟩ and ‖η‖², each divided by ‖w − y‖², if possible without forming η."""
        length, s = self.move_norm, self.step_ratio * self.step
        if _TINY < length < 1 / _TINY:
            overlap = s * self.space.inner(self.move, self.change) / (length * length)
            ratio = s * self.change_norm / length
            square = 1 - 2 * overlap + ratio * ratio
            if square > _CANCELLATION:
                return 1 - overlap, square
        ratio = self.space.norm(self.eta) / length
        return coefficient(self.space, self.eta, self.move), ratio * ratio

    @_lazy
    def z(self) -> Element:
        """The corrected point. If y = w then y is a solution, and needs no correction."""
        if self._corrector is None or self.move_norm == 0:
            return self.y
        return self._corrector(self)

    def project(self, v: Element) -> Element:
        """Project on C."""
        return self.problem.project(v)

    def project_on_halfspace(self, v: Element) -> Element:
        """Project on T = {v : ⟨w − β s A w − y, v − y⟩ ≤ 0}, which contains C."""
        if self.y is self._unprojected:
            return v
        space, normal = self.space, self._unprojected - self.y
        square, at_v, at_y = space.inners(normal, normal, v, self.y)
        if _TINY < square < 1 / _TINY:
            length, excess = math.sqrt(square), (at_v - at_y) / square
        else:
            length, excess = space.norm(normal), coefficient(space, v - self.y, normal)
        if excess <= 0 or length <= _NEGLIGIBLE_NORMAL * space.norm(self.y):
            return v
        normal *= -excess  # in place, as it is ours: v − excess * normal
        normal += v
        return normal


class PenalisedTrial(Trial):
    """A trial on a problem with a penalty, which a projection would drop."""

    def project_on_halfspace(self, v: Element) -> NoReturn:
        refuse_to_project(v)


def refuse_to_project(v: Element) -> NoReturn:
    raise ValueError(
        "a part of the scheme projects, which would ignore the problem's penalty. The "
        "correctors Tseng and Contraction do not; a part of your own can call "
        "t.problem.resolve(v, step)"
    )
