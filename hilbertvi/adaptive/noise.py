"""Finding out whether an operator's quadrature is noisy.

If a kernel kinks or jumps along a curve, or has an infinite slope on the diagonal, each node gets
an error of its own. That looks like roughness of the solution, but it comes from the mesh
elsewhere, and closing in on it never ends. It fades only as the whole mesh gets denser.

So every other piece of a small mesh is given more nodes. Those between keep theirs, so the data
cancel there, however rough they are. What is left of the change in A x is the quadrature's.
"""

import numpy as np

from hilbertvi._types import Array
from hilbertvi.adaptive.evenness import smooth_image
from hilbertvi.adaptive.local import divided, like
from hilbertvi.adaptive.meshes import Search
from hilbertvi.adaptive.solver import Solution
from hilbertvi.spaces.l2 import L2

# The pieces differ by up to this share, so that no lag leads from each to one of its own kind.
_PIECES, _IRREGULAR = 8, 0.2
# The nodes on a piece before and after it is changed.
_BEFORE, _AFTER = 12, 16
# What a polynomial of this degree cannot fit is rough.
_DEGREE = 8
# Noise is harmless if it moves the solution by this share of tol, or is this share of its size.
# Beside a long piece of a graded mesh, it is thousands of times what it is here.
_HARMLESS, _ROUNDING = 1e-5, 1e-12

NOISE_REMARK = (
    " The whole mesh was refined, since the operator's quadrature errs everywhere, as it does if a "
    "kernel is rough."
)


def has_noise(
    search: Search, solution: Solution, fixed: Array, *, cost: int = 1, share: float = 0.0
) -> bool:
    """Say whether several pieces change roughly, by at least this `share` of their whole change.

    The rule needs `cost` times the nodes of a polynomial.
    """
    edges = divided(fixed, np.ceil(_PIECES * np.diff(fixed) / np.ptp(fixed)), _IRREGULAR)
    odd = np.arange(len(edges) - 1) % 2 == 1
    spaces = [
        like(solution.space, cost * np.where(changed, _AFTER, _BEFORE), edges)
        for changed in (np.zeros_like(odd), ~odd, odd)
    ]
    if max(space.size for space in spaces) > search.max_size:
        return False
    try:
        images = [smooth_image(search, solution, space) for space in spaces]
    except Exception:  # the user never asked for such a mesh
        return False
    if not all(np.isfinite(image).all() for image in images):
        return False
    condition, space = search.solver.condition, spaces[0]
    size = space.norm(images[0]) + solution.space.norm(solution.x) / condition
    harmless = max(_HARMLESS * search.tol / condition, _ROUNDING * size)
    before, if_odd, if_even = (_by_piece(*pair) for pair in zip(spaces, images, strict=True))
    nodes, weights = (_by_piece(space, each) for each in (space.nodes, space.weights))
    noisy = 0
    for k, (t, w) in enumerate(zip(nodes, weights, strict=True)):
        change = np.sqrt(w) * ((if_odd if odd[k] else if_even)[k] - before[k])
        local = (2 * t[:, 0] - edges[k] - edges[k + 1]) / (edges[k + 1] - edges[k])
        smooth = np.linalg.qr(np.sqrt(w) * np.polynomial.legendre.legvander(local, _DEGREE))[0]
        rough = np.linalg.norm(change - smooth @ (smooth.T @ change))
        noisy += bool(rough > max(harmless, share * np.linalg.norm(change)))
    return noisy > 1


def _by_piece(space: L2, x: Array) -> list[Array]:
    """Return the values on each piece, with a column for each component."""
    return np.split(np.atleast_2d(x).T, np.cumsum(space.counts)[:-1])
