"""The second question: is the number of iterations bounded over the meshes?"""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbertvi._types import Array
from hilbertvi.refinement.boundedness import Size
from hilbertvi.refinement.plateaus import Shared, shared_history
from hilbertvi.result import Result, Status

# Counts like n to a power below the first are bounded; above the second, they grow.
_BOUNDED_POWER, _GROWING_POWER = 0.15, 0.25
# A difference of this many iterations is noise in any count.
_SLACK = 2
# So many rises in a row, of so many iterations each, are not noise.
_CLIMBS = (3, _SLACK), (4, 1)
_TOO_SHORT = "The ladder may be too short for that accuracy: add finer meshes, or raise tol."


class Row(enum.Enum):
    BOUNDED = enum.auto()
    GROWING = enum.auto()
    UNCLEAR = enum.auto()
    UNREACHED = enum.auto()


@dataclass(frozen=True)
class Counts:
    tolerances: Array
    counts: Array
    #: What the rows say together.
    overall: Row
    reason: str


def judge_counts(resolutions: Array, results: Sequence[Result], tol: float, size: Size) -> Counts:
    """Compare the iterations that the meshes need, at every decade of the residual."""
    histories = [result.history["residual"] for result in results]
    levels = _levels([float(history[0]) for history in histories if len(history)], tol)
    counts = np.array([[_first_below(h, level) for h in histories] for level in levels])
    counts = counts.reshape(len(levels), len(results))
    spent = np.array([_spent(result, size) for result in results])
    rows = [_row(resolutions, work, spent) for work in _work(counts, results)]
    seen = [row for row in rows if row is not Row.UNREACHED]

    def judged(overall: Row, reason: str) -> Counts:
        return Counts(levels, counts, overall, reason)

    if not len(levels):
        reason = "The start is too near a solution to show anything of the iteration; try another."
        return judged(Row.UNREACHED, reason)
    if not seen:
        reason = "The residual did not fall far enough to compare iteration counts."
        return judged(Row.UNREACHED, reason)
    shared = Shared.NOTHING if size is Size.UNBOUNDED else shared_history(resolutions, histories)
    # A level residual has no scatter, so each iteration that a finer mesh adds to it is growth.
    rises = np.diff(counts[len(seen) - 1, -3:])
    lengthening = shared is Shared.PLATEAU and rises.sum() > 0 and bool(np.all(rises >= 0))
    if all(row is Row.BOUNDED for row in seen) and not lengthening:
        reason = f"Iteration counts are bounded at each residual down to {levels[len(seen) - 1]:g}."
        return judged(Row.BOUNDED, reason)

    # A ladder that is too short for a tight tolerance also shows growth, but only there.
    everywhere = Row.BOUNDED not in seen and seen.count(Row.GROWING) > len(seen) / 2
    unending = lengthening and len(rises) == 2 and rises.min() >= rises.max() / 2
    if shared is Shared.PLATEAU and (seen[-1] is Row.GROWING or unending):
        return judged(
            Row.GROWING,
            "Iteration counts grow with the mesh: the residual levels off, and falls only "
            "when the mesh runs out.",
        )
    if everywhere and shared is not Shared.FALL and size is not Size.LEVELLING:
        return judged(
            Row.GROWING,
            "Iterations, or the evaluations in them, grow with the mesh even at loose tolerances.",
        )
    first = next((i for i, row in enumerate(rows) if row is not Row.BOUNDED), 0)
    held = f"are bounded down to a residual of {levels[first - 1]:g}, but " if first else ""
    reason = f"Iteration counts {held}are still rising at {levels[first]:g}. {_TOO_SHORT}"
    return judged(Row.UNCLEAR, reason)


def _levels(initials: Sequence[float], tol: float) -> Array:
    """Return the decades from well below the initial residuals down to tol."""
    # The coarsest meshes may miss the data altogether, and so start at their solution.
    telling = [initial for initial in initials if 3 * tol < initial < math.inf]
    if not telling or any(initial <= 3 * tol for initial in initials[-3:]):
        return np.empty(0)
    top = math.floor(math.log10(min(telling) / 3))
    decades = [float(f"1e{k}") for k in range(top, math.floor(math.log10(tol)), -1)]
    return np.array([*(level for level in decades if level > 1.5 * tol), tol])


def _first_below(residuals: Array, level: float) -> float:
    hits = np.flatnonzero(residuals <= level)
    return float(hits[0]) if len(hits) else math.nan


def _spent(result: Result, size: Size) -> float:
    """Return the least count for a level that this run missed."""
    # A fixed step is too long for an unbounded operator on some mesh, and then never arrives.
    never = size is Size.UNBOUNDED and result.status in (Status.DIVERGED, Status.NON_FINITE)
    return math.inf if never else result.iterations + 1.0


def _work(counts: Array, results: Sequence[Result]) -> Array:
    """Raise each count to what its evaluations would buy on the coarsest mesh.

    One iteration of `auto` can hold many evaluations, and growth must not hide in there.
    """
    price = max(1.0, results[0].cost.evaluations / max(1, results[0].iterations))
    work = counts.copy()
    for (level, mesh), count in np.ndenumerate(counts):
        if not math.isnan(count):
            spent = results[mesh].history["evaluations"][int(count)]
            work[level, mesh] = max(count, spent / price)
    return work


def _row(resolutions: Array, counts: Array, spent: Array) -> Row:
    missed = np.flatnonzero(np.isnan(counts))
    if len(missed):
        if missed[0] == 0:
            return Row.UNREACHED
        counts = np.append(counts[: missed[0]], max(spent[missed[0]], counts[missed[0] - 1]))
        resolutions = resolutions[: len(counts)]
    if len(counts) < 2:
        return Row.UNCLEAR
    # Counts scatter, and the small ones by the larger share.
    noise = max(_SLACK, math.sqrt(counts[-2]))
    rises, ratios = np.diff(counts), resolutions[1:] / resolutions[:-1]
    steep = (counts[1:] >= counts[:-1] * ratios**_GROWING_POWER) & (rises > 0)
    if steep[-2:].all() and rises[-2:].sum() > _SLACK + noise:
        return Row.GROWING
    # Growth like log n is too slow for any power to show, but its rises never shrink.
    climbing = any(
        len(rises) >= run
        and rises[-run:].min() >= max(least, 0.03 * counts[-1])
        and rises[-1] >= 0.9 * rises[-run:].max()
        for run, least in _CLIMBS
    )
    ceiling = counts[:-1].max() * ratios[-1] ** _BOUNDED_POWER + noise
    return Row.BOUNDED if counts[-1] <= ceiling and not (climbing or len(missed)) else Row.UNCLEAR
