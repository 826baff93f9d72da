"""The operator of a split feasibility problem."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from hilbertvi._types import Array, Element, Map
from hilbertvi.operators.linear import LinearMap, on_elements, require_arrays
from hilbertvi.operators.matrices import checked_matrix
from hilbertvi.sets.ball import Ball
from hilbertvi.sets.base import ConvexSet, sampled
from hilbertvi.sets.box import Box
from hilbertvi.sets.from_scipy import SetLike, from_scipy
from hilbertvi.sets.halfspace import HalfSpace, Hyperplane
from hilbertvi.spaces.arrays import ArraySpace, WeightedSpace
from hilbertvi.spaces.base import HilbertSpace
from hilbertvi.spaces.euclidean import Euclidean

#: From a point y, y − P y and a direction v, the derivative of I − P at y along v.
Slope = Callable[[Element, Element, Element], Element]


def split_feasibility(
    space: HilbertSpace, linear: Any, target: SetLike, range_space: HilbertSpace | None = None
) -> Map:
    """Return T* (I − P_Q) T, the gradient of half the squared distance from T x to Q.

    If some x in C has T x in Q, those are the solutions of its inequality over C. Otherwise the
    solutions bring T x as near to Q as C allows. Its Lipschitz constant is at most ‖T‖². If Q is
    a box, a ball, a half-space or a hyperplane, it carries its derivative.

    Parameters
    ----------
    linear
        T: a matrix (dense, sparse or a `LinearOperator`), or a callable with an `adjoint`, as
        what `operators` builds has.
    target
        Q, a set in `range_space`.
    range_space
        By default `space`; for a matrix that is not square, `Euclidean`.

    Examples
    --------
    >>> space = hv.Euclidean(2)
    >>> operator = hv.operators.split_feasibility(space, [[1, 2]], hv.Box(lower=3))
    >>> hv.solve(hv.Problem(space, operator, hv.Box(0, 1))).x.round(6)
    array([1., 1.])
    """
    if not isinstance(space, HilbertSpace) or not isinstance(range_space, HilbertSpace | None):
        raise TypeError("space and range_space must be spaces such as L2()")
    target = from_scipy(target)
    if not isinstance(target, ConvexSet):
        raise TypeError(f"target must be a set such as Ball(1.0), not {target!r}")
    if callable(linear) and not hasattr(linear, "matvec"):
        range_space = space if range_space is None else range_space
        forward, backward = _with_adjoint(space, linear, range_space)
    else:
        arrays = require_arrays("a matrix", space)
        matrix = checked_matrix(linear, arrays.size)
        if range_space is None:
            range_space = space if matrix.shape[0] == arrays.size else Euclidean(matrix.shape[0])
        image = require_arrays("a matrix", range_space)
        if matrix.shape[0] != image.size:
            raise ValueError(
                f"matrix has shape {matrix.shape}, but range_space has {image.size} unknowns"
            )
        forward = on_elements(arrays, functools.partial(_times, matrix, image))
        backward = functools.partial(_pulled_back, matrix.T, arrays, image)
    target = sampled(target, range_space)
    maps = forward, backward, target.projector(range_space)
    if isinstance(space, ArraySpace) and (slope := _excess_slope(target, range_space)) is not None:
        return _WithDerivative(*maps, space, slope)
    return _SplitFeasibility(*maps)


@dataclass(frozen=True, eq=False)
class _SplitFeasibility:
    forward: Map = field(repr=False)
    backward: Map = field(repr=False)
    project: Map = field(repr=False)

    def __call__(self, x: Element) -> Element:
        image = self.forward(x)
        return self.backward(image - self.project(image))


@dataclass(frozen=True, eq=False)
class _WithDerivative(_SplitFeasibility):
    """The solutions lie on the operator's kinks, which differences would blur."""

    space: ArraySpace = field(repr=False)
    slope: Slope = field(repr=False)

    def jacobian(self, x: Array) -> Any:
        """Return T* (I − P′) T, with P′ the derivative of the projection at T x."""
        shape, image = self.space.shape, self.forward(x)
        excess = image - self.project(image)

        def times(v: Array) -> Element:
            return self.backward(self.slope(image, excess, self.forward(v.reshape(shape)))).ravel()

        return scipy.sparse.linalg.LinearOperator((x.size, x.size), times, dtype=np.float64)


def _excess_slope(target: ConvexSet, space: HilbertSpace) -> Slope | None:
    """Return the derivative of I − P for the sets whose projection has a closed form."""
    if type(target) is Box and isinstance(space, WeightedSpace):
        lower, upper = target.bounds(space)
        return functools.partial(_slope_of_box, lower == upper)
    if type(target) is Ball:
        return functools.partial(_slope_of_ball, space, space.element(target.center))
    if type(target) in (HalfSpace, Hyperplane):
        assert isinstance(target, HalfSpace | Hyperplane)
        is_plane = isinstance(target, Hyperplane)
        return functools.partial(_slope_of_plane, space, target.unit_form(space)[0], is_plane)
    return None


def _slope_of_box(fixed: Any, y: Element, excess: Element, v: Element) -> Element:
    return v * (fixed | (excess != 0))


def _slope_of_ball(
    space: HilbertSpace, center: Element, y: Element, excess: Element, v: Element
) -> Element:
    if not (beyond := space.norm(excess)):
        return 0.0 * v
    distance = space.norm(y - center)
    normal, share = (1 / distance) * (y - center), beyond / distance
    return share * v + ((1 - share) * space.inner(normal, v)) * normal


def _slope_of_plane(
    space: HilbertSpace, normal: Element, is_plane: bool, y: Element, excess: Element, v: Element
) -> Element:
    return (space.inner(normal, v) if is_plane or space.norm(excess) else 0.0) * normal


def _with_adjoint(space: HilbertSpace, linear: Any, range_space: HilbertSpace) -> tuple[Map, Map]:
    if not callable(getattr(linear, "adjoint", None)):
        raise TypeError(
            "linear must be a matrix, or a callable with an adjoint such as operators.volterra(...)"
        )
    if not isinstance(linear, LinearMap):
        return (
            functools.partial(_into, range_space, linear),
            functools.partial(_into, space, linear.adjoint),
        )
    if linear.space is space is range_space:
        return linear, linear.adjoint
    spaces = own, arrays, image = [
        require_arrays("a map between spaces", each) for each in (linear.space, space, range_space)
    ]
    if len({each.shape for each in spaces}) > 1:
        raise ValueError(f"linear acts in {own!r}, so it does not map {arrays!r} to {image!r}")
    # Its adjoint is for its own inner product; this undoes that, and leaves the transpose.
    return linear, lambda y: arrays.riesz(own.dual(linear.adjoint(own.riesz(image.dual(y)))))


def _into(space: HilbertSpace, function: Map, x: Element) -> Element:
    value = function(x)
    return space.sample(value) if isinstance(space, ArraySpace) else value


def _times(matrix: Any, image: ArraySpace, x: Array) -> Element:
    return (matrix @ x.ravel()).reshape(image.shape)


def _pulled_back(transpose: Any, space: ArraySpace, image: ArraySpace, y: Array) -> Array:
    return space.riesz((transpose @ image.dual(y).ravel()).reshape(space.shape))
