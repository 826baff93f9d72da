"""The third question: do the iterates themselves settle, and not only their residuals?"""

import math
from collections.abc import Sequence

import numpy as np

from hilbertvi._types import Array
from hilbertvi.refinement.rung import Rung

# As shares of the scale: a distance to the limit that is small in any case, and the largest that
# a residual, times the third number, can explain.
_SMALL, _LARGEST, _CONDITION = 1e-3, 0.05, 30.0
# The distance left may be this many times what the iterates' own movements predict.
_MARGIN = 3.0
# Movements that fall like the first power of k or faster must keep it to within the second share.
_BRISK_POWER, _ROUGHLY = 0.3, 0.5
# Slower ones must keep it more closely, since 1/log k falls too, and has no finite sum.
_SLOWEST_POWER, _STEADY = 0.1, 0.07
# Before this many iterations, what looks like a power of k is an accident.
_LONG_RUN = 32
_SLACK = 2


def worst_error(curves: Sequence[Array]) -> tuple[Array, Array]:
    """Return iteration numbers, and at each the largest distance of a mesh from its limit."""
    iterations = np.unique(np.concatenate([curve[0] for curve in curves]))
    held = [curve[1, np.searchsorted(curve[0], iterations, side="right") - 1] for curve in curves]
    return iterations, np.max(held, axis=0)


def judge_worst_error(curves: Sequence[Array]) -> tuple[bool, str]:
    """Say whether the worst error falls without waiting for the finest mesh to run out."""
    iterations, worst = worst_error(curves)
    if worst[0] == 0:
        return False, "No iterate moved from the start."
    fallen = int(iterations[np.argmax(worst <= worst[0] / 10)])
    others_done = max(curve[0, -1] for curve in curves[:-1] or curves)
    if fallen <= 1.5 * others_done + _SLACK:
        return True, f"The worst error over all meshes has fallen tenfold by iteration {fallen}."
    return False, (
        f"The worst error over all meshes has not fallen tenfold until iteration {fallen}, "
        "long after the coarser meshes have stopped."
    )


def judge_approach(finest: Rung, *, cut_short: bool) -> tuple[bool, str | None]:
    """Say whether the iterates are at their limit or bound for it, and what a reader should know.

    Where the residual is blind to part of the solution, all meshes leave out the same part. A run
    that was `cut_short` for being slow must also show that its iterates are coming to rest.
    """
    drift, scale = finest.limit.drift, finest.scale
    k, moved = finest.movements[:, -4:]
    with np.errstate(all="ignore"):
        powers = -np.diff(np.log(moved)) / np.diff(np.log(k))
    power = float(powers[-2:].mean()) if len(powers) else math.nan
    if cut_short and _fades(powers):
        return (
            False,
            "The iterates move less and less, but at a rate that slows: they may not rest.",
        )
    brisk = power >= _BRISK_POWER
    spread = np.ptp(powers) / power if power > 0 and k[-1] >= _LONG_RUN else math.inf
    steady = power >= _SLOWEST_POWER and spread <= (_ROUGHLY if brisk else _STEADY)

    near = drift <= max(_SMALL * scale, min(_CONDITION * finest.tol, _LARGEST * scale))
    if near and (not cut_short or brisk or steady or np.all(moved[-1:] <= finest.negligible)):
        return True, None
    if steady:
        left = moved[-1] * 2**-power / (1 - 2**-power)  # the movements to come, summed
        if drift <= _MARGIN * left:
            return True, (
                "The iterates are still on their way, and their distance from the limit falls "
                f"like k^(-{power:.2f})."
            )
    if near:
        return False, "The residual falls, but the iterates do not come to rest."
    return False, (
        f"The finest solution moves by {drift:.1e} when it is solved more exactly: "
        "the problem is too ill-conditioned for this tol, or has no solution in the limit."
    )


def _fades(powers: Array) -> bool:
    """Say whether three powers fall steadily, and by Aitken's rule to next to nothing."""
    drops = -np.diff(powers)
    if len(drops) < 2 or not drops[0] > drops[1] > _STEADY * abs(powers[-1]):
        return False
    return bool(powers[-1] - drops[1] ** 2 / (drops[0] - drops[1]) < _SLOWEST_POWER)
