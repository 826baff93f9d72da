"""The meshes of an adaptive solve, from the first to the one that is good enough."""

import contextlib
import itertools
import math
import warnings
from collections.abc import Callable

from hilbertvi._types import ElementLike
from hilbertvi.adaptive.kinds import meshes_for
from hilbertvi.adaptive.meshes import Estimate, Meshes, Search, refined
from hilbertvi.adaptive.solver import UNFIT, Solution, Solver
from hilbertvi.driver.stepper import warn_outside_theorem
from hilbertvi.operators.kernels import SharpKernelWarning, TooLargeError
from hilbertvi.problem import Problem, posed_in
from hilbertvi.result import Status
from hilbertvi.spaces.base import HilbertSpace

# Closing in on a singularity takes a level for each factor of about 30, down to 1e-150.
_MOST_LEVELS = 200
# A witness with fewer times the unknowns than this cannot judge a level by itself.
_FINER = 1.5
# After a witness that could not be solved, the next is this many times smaller.
_RETREAT = 3


class DeadEndError(Exception):
    """The ladder ends without success."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


class Ladder:
    """The levels of one adaptive solve. `levels` holds the last few that were completed."""

    def __init__(
        self,
        make_problem: Callable[[HilbertSpace], Problem],
        solver: Solver,
        tol: float,
        max_size: int,
    ) -> None:
        self._make_problem, self._solver = make_problem, solver
        self._tol, self._max_size = tol, max_size
        self.levels: list[Solution] = []
        self.sizes: list[int] = []
        self.estimates: list[float] = []

    def climb(self, space: HilbertSpace, x0: ElementLike) -> str:
        """Return the reason to believe the last level, or raise `DeadEndError`."""
        problem = self._first_problem(space, x0)
        warn_outside_theorem(self._solver.method, problem)
        search = Search(self._pose, self._solver, self._tol, self._max_size)
        meshes = meshes_for(problem.space, search)
        if problem.space is not space and x0 is not None and not callable(x0):
            x0 = space.transfer(space.element(x0), problem.space)
        for _ in range(_MOST_LEVELS):
            solution = self._solver.tighten(meshes.settle(self._solver.solve(problem, x0)))
            if not solution.usable:
                result = solution.result
                message = f"the solve on {solution.space.size} unknowns ended {result.message}"
                raise DeadEndError(result.status, message)
            estimate = meshes.estimate([*self.levels[-2:], solution])
            floor = solution.floor + estimate.rounding
            self._record(solution, estimate.error + floor)
            if self.estimates[-1] > self._tol:
                if floor > self._tol and estimate.error <= 5 * floor:
                    break
                problem = self._next_problem(meshes, estimate)
            elif (spare := self._with_margin(meshes, estimate)) is not None:
                problem = spare
            else:
                witness, estimate = self._try_on_witness(meshes, solution, floor)
                self._require_well_posed(witness)
                self.estimates[-1] = max(self.estimates[-1], estimate.error + floor)
                if self.estimates[-1] > self._tol:
                    spare = self._next_problem(meshes, estimate)
                elif (spare := self._with_margin(meshes, estimate)) is None:
                    self._simplify(meshes, solution, witness)
                    return self._confirmed(meshes, solution, witness)
                problem, solution = spare, witness
            x0 = solution.on(problem.space)
        raise self._stalled()

    def _with_margin(self, meshes: Meshes, estimate: Estimate) -> Problem | None:
        """Return a finer problem than tol demands, if that is wanted and solves come easily."""
        if estimate.error > estimate.ample * self._tol and self.levels[-1].result.success:
            with contextlib.suppress(DeadEndError):
                return self._next_problem(meshes, estimate)
        return None

    def _pose(self, space: HilbertSpace) -> Problem:
        with warnings.catch_warnings():
            warnings.simplefilter("error", SharpKernelWarning)
            return posed_in(self._make_problem, space)

    def _first_problem(self, space: HilbertSpace, x0: ElementLike) -> Problem:
        try:
            return self._pose_where_seen(space)
        except DeadEndError:  # there must be a result to return
            with warnings.catch_warnings(action="ignore", category=SharpKernelWarning):
                self._solver.solve(posed_in(self._make_problem, space), x0)
            raise

    def _pose_where_seen(self, space: HilbertSpace) -> Problem:
        """Pose the problem on the mesh, or on the first finer one that sees its kernels."""
        while True:
            try:
                return self._pose(space)
            except SharpKernelWarning as warning:
                space = refined(space)
                if (space.size or 0) > self._max_size:
                    raise DeadEndError(Status.SIZE_LIMIT, f"{warning}.") from None

    def _next_problem(self, meshes: Meshes, estimate: Estimate) -> Problem:
        failure = self._stalled()
        for space in estimate.finer():
            if (space.size or 0) > self._max_size:
                failure = DeadEndError(
                    Status.SIZE_LIMIT,
                    f"that is above tol = {self._tol:g}, and a finer mesh would pass max_size = "
                    f"{self._max_size:,}. Raise either.{meshes.remark()}",
                )
                continue
            try:
                return self._pose_where_seen(space)
            except TooLargeError as error:
                failure = DeadEndError(Status.SIZE_LIMIT, f"{error}.")
            except ValueError as error:
                if "not finite" not in str(error):
                    raise
                failure = DeadEndError(Status.NON_FINITE, f"on a finer mesh, {error}.")
        raise failure

    def _try_on_witness(
        self, meshes: Meshes, solution: Solution, floor: float
    ) -> tuple[Solution, Estimate]:
        """Solve on a much finer mesh: coarse ones can agree in missing a feature."""
        most, cheap = self._max_size, meshes.cheap_witness(solution)
        spaces = itertools.chain(meshes.witnesses(solution), [solution.space])
        while (space := next(spaces, None)) is not None:
            if (space.size or 0) > most and space is not solution.space:
                continue
            try:
                problem = solution.problem if space is solution.space else self._pose(space)
                witness = self._solver.probe(problem, solution.on(space))
            except UNFIT as error:
                if isinstance(error, TooLargeError) and cheap is not None:
                    spaces, cheap = itertools.chain([cheap], spaces), None
                continue
            estimate = meshes.compare(solution, witness)
            if witness.usable or self._tol < _FINER * meshes.distance(solution, witness):
                break
            most = (space.size or 0) // _RETREAT
        if (witness.space.size or 0) < _FINER * (solution.space.size or 0):
            changes = meshes.changes_to_come(self.levels)
            if changes + floor > self._tol >= estimate.error + floor:
                finer = refined(solution.space), meshes.simplified(solution)
                return witness, Estimate(changes, lambda: filter(None, finer))
        return witness, estimate

    def _simplify(self, meshes: Meshes, solution: Solution, witness: Solution) -> None:
        """Add a last level on a smaller mesh, if the witness finds it good enough too."""
        if (space := meshes.simplified(solution)) is None:
            return
        with contextlib.suppress(*UNFIT):
            simple = self._solver.tighten(self._solver.solve(self._pose(space), solution.on(space)))
            if simple.usable:
                error = max(
                    meshes.compare(simple, witness).error + simple.floor, self.estimates[-1]
                )
                if error <= self._tol:
                    self._record(simple, error)

    def _record(self, solution: Solution, estimate: float) -> None:
        self.levels = [*self.levels[-2:], solution]
        self.sizes.append(solution.space.size or 0)
        self.estimates.append(estimate)

    def _require_well_posed(self, witness: Solution) -> None:
        if self._solver.looks_ill_posed(witness):
            self.estimates[-1] = math.inf
            raise DeadEndError(
                Status.STALLED,
                "the problem looks ill-posed, as equations of the first kind are, so a small "
                "residual says little of the error. Regularise it: add a small multiple of x.",
            )

    def _confirmed(self, meshes: Meshes, solution: Solution, witness: Solution) -> str:
        within = f"that is within tol = {self._tol:g}"
        if witness.space is not solution.space:
            return f"{within}, and was checked on another mesh of {witness.space.size:,}."
        unchecked = f"{within}, but no finer mesh could be solved to check it."
        if meshes.stands_alone:
            return unchecked
        raise DeadEndError(Status.SIZE_LIMIT, f"{unchecked} Raise max_size or tol.")

    def _stalled(self) -> DeadEndError:
        return DeadEndError(
            Status.STALLED,
            f"rounding keeps it above tol = {self._tol:g} on any mesh. An ill-conditioned problem "
            "magnifies rounding, and a jump or singularity costs a root of it.",
        )
