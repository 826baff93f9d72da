"""The default solver as the driver sees it: states, an estimate of the error, and advice."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from hilbertvi._types import EPSILON, Element
from hilbertvi.exceptions import BlockedError, NonFiniteError, StalledError
from hilbertvi.linalg.constraints import Constraints
from hilbertvi.problem import Problem, is_penalised
from hilbertvi.result import State
from hilbertvi.solvers.advice import advice, wall_message
from hilbertvi.solvers.anderson import Anderson
from hilbertvi.solvers.assessment import Progress, SelfAssessing
from hilbertvi.solvers.balance import dual_norm, projections_are_dear, unbalanced
from hilbertvi.solvers.direct import DirectStates, direct_constraints
from hilbertvi.solvers.jacobians import Jacobians
from hilbertvi.solvers.points import Point, Slopes, Stage
from hilbertvi.solvers.safeguarded import Safeguarded
from hilbertvi.spaces.arrays import WeightedSpace
from hilbertvi.spaces.gram import GramSpace

# Residuals beside the size of A. Below the second, a condition number of 1e8 hides only 1e-4.
_CLOSE, _CONFIRMED = 1e-8, 1e-12
# A direction that no step has seen may have this share of the steepest slope.
_FLATTEST = 1e-8
_SHORTEST_PROBE, _LONGEST_PROBE = 1e-10, 1e-4
# Where A has no slope at all, the error is taken as this many times the size of x.
_FAR = 1e6
# A merit that has fallen by this factor is about to underflow.
_UNDERFLOW = 1e-250
# A larger error, beside x, is refused without a closer look.
_PLAUSIBLE = 0.1
# What a closer look may cost, in evaluations: by differences, by a given derivative, and at most.
_FEW_DIFFERENCES, _CHEAP, _FOR_A_SUSPICION = 30, 160, 2500
_STEPS_AHEAD = 6


def auto_states(problem: Problem, x: Element, memory: int) -> SelfAssessing:
    general = functools.partial(AutoStates, problem, memory=memory)
    constraints = direct_constraints(problem)
    return general(x) if constraints is None else DirectStates(problem, x, constraints, general)


class AutoStates:
    """The states of `Safeguarded`. Once it can do no better, they stay at its best point."""

    def __init__(
        self,
        problem: Problem,
        x: Element,
        memory: int,
        jacobians: Jacobians | None = None,
        opening: Stage | None = None,
    ) -> None:
        self._problem, self._start, self._memory = problem, x, memory
        self._jacobians, self._opening = jacobians, opening
        self._latest: Point | None = None
        self._estimate: tuple[Element, float] = None, math.nan
        self._least_merit, self._ended = math.inf, False

    @functools.cached_property
    def _states(self) -> Iterator[State]:
        """It refers back to us, so one that only measures an error is freed sooner without it."""
        return self._run()

    @functools.cached_property
    def _solver(self) -> Safeguarded:
        return Safeguarded(
            self._problem,
            self._start,
            self._memory,
            jacobians=self._jacobians,
            opening=self._opening,
        )

    @property
    def _point(self) -> Point:
        return self._latest or self._solver.first

    @property
    def _lag(self) -> float:
        """How far the driver's x is from `_point`, as the start is with a penalty."""
        x = self._point.x
        is_same = self._latest is not None or x is self._start
        return 0.0 if is_same else self._problem.space.norm(x - self._start)

    def __iter__(self) -> Iterator[State]:
        return self

    def __next__(self) -> State:
        return next(self._states)

    def _run(self) -> Iterator[State]:
        solver = self._solver
        while True:
            for point in solver.points():
                last, self._latest, self._ended = self._point, point, False
                self._least_merit = min(self._least_merit, point.merit or math.inf)
                yield State(point.x, last.x, point.x, solver.slopes.step, point.Ax)
            if solver.safe.wall is not None:
                raise BlockedError(wall_message(solver), solver.safe.wall.point)
            self._latest, self._ended = solver.best, True
            x, Ax = solver.best.x, solver.best.Ax
            yield State(x, x, x, value=Ax)
            while not solver.wants_newton:  # the driver sees that nothing moves
                yield State(x, x, x, value=Ax)

    def residual_bound(self, x: Element, enough: float) -> float | None:
        if self._ended or self._box is None or self._point.x is not x:
            return None
        space = cast(GramSpace, self._problem.space)
        return dual_norm(space, unbalanced(self._box, x, space.dual(self._point.Ax)), enough)

    @functools.cached_property
    def _box(self) -> Constraints | None:
        """The set, if it is a box on which each projection is a solve on a large mesh."""
        if not projections_are_dear(self._problem.space) or is_penalised(self._problem):
            return None
        constraints = self._solver.jacobians.constraints
        return constraints if constraints is not None and constraints.only_bounds else None

    def force_at(self, x: Element) -> None:
        return None

    def progress(self, size: float) -> Progress:
        solver, point, norm = self._solver, self._point, self._problem.space.norm
        steepest = max(solver.slopes.near(size), default=0.0)
        if (self._ended or point is solver.newton.settled) and solver.newton.at_rounding:
            return Progress.AT_ROUNDING
        if self._ended:
            exact = solver.noise is None or solver.noise.is_rounding
            return Progress.AT_ROUNDING if exact else Progress.AT_NOISE
        if self._latest is None:
            return Progress.CONFIRMED if self._start_is_exact(size) else Progress.UNDER_WAY
        if point.error >= 0 or point.merit <= _CONFIRMED * (steepest * size + norm(point.Ax) / 100):
            return Progress.CONFIRMED
        return Progress.CLOSE if point.merit <= _CLOSE * steepest * size else Progress.UNDER_WAY

    def _start_is_exact(self, size: float) -> bool:
        return self._lag + self._probed_error(size) <= _CONFIRMED * size

    def rough_error(self) -> float:
        return self._lag + self._rough_error()

    def error(self, size: float) -> float:
        return self._lag + self._error(size)

    def _rough_error(self) -> float:
        point = self._point
        if self._estimate[0] is point.x:
            return self._estimate[1]
        if point.error >= 0 or not point.merit:
            return point.error if point.error >= 0 else 0.0
        slopes = self._solver.slopes.near(self._problem.space.norm(point.x))
        return point.merit / min(slopes) if slopes else math.nan

    def _error(self, size: float) -> float:
        solver, point = self._solver, self._point
        if self._is_mirage(size):
            self._estimate = point.x, math.inf
        if self._estimate[0] is point.x or point.error >= 0:
            return self._rough_error()
        error, measured, idle = self._probed_error(size), math.nan, self._idle_defect()
        plausible = error <= _PLAUSIBLE * size
        if plausible and idle is not None and (push := self._problem.space.norm(idle)):
            error = max(
                error, push / max(self._slope_along(idle, size), push / (_FAR * (size or 1.0)))
            )
        # A merit that will not fall any more lies along directions too flat for secants to see.
        stuck = solver.is_slow and self.progress(size) < Progress.CONFIRMED
        suspicious = stuck or (error > _CLOSE * size and idle is not None)
        if solver.jacobians.in_use or (plausible and self._deserves_a_derivative(suspicious)):
            with contextlib.suppress(NonFiniteError, StalledError):
                measured = solver.newton.error_at(point)
        if measured >= 0:
            # Differences can overstate a slope that vanishes; secants do not.
            error = float(np.fmax(measured, self._rough_error()))
            if error > _CLOSE * size:
                solver.want_newton()
        elif plausible and error > _CONFIRMED * size and self.progress(size) < Progress.CONFIRMED:
            error = max(error, self._error_by_looking_ahead())
            if stuck and 0 < point.merit <= _CLOSE * solver.slopes.steepest * size:
                error = max(error, point.merit / (_FLATTEST * solver.slopes.steepest))
        self._estimate = point.x, error
        return error

    def _is_mirage(self, size: float) -> bool:
        """Without a solution, the residual can still vanish: by underflow, or by x's rounding."""
        first, point, norm = self._solver.first, self._point, self._problem.space.norm
        if self._least_merit < _UNDERFLOW * first.merit and norm(point.x) > _CONFIRMED * size:
            return True
        grown = norm(point.x) > _FAR * norm(first.x) and _FAR * point.merit > first.merit
        return grown and self.progress(size) >= Progress.AT_NOISE

    def _idle_defect(self) -> Element:
        """Return the part of the defect that has not changed since the start, or None."""
        point = self._point
        if self._latest is None or not isinstance(self._problem.space, WeightedSpace):
            return None
        idle = 100 * np.abs(point.defect - self._solver.first.defect) < np.abs(point.defect)
        return point.defect * idle if idle.any() else None

    def _deserves_a_derivative(self, suspicious: bool) -> bool:
        """A derivative sees every direction. Take one if it is cheap, or the error is in doubt."""
        solver, point, jacobians = self._solver, self._point, self._solver.jacobians
        if not (isinstance(point.x, np.ndarray) and point.merit):
            return False
        affordable = max(
            _FEW_DIFFERENCES if jacobians.are_differences else _CHEAP, solver.evaluations
        )
        if suspicious:
            affordable = max(affordable, _FOR_A_SUSPICION)
        return jacobians.least_cost <= affordable and jacobians.cost(point.x) <= affordable

    def _error_by_looking_ahead(self) -> float:
        """Take a few more steps. Once the steep part of the defect is gone, the flat part shows."""
        problem, point = self._solver.problem, self._point
        if self._latest is None or projections_are_dear(problem.space):
            return 0.0
        norm, slopes = problem.space.norm, Slopes(self._solver.slopes.step)
        steps, ahead = Anderson(problem, slopes, _STEPS_AHEAD, norm(point.x) or 1.0), point
        with contextlib.suppress(NonFiniteError, StalledError):
            for other, _ in itertools.islice(steps.proposals(point), _STEPS_AHEAD):
                ahead = other if other.merit < ahead.merit else ahead
                if ahead.merit <= point.merit / 10:
                    break
        flattest = min(slopes.near(norm(point.x)), default=math.inf)
        return norm(ahead.x - point.x) + ahead.merit / flattest

    def _probed_error(self, size: float) -> float:
        """Return ‖x − J(x − s A x)‖, with 1/s the least slope near x or along the defect."""
        problem, norm, point = self._problem, self._problem.space.norm, self._point
        if not point.merit:
            return 0.0
        size = size or 1.0
        slopes = self._solver.slopes.near(norm(point.x))
        slopes.append(self._slope_along(point.defect, size))
        step = 1 / max(min(slopes), point.merit / (_FAR * size))
        if self._box is not None and step * point.merit <= _CLOSE / 10 * size:
            return step * point.merit  # not worth a solve to lower
        y = problem.resolve(point.x - step * point.Ax, step)
        return min(step * point.merit, norm(point.x - y) + EPSILON * norm(point.x))

    def _slope_along(self, defect: Element, size: float) -> float:
        """Probe ever farther until the root is passed. Beyond it, A may be flat again."""
        problem, norm, point = self._problem, self._problem.space.norm, self._point
        push = norm(defect)
        length = float(np.fmax(100 * self._rough_error(), _SHORTEST_PROBE * size))
        while True:
            length = min(length, _LONGEST_PROBE * size)
            y, box = point.x - (length / push) * defect, self._box
            y = problem.project(y) if box is None else y.clip(box.lower, box.upper)
            slope, rise = math.inf, 0.0
            if (distance := norm(y - point.x)) <= 64 * EPSILON * size:
                slope = norm(point.Ax) / size or math.inf  # the set holds x in place
            else:
                with contextlib.suppress(NonFiniteError):
                    slope = (rise := norm(problem.operator(y) - point.Ax)) / distance
            if rise >= push / 2 or length == _LONGEST_PROBE * size:
                return slope
            length *= 1e3

    def trouble(self) -> str:
        return advice(self._solver, ended=self._ended)
