"""Calling a user's function of a state that may lack what the function reads."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from hilbertvi.result import State

#: What a function gives in place of a value, if the state lacks a field that it needs.
UNREPORTED = object()
# The fields that a method may leave out. Each but the step is an element.
_OPTIONAL = ("w", "y", "step", "value")


def call_on(function: Callable[[State], Any], state: State) -> Any:
    """Return the function's value, or `UNREPORTED`. A fault of its own is raised.

    The two are told apart by a second call, on a state with every field filled in.
    """
    try:
        if (value := function(state)) is not None or not (missing := _missing(state)):
            return value
        failure = None
    except Exception as error:
        if not (missing := _missing(state)):
            raise
        failure = type(error)
    try:
        return None if function(_filled(state, missing)) is None else UNREPORTED
    except Exception as error:
        # Made-up values may lie outside a formula's domain.
        if isinstance(error, ArithmeticError | ValueError) and type(error) is not failure:
            return UNREPORTED
        raise


def needs(function: Callable[[State], Any], state: State) -> str:
    """Name the fields without which the function's value is `UNREPORTED`."""
    missing = _missing(state)

    def fails_without(name: str) -> bool:
        try:
            return function(_filled(state, {*missing} - {name})) is None
        except Exception as error:
            return not isinstance(error, ArithmeticError)

    return " and ".join(filter(fails_without, missing)) or " or ".join(missing)


def _missing(state: State) -> list[str]:
    return [name for name in _OPTIONAL if getattr(state, name) is None]


def _filled(state: State, names: Collection[str]) -> State:
    """Make up values that differ from each other and, if they are arrays, from 0."""
    base = np.abs(state.x) + 1 if isinstance(state.x, np.ndarray) else state.x
    shares = {name: 1 / (2 + _OPTIONAL.index(name)) for name in names}
    made_up: dict[str, Any] = {
        n: share if n == "step" else share * base for n, share in shares.items()
    }
    return dataclasses.replace(state, **made_up)
