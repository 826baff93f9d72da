"""Where Newton's steps get their matrices, and what those cost."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from hilbertvi._types import EPSILON, Array
from hilbertvi.exceptions import NonFiniteError, StalledError
from hilbertvi.linalg.constraints import Constraints
from hilbertvi.linalg.matrices import Matrix
from hilbertvi.linalg.multigrid import WIDEST_FRONT, may_iterate
from hilbertvi.operators.weak import WeakForm
from hilbertvi.problem import Problem, structure_of
from hilbertvi.solvers.differences import Differences
from hilbertvi.solvers.points import Point
from hilbertvi.spaces.arrays import ArraySpace
from hilbertvi.spaces.gram import GramSpace

# A dense matrix is built, by differences or from products, up to this order.
MOST_DENSE = 4000
# The least that a Newton solve costs, in evaluations.
LEAST_COST = 20
# What it costs by multigrid, if an evaluation is a few sparse products.
_BY_MULTIGRID = 300
# An entry of A x may be off by this share of the largest, as in single precision.
_NOISY = 1e-6


class Jacobian(NamedTuple):
    """The derivative of G A x, its relative error, and whether it may hold everywhere."""

    matrix: Matrix
    blur: float
    straight: bool


class Jacobians:
    """The derivative that came with the problem if there is one, and else differences."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._derivative = problem, structure_of(problem).derivative
        self._latest: tuple[Array, Jacobian] | None = None
        self._given: tuple[Array, Any] | None = None
        self._cost: float | None = None

    @functools.cached_property
    def constraints(self) -> Constraints | None:
        found = structure_of(self._problem).constraints()
        return None if found is None else found.tidied()

    @property
    def constant(self) -> bool:
        return self._derivative is not None and self._derivative.constant

    @property
    def are_differences(self) -> bool:
        return self._derivative is None

    @property
    def blur(self) -> float:
        return math.inf if self._latest is None else self._latest[1].blur

    @property
    def in_use(self) -> bool:
        return self._latest is not None

    def go_first(self, x: Array) -> bool:
        """Say whether a Newton step costs no more than a cheap one, which solves with G."""
        derivative = self._derivative
        if derivative is None or not (derivative.weak and isinstance(derivative.space, GramSpace)):
            return False
        return self.cost(x) < math.inf and hasattr(self._given and self._given[1], "tocsr")

    def obstacle(self, x: Array) -> str | None:
        """Return the reason why there can be no Newton steps, if there is one."""
        if self.constraints is None:
            return "Newton's steps need a set made of boxes, balls, simplices and polyhedra"
        if self.cost(x) < math.inf:
            return None
        if self._derivative is None:
            return "Pass a sparse jacobian= to Problem, for Newton's steps"
        return "The jacobian is too large to factorise; Newton's steps need a sparse one"

    @property
    def least_cost(self) -> float:
        """A bound on `cost` from below, for which nothing has to be computed."""
        space = self._problem.space
        if not isinstance(space, ArraySpace):
            return math.inf
        return LEAST_COST + (2 * space.size if self._derivative is None else 0)

    def cost(self, x: Array) -> float:
        """Return about how many evaluations a Newton solve is worth."""
        if self._cost is None:
            self._cost = math.inf if self.constraints is None else self._estimated_cost(x)
        return self._cost

    def _estimated_cost(self, x: Array) -> float:
        n = x.size
        if self._derivative is None:
            return self.least_cost if n <= MOST_DENSE else math.inf
        try:
            matrix = self._given_at(x)
        except NonFiniteError:
            return LEAST_COST + n
        if isinstance(matrix, np.ndarray):
            # An affine operator is one product, beside which factorisations are dearer.
            return LEAST_COST + (n / 3 if self.constant else n / 10)
        if hasattr(matrix, "matvec"):
            return LEAST_COST + n if n <= MOST_DENSE else math.inf
        if self.constraints is not None and self.constraints.only_bounds and may_iterate(matrix):
            return min(self._by_factors(matrix), _BY_MULTIGRID)
        return self._by_factors(matrix)

    def _by_factors(self, matrix: Matrix) -> float:
        front = _front(matrix)
        if front > WIDEST_FRONT:
            return math.inf
        # Measured nanoseconds, of which only the ratio matters. A solve factorises some ten times.
        n = matrix.shape[0]
        factorisation, step = front**3 / 2 + 20 * min(front, 100) * n, 40 * n + matrix.nnz + 1e5
        return float(LEAST_COST + 10 * factorisation / step)

    def check_constant(self, start: Point, point: Point) -> None:
        """Drop a user's constant matrix if the way from the start shows that A is not affine."""
        matrix = self._derivative.source if self._derivative is not None else None
        if not (self.constant and self._problem.jacobian is not None) or hasattr(matrix, "matvec"):
            return
        assert matrix is not None
        move, change = (point.x - start.x).ravel(), (point.Ax - start.Ax).ravel()
        terms = abs(matrix) @ (np.abs(point.x) + np.abs(start.x)).ravel() + np.abs(start.Ax).ravel()
        if np.any(np.abs(matrix @ move - change) > 0.01 * terms + _NOISY * terms.max()):
            self._derivative = self._latest = self._given = self._cost = None
            if self.cost(point.x) == math.inf:
                raise StalledError("the jacobian is constant, but the operator is not affine")

    def at(self, x: Array, *, fresh: bool = False) -> Jacobian:
        """Return the derivative at x. Unless `fresh`, one that looked constant will do."""
        derivative, latest = self._derivative, self._latest
        if latest is not None:
            if derivative is not None and derivative.constant:
                return latest[1]
            if not fresh and (latest[0] is x or latest[1].straight):
                return latest[1]
        self._latest = latest = None  # free the old matrix first
        if derivative is None:
            matrix = self._differences.at(x)
            found = Jacobian(matrix, self._differences.blur, self._differences.straight)
        else:
            found = Jacobian(derivative.weak_form(self._given_at(x)), EPSILON, derivative.constant)
        self._latest = x, found
        return found

    def _given_at(self, x: Array) -> Any:
        assert self._derivative is not None
        if self._given is None or not (self._given[0] is x or self._derivative.constant):
            self._given = x, self._derivative.at(x)
        return self._given[1]

    @functools.cached_property
    def _differences(self) -> Differences:
        space = self._problem.space
        assert isinstance(space, ArraySpace)
        assert self.constraints is not None
        return Differences(self._problem, space, self.constraints)


def _front(matrix: Matrix) -> int:
    """Return the order of the dense block in the factors, from the bandwidth after reordering."""
    n = matrix.shape[0]
    if n <= 100:
        return 0
    pattern = scipy.sparse.csr_array(abs(matrix) + abs(matrix).T)
    short = np.flatnonzero(np.diff(pattern.indptr) <= 10 * math.isqrt(n))
    if not len(short):
        return int(n)
    pattern = pattern[short][:, short]
    places = np.argsort(scipy.sparse.csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True))
    rows, columns = pattern.nonzero()
    return int(np.abs(places[rows] - places[columns]).max(initial=0) + n - len(short))


def check_jacobian(problem: Problem, x: Array) -> None:
    """Refuse a user's jacobian that disagrees with difference quotients near x.

    A kink or noise can spoil one quotient, so it is enough that one of several agrees.
    """
    structure, form = structure_of(problem), problem.operator
    derivative, value, project = structure.derivative, form, problem.project
    norm: Callable[[Array], float] = problem.space.norm
    if problem.jacobian is None:
        if derivative is None or not isinstance(form, WeakForm) or form._is_assembled:
            return
        # Forces are compared as they are, and any feasible points will do. Both spare solves.
        value, norm = form.residual, lambda force: float(np.abs(force).max())
        if (constraints := structure.constraints()) is not None and constraints.only_bounds:
            lower, upper = (
                side.reshape(x.shape) for side in (constraints.lower, constraints.upper)
            )
            project = functools.partial(np.clip, a_min=lower, a_max=upper)
    assert derivative is not None
    random, misfits = np.random.default_rng(0), []
    scale = np.abs(x) + 0.1 * (np.abs(x).max() or 1.0)
    for reach in 1e-2, 1e-4, 1.0, 1e-6, 1e-9, 1e-12, 1e3:
        ends = [project(x + reach * scale * random.uniform(-1, 1, x.shape)) for _ in "ab"]
        middle, move = (x + ends[0] + ends[1]) / 3, (ends[0] - ends[1]) / 100
        try:
            ahead = value(middle + move)
            change = (ahead - value(middle - move)) / 2
            shorter = 1.5 * (value(middle + move / 3) - value(middle - move / 3))
            predicted = np.reshape(derivative.at(middle) @ move.ravel(), x.shape)
        except NonFiniteError:
            continue
        size = max(norm(change), norm(predicted))
        misfit = norm(change - predicted)
        if size > 1e4 * EPSILON * norm(ahead):
            if misfit <= 0.01 * size:
                return
            if 3 * norm(change - shorter) < min(misfit, norm(change)):  # else noise is to blame
                misfits.append(misfit / size)
    if misfits:
        what = "A x" if value is form else "the residual"
        raise ValueError(
            f"the jacobian differs from a difference quotient of the operator by "
            f"{min(misfits):.0%}. Its entry (i, j) must be the derivative of coordinate i of "
            f"{what} by coordinate j of x"
        )
