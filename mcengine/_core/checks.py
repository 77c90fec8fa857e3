"""Checks on arguments. Each returns the plain Python value, or raises a ValueError."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from numbers import Real
from typing import Any, cast


class Default:
    """Marks an argument that the caller left out, and is otherwise the plain value."""


def default[T](value: T) -> T:
    """Return a default for a signature that can be told from the same value given."""
    return cast(T, type("Default", (Default, type(value)), {})(value))


def unused(why: str, **arguments: Any) -> list[str]:
    """Return a note on each argument that was given, where it has no effect."""
    given = (name for name, value in arguments.items() if not isinstance(value, Default))
    return [f"{name} was not used: {why}." for name in given]


def real(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, ends: str = "()"
) -> float:
    """Check a number against an interval, whose ``ends`` are written as in "[)"."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise ValueError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = -math.inf if value < 0 else math.inf
    above = low <= number if ends[0] == "[" else low < number
    below = number <= high if ends[1] == "]" else number < high
    if not (above and below):
        bounded = math.isfinite(low) or math.isfinite(high)
        wanted = f"lie in {ends[0]}{low:g}, {high:g}{ends[1]}" if bounded else "be a finite number"
        raise ValueError(f"{name} must {wanted}, not {number:.12g}")
    return number


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Check a whole number; 1e5 is one."""
    is_number = type(value) is int or (isinstance(value, Real) and not isinstance(value, bool))
    if not is_number or abs(value) == math.inf or value % 1:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < low:
        raise ValueError(f"{name} must be at least {low:,}, not {number:,}")
    if number > high:
        shown = f"{number:,}" if number < 10**30 else "a number of over 30 digits"
        raise ValueError(f"{name} = {shown} is past the limit of {high:,}")
    return number


def one_of[T](name: str, value: Any, choices: Iterable[T]) -> T:
    """Check a value against its vocabulary."""
    choices = tuple(choices)
    if value is None or isinstance(value, (str, Real)):
        for choice in choices:
            if value == choice:
                return choice
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def known_names(kind: str, names: Iterable[str], valid: Iterable[str]) -> None:
    """Refuse a misspelt name, and list the valid ones."""
    valid = list(valid)
    for name in names:
        if name not in valid:
            close = get_close_matches(name, valid, 1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            raise ValueError(
                f"unknown {kind} {name!r}{hint}; the valid ones are {', '.join(valid)}"
            )


def optional_module(name: str, extra: str, purpose: str) -> Any:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {name.split('.')[0]}: install it, or mcengine with its "
            f"[{extra}] extra"
        ) from error
