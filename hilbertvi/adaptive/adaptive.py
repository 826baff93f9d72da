"""Refining until the function is within a tolerance."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from time import perf_counter

from hilbertvi._checks import integer, number
from hilbertvi._types import ElementLike
from hilbertvi.adaptive.ladder import DeadEndError, Ladder
from hilbertvi.adaptive.solver import Solver
from hilbertvi.exceptions import ConvergenceWarning
from hilbertvi.methods.catalogue import MethodLike, find_method
from hilbertvi.problem import Problem
from hilbertvi.result import Result, Status
from hilbertvi.spaces.base import HilbertSpace

_MOST_UNKNOWNS, _MOST_ON_A_REGION = 100_000, 400_000


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdaptiveResult(Result):
    """The outcome of `solve_adaptive`. `space` is the last mesh, and `history` is that of the
    last solve; the counts and the time are totals.

    Attributes
    ----------
    error_estimate
        The estimated distance from x to a solution, in the norm of the continuous space.
    sizes, estimates
        The number of unknowns and the estimate at each level. Neither need move one way, and an
        estimate is infinite where it takes a second mesh to make one.
    """

    sizes: tuple[int, ...]
    estimates: tuple[float, ...]

    def _levels(self) -> Sequence[tuple[int, float]]:
        return list(zip(self.sizes, self.estimates, strict=True))

    def __repr__(self) -> str:
        return (
            f"<AdaptiveResult of {self.method}: {self.status}, error about "
            f"{self.error_estimate:.1e} with {self.space.size} unknowns>"
        )


def solve_adaptive(
    make_problem: Callable[[HilbertSpace], Problem],
    space: HilbertSpace,
    x0: ElementLike = None,
    *,
    tol: float = 1e-8,
    method: MethodLike = "auto",
    max_iterations: int = 10_000,
    max_size: int | None = None,
) -> AdaptiveResult:
    """Refine the mesh, starting each solve from the last, until the function is within `tol`.

    `L2` and `H1` are refined only where the error is, so jumps, kinks, layers and singularities
    need no hint. Any other space is doubled. Before a result is believed, it is tried on an
    unrelated mesh of 4,096 nodes or more. A feature that is narrower than 1/2,400 of the interval
    may go unseen, unless it lies beside an end or a given breakpoint. Where there are many
    solutions, the error is the distance to the one that the method approaches.

    Parameters
    ----------
    make_problem
        Takes a space and returns the `Problem` posed in it. If it is found to assume that the
        cells are equal, they are kept so.
    space
        The first mesh: any space with `refined`. Its rule and breakpoints are kept.
    tol
        The bound on the estimated error, in the norm of the continuous space.
    max_iterations
        For each solve.
    max_size
        The most unknowns that a mesh may have, also one that only serves as a check. By default
        100,000, or 400,000 in two or three dimensions, where a check halves every edge.

    Warns
    -----
    ConvergenceWarning
        If the size limit, rounding or a failed solve ends it. The result holds what was reached.

    Examples
    --------
    >>> problem = hv.gallery.constrained_integral_equation
    >>> result = hv.solve_adaptive(problem, hv.L2(n=32), tol=1e-10)
    >>> print(result.status, np.round(np.array(result.space.breakpoints) * 36 / np.pi, 6))
    converged [ 1.  5.  7. 11.]
    """
    began, method = perf_counter(), find_method(method)
    if not isinstance(space, HilbertSpace) or space.size is None:
        raise TypeError(f"space must be a mesh to refine, such as L2(n=16), not {space!r}")
    if type(space).refined is HilbertSpace.refined:
        raise TypeError(f"{space!r} has no finer version; use solve")
    if max_size is None:
        max_size = _MOST_ON_A_REGION if getattr(space, "dimension", 1) > 1 else _MOST_UNKNOWNS
    tol, max_size = number("tol", tol, above=0), integer("max_size", max_size, at_least=space.size)
    solver = Solver(method, tol, max_iterations)
    ladder = Ladder(make_problem, solver, tol, max_size)
    try:
        status, message = Status.CONVERGED, ladder.climb(space, x0)
    except DeadEndError as end:
        status, message = end.status, str(end)
    except MemoryError:
        if not ladder.levels:
            raise
        status, message = Status.SIZE_LIMIT, "a finer mesh does not fit in memory."
    except KeyboardInterrupt:
        if solver.latest is None:
            raise
        status, message = Status.INTERRUPTED, "Ctrl-C; go on from result.space and result.x."

    last = ladder.levels[-1] if ladder.levels else solver.latest
    assert last is not None
    estimate = ladder.estimates[-1] if ladder.estimates else math.inf
    fields = {field.name: getattr(last.result, field.name) for field in dataclasses.fields(Result)}
    fields.update(
        status=status,
        error_estimate=estimate,
        message=f"{status} with {last.result.space.size} unknowns and an estimated error of "
        f"{estimate:.1e}: {message}",
        iterations=solver.iterations,
        evaluations=solver.evaluations,
        projections=solver.projections,
        cost=solver.cost,
        seconds=perf_counter() - began,
    )
    result = AdaptiveResult(
        **fields,
        sizes=tuple(ladder.sizes),
        estimates=tuple(ladder.estimates),
    )
    if not result.success:
        warnings.warn(ConvergenceWarning(result.message, result), stacklevel=2)
    return result
