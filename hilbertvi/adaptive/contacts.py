"""Where a solution meets a bound, which takes no closing in to find."""

from collections.abc import Iterator

import numpy as np
import scipy

from hilbertvi._types import Array
from hilbertvi.adaptive.local import Marks
from hilbertvi.adaptive.solver import Solution
from hilbertvi.adaptive.switches import extension

# A kink this near a breakpoint, as a share of the interval, costs only rounding in L².
_SAME_PLACE = 1e-10
# A value is on a bound if it is within this share of the largest.
_ROUNDING = 1e-13


def contacts(solution: Solution, residual: Array, fixed: Array) -> Array:
    """Return the points at which x meets a bound, other than the `fixed` ends and breakpoints."""
    if (bounds := solution.result.bounds) is None:
        return np.empty(0)
    x = solution.x - residual
    noise = 10 * np.abs(residual).max() + _ROUNDING * np.abs(x).max()
    points: list[float] = []
    for bound in (bounds.lower, bounds.upper):
        for gap in np.atleast_2d(x - bound):
            points += _meetings(solution.space.nodes, gap, np.abs(gap) <= noise, fixed)
    found, least = np.sort(points), _SAME_PLACE * np.ptp(fixed)
    distinct = np.diff(found, prepend=-np.inf) > least
    return np.asarray(found[distinct & (np.abs(found[:, None] - fixed).min(axis=1) > least)])


def _meetings(t: Array, gap: Array, held: Marks, fixed: Array) -> Iterator[float]:
    """The gap is smooth where x is free, so it is continued from that side until it is 0."""
    piece = np.searchsorted(fixed[1:-1], t)
    for before in np.flatnonzero(held[1:] != held[:-1]):
        free, away = (before + 1, 1) if held[before] else (before, -1)
        run = np.arange(len(t))[free::away]
        run = run[np.logical_and.accumulate(~held[run] & (piece[run] == piece[free]))]
        if not np.isfinite(gap[run]).all():
            continue
        smooth = extension(t[run], gap[run])
        # A node that is on the bound to rounding may still lie just short of the kink.
        reach = t[free] + np.array([1, 1.5]) * (t[free - away] - t[free])
        for far in np.clip(reach, fixed[piece[free]], fixed[piece[free] + 1]):
            if smooth(far) * np.sign(gap[free]) <= 0:
                accuracy = 1e-15 * np.ptp(fixed)
                yield scipy.optimize.brentq(smooth, t[free], far, xtol=accuracy, disp=False)
                break
        else:
            if piece[free] == piece[free - away]:
                yield (t[free] + reach[0]) / 2
