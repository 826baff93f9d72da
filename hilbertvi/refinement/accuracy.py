"""The first question: do the discrete solutions converge, and how fast?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hilbertvi._types import Array
from hilbertvi.refinement.errors import FLOOR_MARGIN, NEXT_MESH, Errors
from hilbertvi.refinement.rung import is_region, resolution
from hilbertvi.refinement.trends import Course, Kind, Trend, fitted_order, trend
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.finite_elements import FiniteElements
from hilbertvi.spaces.h1 import H1
from hilbertvi.spaces.l2 import L2
from hilbertvi.spaces.sequence import SequenceSpace

_FLOOR = "the solver's tolerance, not the mesh, is the floor"
# Orders above this are seen only in spectral decay.
_SPECTRAL_ORDER = 6.0
# The sharpest corner gives order 1/4. Below this, 1/log n can pass for a power.
_SHARPEST_CORNER = 0.2
# A free boundary makes the order at a corner scatter by this share.
_CORNER_SCATTER = 0.04


@dataclass(frozen=True)
class Accuracy:
    decay: str
    #: What the error does, to follow "The error against …".
    finding: str
    order: float = math.nan

    @property
    def converges(self) -> bool:
        return self.decay in ("spectral", "algebraic", "floor")


def observed_orders(spaces: Sequence[HilbertSpace], errors: Errors) -> Array:
    steps = np.diff(_log_resolutions(spaces))
    with np.errstate(all="ignore"):
        orders = np.append(np.nan, -np.diff(np.log(errors.values)) / steps)
    orders[np.append(False, errors.at_floor[:-1]) | ~np.isfinite(orders)] = np.nan
    return orders


def judge_accuracy(spaces: Sequence[HilbertSpace], errors: Errors) -> Accuracy:
    values, known = errors.values, np.flatnonzero(~np.isnan(errors.values))
    if len(known) < 2:
        return Accuracy("unknown", "could be measured on too few meshes")
    above = known[~errors.at_floor[known]]
    if not len(above):
        return Accuracy("floor", f"is at most {values[known].max():.1e}: {_FLOOR}")

    last, best = above[-1], f"{values[known[-1]]:.1e}"
    kind = Kind.DIFFERENCES if errors.against == NEXT_MESH else Kind.ERRORS
    if kind is Kind.DIFFERENCES and np.any(np.diff(above[-3:]) > 1):
        kind = Kind.STAIRS
    found = _trend(kind, spaces, errors, above)
    order, used = math.nan, above[-found.span :]
    if found.course is Course.VANISHING:
        order = fitted_order(_log_resolutions(spaces)[used], np.log(values[used]))
    agreeing = known[-1] - last
    needed = 1 if kind is Kind.ERRORS else _agreements_needed(known, above, found)
    # The error must have come down to the floor, and not the floor up to the error.
    if agreeing >= needed and values[known[-1]] <= values[above].max() / 2:
        into_floor = observed_orders(spaces, errors)[last + 1]
        into_floor = math.inf if math.isnan(into_floor) else float(into_floor)
        tail = f" to {best}; from n = {spaces[last + 1].size} {_FLOOR}"
        if _is_spectral(found.orders[-2:], into_floor):
            return Accuracy("spectral", f"falls spectrally{tail}")
        if found.course is Course.VANISHING:
            return Accuracy("algebraic", f"falls with order {order:.2f}{tail}", order)
        bound = f" with order at least {into_floor:.2f}" if into_floor > 0 else ""
        return Accuracy("algebraic", f"falls{bound}{tail}")
    if found.course is Course.VANISHING:
        if found.orders.min() > 0 and _is_spectral(found.orders[-2:], math.nan):
            return Accuracy("spectral", f"falls spectrally to {best}")
        finding = f"falls with order {order:.2f} to {values[last]:.1e}"
        return Accuracy("algebraic", finding, order)
    if found.course is Course.TOO_SHORT:
        return Accuracy("unknown", f"falls to {values[last]:.1e}, but shows no steady order yet")
    if found.course is Course.SLOWING:
        if (order := _order_at_corners(kind, spaces, errors, above)) >= _SHARPEST_CORNER:
            finding = f"falls to {best}, with an order that tends to {order:.2f}, as at a corner"
            return Accuracy("algebraic", finding, order)
        orders = ", ".join(f"{each:.2f}" for each in found.orders[-3:])
        return Accuracy(
            "none", f"falls to {best}, but so does its order ({orders}): it may level off"
        )
    return Accuracy("none", f"does not fall steadily, and is {best} at best resolution")


def _log_resolutions(spaces: Sequence[HilbertSpace]) -> Array:
    return np.array([math.log(resolution(space)) for space in spaces])


def _agreements_needed(known: NDArray[np.intp], above: NDArray[np.intp], before: Trend) -> int:
    """Neighbouring meshes can agree by chance, as at a jump, but hardly several times in a row."""
    if above[-1] - known[0] >= len(above):  # they have agreed before, and then did not
        return 3
    return 1 if np.all(before.orders[-1:] >= 1) or before.course is Course.VANISHING else 2


def _trend(
    kind: Kind, spaces: Sequence[HilbertSpace], errors: Errors, used: NDArray[np.intp]
) -> Trend:
    cells, miscount = np.array([_cells(space) for space in spaces]).T
    weights = np.ones(len(spaces))
    if kind is not Kind.ERRORS:
        # Solutions that only just have no limit differ by the root of the step in log n.
        weights[:-1] = np.diff(np.log(cells)) ** -0.5
    values, noise = weights * errors.values, weights * errors.floors / FLOOR_MARGIN
    return trend(kind, cells[used], values[used], noise[used], float(miscount.max()))


def _order_at_corners(
    kind: Kind, spaces: Sequence[HilbertSpace], errors: Errors, used: NDArray[np.intp]
) -> float:
    """Return the steady order of what is left beside the part of order 1, or NaN.

    On a region the squared error is a h² + b h^(2q), where a corner makes q < 1. Its order then
    falls for many meshes, but that of the second part is soon steady.
    """
    if not is_region(spaces[0]) or len(used) < 5:
        return math.nan
    cells = np.array([resolution(spaces[k]) for k in used])
    values, noise = errors.values[used], errors.floors[used] / FLOOR_MARGIN
    squares = values[1:] ** 2 - (values[:-1] * cells[:-1] / cells[1:]) ** 2
    if np.any(squares[-4:] <= 0):
        return math.nan
    rest = np.sqrt(squares[-4:])
    found = trend(kind, cells[-4:], rest, noise[-4:] * values[-4:] / rest, 0)
    if found.course is Course.VANISHING:
        return float(found.orders[-1])
    order = float(found.orders.mean())
    scatters = np.diff(found.orders).max() > 0 and np.ptp(found.orders) <= _CORNER_SCATTER * order
    return order if scatters else math.nan


def _cells(space: HilbertSpace) -> tuple[float, float]:
    """Return the cells along one direction, and by how many that may be off.

    Against a count that is off, a steady order drifts, and that can hide a small drop.
    """
    if isinstance(space, H1):
        return space.size + 1, 0
    if isinstance(space, SequenceSpace):  # the tail begins between n and n + 1
        return space.size + 0.5, 0.5
    if isinstance(space, L2) and space.rule in ("midpoint", "trapezoid"):
        return sum(space.counts) - len(space.counts) * (space.rule == "trapezoid"), 0
    return resolution(space), 0 if isinstance(space, FiniteElements) else 1


def _is_spectral(orders: Array, into_floor: float) -> bool:
    """Spectral decay shows as an order that is high and keeps rising."""
    if len(orders) == 2 and abs(orders[1] - orders[0]) <= 0.2 * orders[0]:
        return False
    rising = len(orders) == 2 and orders[1] > max(4, 1.5 * orders[0])
    return bool(rising or np.any(orders[-1:] > _SPECTRAL_ORDER) or into_floor > _SPECTRAL_ORDER)
