"""Bang-bang solutions, which jump from one bound to the other where A x changes sign."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hilbertvi._types import EPSILON, Array
from hilbertvi.adaptive.local import like
from hilbertvi.approximation.quadrature import find_rule
from hilbertvi.problem import Problem, demands_of
from hilbertvi.sets.box import Box
from hilbertvi.spaces.l2 import L2

# A mesh that ignores a switch leaves x between its bounds on no more nodes than this.
_BLURRED_NODES = 2
_MOST_SWITCHES, _NEWTON_STEPS = 50, 8
# A limit at the end of a piece is extrapolated from up to this many nodes.
_STENCIL = 8
# If A x changes by this share of its size across a switch, it is the data that jump.
_JUMP = 0.1


class _NoRootError(ArithmeticError):
    """A x passes 0 by a jump."""


class Pattern(NamedTuple):
    """Component rows[k] switches at times[k]. `first` is True for one that starts high."""

    first: np.ndarray
    rows: np.ndarray
    times: Array

    def element(self, problem: Problem, space: L2) -> Array:
        assert isinstance(problem.feasible, Box)
        flips = [
            np.searchsorted(np.sort(self.times[self.rows == row]), space.nodes) % 2 == 1
            for row in range(len(self.first))
        ]
        lower, upper = problem.feasible.bounds(space)
        return np.where((self.first[:, None] ^ flips).reshape(space.shape), upper, lower)


def find_pattern(problem: Problem, space: L2, x: Array) -> Pattern | None:
    """Return the switches that the mesh shows, or None if x is not bang-bang."""
    if not isinstance(problem.feasible, Box) or demands_of(
        problem
    ):  # then A x alone does not switch
        return None
    lower, upper = map(np.atleast_2d, problem.feasible.bounds(space))
    if not np.all(np.isfinite(upper - lower) & (lower < upper)):
        return None
    edges = space.a + np.append(0.0, np.cumsum(space.weights))
    first, rows, times = [], [], []
    for row, share in enumerate((x - lower) / (upper - lower)):
        held = np.flatnonzero(np.minimum(share, 1 - share) < 1e-6)
        if not len(held):
            return None
        high, between = share[held] > 0.5, np.diff(held) - 1
        flips = high[1:] != high[:-1]
        if held[0] > 0 or held[-1] < len(share) - 1 or np.any(between > _BLURRED_NODES * flips):
            return None
        first.append(high[0])
        for k in np.flatnonzero(flips):
            # The jump that has the same integral as the blurred values.
            blurred = slice(held[k] + 1, held[k + 1])
            stays = share[blurred] if high[k] else 1 - share[blurred]
            times.append(edges[held[k] + 1] + space.weights[blurred] @ stays)
            rows.append(row)
    return Pattern(np.array(first), np.array(rows, dtype=np.intp), np.array(times))


def sharpen(
    pattern: Pattern,
    space: L2,
    fixed: Sequence[float],
    pose: Callable[[L2], Problem],
    evaluate: Callable[[Problem, Array], Array],
) -> tuple[Problem, Array] | None:
    """Move the switches by Newton's method until A x is 0 at each, and make them breakpoints.

    Return the problem on that mesh and the bang-bang x, or None if the method fails.
    """
    length = space.b - space.a
    # A switch at a fixed breakpoint stays there: A x may jump across it without being 0.
    distances = np.abs(pattern.times[:, None] - np.array([math.inf, *fixed]))
    moving = distances.min(axis=1) > 1e-12 * length
    if not 0 < moving.sum() <= _MOST_SWITCHES:
        return None

    def attempt(times: Array) -> tuple[Problem, Array, Array]:
        mesh = _with_breakpoints(space, [*fixed, *times])
        problem, moved = pose(mesh), pattern.times.copy()
        moved[moving] = times
        x = pattern._replace(times=moved).element(problem, mesh)
        Ax = np.atleast_2d(evaluate(problem, x))
        limits = np.array(
            [
                [_Limit.of(mesh, Ax[row], time, side).value for side in (-1, 1)]
                for row, time in zip(pattern.rows[moving], times, strict=True)
            ]
        )
        if np.ptp(limits, axis=1).max() > _JUMP * np.abs(Ax).max():
            raise _NoRootError
        return problem, x, limits.sum(axis=1)

    times, best, smallest = pattern.times[moving], None, math.inf
    with contextlib.suppress(np.linalg.LinAlgError, _NoRootError):
        for _ in range(_NEWTON_STEPS):
            problem, x, values = attempt(times)
            room = np.minimum(times - space.a, space.b - times)
            if not np.abs(values).max() < smallest:
                break
            best, smallest = (problem, x), np.abs(values).max()
            columns = [(attempt(times + h)[2] - values) / h.max() for h in np.diag(1e-6 * room)]
            step = np.linalg.solve(np.transpose(columns), values)
            if not np.all(np.abs(step) < room):
                return None
            if np.all(np.abs(step) <= np.spacing(np.abs(times))):
                break
            times = times - step
    return best


def switching_error(
    problem: Problem, space: L2, x: Array, Ax: Array, fixed: Sequence[float]
) -> tuple[float, float]:
    """Return the error from switches that are out of place, and what rounding alone would cause.

    If A x takes the wrong sign between the last node of a piece and its end, x should have
    jumped there. An error δ in the place of a jump is one of order √δ in L².
    """
    assert isinstance(problem.feasible, Box)
    lower, upper = map(np.atleast_2d, problem.feasible.bounds(space))
    misplaced = rounding = 0.0
    for row, (u, gradient) in enumerate(zip(np.atleast_2d(x), np.atleast_2d(Ax), strict=True)):
        jumps, size = upper[row] - lower[row], np.abs(gradient).max()
        signs = np.where(u > lower[row] + jumps / 2, 1.0, -1.0)
        for left, right in itertools.pairwise(_ends_of(space)):
            for end, side in ((left, 1), (right, -1)):
                limit = _Limit.of(space, gradient, end, side)
                wrong, doubt = signs[limit.node] * limit.value, limit.doubt
                square = jumps[limit.node] ** 2
                if signs[np.clip(limit.node - side, 0, len(u) - 1)] != signs[limit.node]:
                    if abs(wrong) <= 1e-6 * size:
                        rounding += square * 2 * EPSILON * max(abs(space.a), abs(space.b))
                    # Where A x jumps across 0, its signs are right wherever the switch is.
                    wrong = (wrong if end in fixed else abs(wrong)) + doubt
                else:  # no switch is in sight, so it takes clear evidence to suspect one
                    wrong -= 10 * doubt + 1e-12 * size
                if wrong > 0 and size > 1e-10 * jumps.max():
                    gap = abs(space.nodes[limit.node] - end)
                    misplaced += square * min(gap, wrong / max(abs(limit.slope), 1e-300))
    return math.sqrt(misplaced), math.sqrt(rounding)


class _Limit(NamedTuple):
    """A function's value and slope at the end of a piece, from inside, and the nearest node."""

    value: float
    slope: float
    doubt: float
    node: int

    @classmethod
    def of(cls, space: L2, values: Array, end: float, side: int) -> "_Limit":
        piece = int(np.searchsorted(_ends_of(space), end)) - (side < 0)
        first = sum(space.counts[:piece])
        run = np.arange(first, first + space.counts[piece])[::side][: 2 * _STENCIL]
        t = space.nodes[run]
        fits = [extension(t, values[run], most) for most in range(1, _STENCIL + 1)]
        # A higher degree than the function needs would only magnify rounding.
        steps = np.abs(np.diff([fit(end) for fit in fits[: len(t)]]))
        doubts = np.maximum(steps[1:], steps[:-1]) if len(steps) > 1 else np.array([steps.sum()])
        smooth, reach = fits[doubts.argmin() + 1], t[min(1, len(t) - 1)] - end
        slope = (smooth(end + reach) - smooth(end)) / reach if reach else 0.0
        return cls(smooth(end), slope, doubts.min(), int(run[0]))


def _ends_of(space: L2) -> Array:
    return np.array([space.a, *space.breakpoints, space.b])


def _with_breakpoints(space: L2, breakpoints: Iterable[float]) -> L2:
    """Return `space` with other breakpoints, and about as many nodes."""
    old, new = _ends_of(space), np.union1d([space.a, space.b], list(breakpoints))
    counts = list(space.counts)
    if len(new) != len(old) or np.any(np.abs(np.diff(new) / np.diff(old) - 1) > 0.25):
        shares = np.diff(np.interp(new, old, np.cumsum([0, *counts])))
        rule = find_rule(space.rule)
        if not rule.equal_spacing:  # high order takes a fair number of nodes on a short piece too
            shares = (shares + shares.mean()) / 2
        counts = [max(rule.fewest_nodes, 3, round(share)) for share in shares]
    return like(space, counts, new)


def extension(t: Array, values: Array, most: int = _STENCIL) -> Callable[[float], float]:
    """Return the polynomial through the first few points, skipping any that all but coincide."""
    t, values = t[: 2 * most], values[: 2 * most]
    apart = np.append(True, np.abs(np.diff(t)) > 1e-6 * abs(t[-1] - t[0]))
    t, values = t[apart][:most], values[apart][:most]
    others = ~np.eye(len(t), dtype=bool)
    gaps = np.where(others, t[:, None] - t, 1.0)
    # Lagrange's own formula: the barycentric one is unstable outside the points.
    return lambda at: float(np.where(others, (at - t) / gaps, 1.0).prod(axis=1) @ values)
