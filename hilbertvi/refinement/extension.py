"""When a study that builds its own ladder has gone far enough."""

from collections.abc import Sequence

from hilbertvi.refinement.ladder import Ladder
from hilbertvi.refinement.rung import is_region
from hilbertvi.refinement.study import Refinement, Verdict
from hilbertvi.spaces.base import HilbertSpace

FEWEST_MESHES = 3
# On an interval a user's operator may be a full matrix, which takes 800 MB at the first size.
_MOST_UNKNOWNS, _MOST_ON_A_MESH = 10_000, 300_000
# A ladder from a large space may still double four times.
_LEAST_SPAN = 20
# Unknowns times evaluations, over the whole study: some seconds, with a cheap operator.
_MOST_WORK = 200_000_000
# What keeps solutions from a limit can be small, and shows only once the mesh's error is smaller.
# A clear "strong" needs this many meshes and unknowns; fewer if that error is already at its floor.
_CLEAR_MESHES, _CLEAR_SIZE, _CLEAR_SIZE_AT_FLOOR = 5, 1000, 250
# On a region, a thousand unknowns are only thirty in each direction.
_CLEAR_SIZE_ON_A_MESH = 10_000


def default_max_size(space: HilbertSpace) -> int:
    most = _MOST_ON_A_MESH if is_region(space) else _MOST_UNKNOWNS
    return max(most, _LEAST_SPAN * (space.size or 0))


def can_refine(space: HilbertSpace) -> bool:
    return space.size is not None and type(space).refined is not HilbertSpace.refined


def finer(space: HilbertSpace) -> HilbertSpace:
    found = space.refined()
    if not (isinstance(found, HilbertSpace) and (found.size or 0) > (space.size or 0)):
        raise TypeError(f"refined() of {space!r} must have more unknowns, but is {found!r}")
    return found


def is_clear(studies: Sequence[Refinement]) -> bool:
    """Say whether the last of these ever longer studies settles the matter.

    "strong" must have held before the last mesh was added. Growth in the counts is never final,
    since it may end on the next mesh, unless a solve has failed.
    """
    study = studies[-1]
    if not all(result.success for result in study.results):
        return True
    if len(study.sizes) < _CLEAR_MESHES or any(s.verdict != Verdict.STRONG for s in studies[-2:]):
        return False
    resolved = study.decay in ("floor", "spectral") and study.at_floor[-2]
    enough = _CLEAR_SIZE_ON_A_MESH if is_region(study.results[-1].space) else _CLEAR_SIZE
    return bool(study.sizes[-1] >= (_CLEAR_SIZE_AT_FLOOR if resolved else enough))


def beyond_budget(ladder: Ladder, space: HilbertSpace, max_size: int) -> str | None:
    """Return the part of the budget that a run in this space would pass, if any."""
    size = space.size or 0
    if size > max_size:
        return f"the next mesh would pass max_size = {max_size:,}"
    expected = ladder.work + size * ladder.rungs[-1].result.evaluations
    if expected > _MOST_WORK:
        return (
            f"the next mesh would take the work past {_MOST_WORK:.0e} unknowns times evaluations. "
            "A list of meshes has no such limit"
        )
    return None
