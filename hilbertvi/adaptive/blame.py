"""Finding roughness that the solution does not show, such as a jump under an integral."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hilbertvi._types import Array
from hilbertvi.adaptive.solver import UNFIT

# A group is to blame if refining it has this share of the largest effect.
_TO_BLAME = 0.1
# With more such groups than this, the fault may be everywhere, and the search ends.
_MOST_GROUPS = 6
# It is if they also cover this share of the interval.
_WIDESPREAD = 0.6


def blamed(count: int, effect: Callable[[NDArray[np.bool_]], float]) -> NDArray[np.bool_]:
    """Mark the cells whose refinement has the most effect, found by halving groups of them."""

    def marks(*groups: NDArray[np.intp]) -> NDArray[np.bool_]:
        return np.isin(np.arange(count), np.concatenate(groups))

    groups = [np.arange(count)]
    while len(groups) <= _MOST_GROUPS and max(map(len, groups)) > 1:
        halves = [half for group in groups for half in np.array_split(group, 2) if len(half)]
        try:
            effects = np.array([effect(marks(half)) for half in halves])
        except UNFIT:
            break
        innocent = effects < _TO_BLAME * effects.max()
        groups = [half for half, cleared in zip(halves, innocent, strict=True) if not cleared]
    return marks(*groups)


def is_everywhere(marked: NDArray[np.bool_], widths: Array) -> bool:
    return bool(marked.sum() > _MOST_GROUPS and widths[marked].sum() > _WIDESPREAD * widths.sum())
