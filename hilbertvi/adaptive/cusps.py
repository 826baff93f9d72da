"""The error of a polyline in H¹ beside a cusp |t − c|^p.

As p falls toward 1/2, ever more of the norm lies closer to c than any node, where the bends do
not show it. So the power is measured on the flanks, and continued to c.
"""

import math

import numpy as np

from hilbertvi._types import Array

# The powers that are tried. At 1/2 the error is infinite, and from the last on the bends show it.
_POWERS, _MILD = np.arange(0.505, 0.95, 0.005), 0.72
# So many of the sharpest bends are suspected.
_SUSPECTS = 16
# A flank is read at the first nodes beyond these multiples of the cusp's cell.
_REACHES, _NODES, _FEWEST_NODES = 6 * 2.0 ** np.arange(24), 8, 6
# It is a power if that explains all but this share of what a parabola does not.
_MISFIT = 0.05
# The place of a cusp within its cell is not known, and its power only roughly.
_SAFETY = 1.25


def cusp_errors(edges: Array, values: Array, changes: Array) -> Array:
    """Return the error on each cell beside a cusp, given the changes of slope at the nodes."""
    widths = np.diff(edges)
    curvatures = np.pad(np.abs(changes) / (widths[1:] + widths[:-1]), 1)
    peaks = np.flatnonzero(
        (curvatures[1:-1] > curvatures[:-2]) & (curvatures[1:-1] >= curvatures[2:])
    )
    peaks = peaks[np.argsort(np.abs(changes[peaks]))[-_SUSPECTS:]] + 1
    errors = np.zeros(len(widths))
    for node in (0, *peaks, len(widths)):
        cells = slice(max(node - 1, 0), node + 1)
        for flank in (np.s_[node:], np.s_[node::-1]):
            distances = np.abs(edges[flank] - edges[node])
            if (fit := _power(distances, values[flank], widths[cells].max())) is not None:
                p, height = fit
                # The norm of the power's slope on a cell, of which a polyline may hold nothing.
                whole = height * p * widths[cells] ** (p - 0.5) / math.sqrt(2 * p - 1)
                errors[cells] = np.maximum(errors[cells], _SAFETY * whole)
    return errors


def _power(distances: Array, values: Array, width: float) -> tuple[float, float] | None:
    """Return p and |A| if the values are A r^p plus a parabola, for a p that is not mild."""
    at = np.unique(np.searchsorted(distances, width * _REACHES))[:_NODES]
    if len(at := at[at < len(distances)]) < _FEWEST_NODES:
        return None
    r = distances[at, None] / distances[at[0]]
    # Each node gets about the same weight.
    columns = np.hstack([values[at, None] - values[0], r**_POWERS]) / r**_MILD
    parabolas = np.linalg.qr(r ** (np.arange(3) - _MILD))[0]
    columns -= parabolas @ (parabolas.T @ columns)
    rest, shapes = columns[:, 0], columns[:, 1:]
    heights = rest @ shapes / np.sum(shapes**2, axis=0)
    misfits = np.linalg.norm(rest[:, None] - heights * shapes, axis=0)
    best = misfits.argmin()
    if _POWERS[best] > _MILD or not misfits[best] < _MISFIT * np.linalg.norm(rest):
        return None
    return _POWERS[best], abs(heights[best]) / distances[at[0]] ** _POWERS[best]
