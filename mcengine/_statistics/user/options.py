"""The arguments of a user's function, as the axes of its tables."""

import inspect
from numbers import Real
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.axes import Axis, as_list

_SCALARS = (str, bool, Real, np.bool_)


class Option(Axis):
    """An argument of a function. Numbers are interpolated, and text and booleans are not."""

    def check(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        usual = self.choices[0] if self.choices else self.default
        if isinstance(value, str) and isinstance(usual, bool):  # as a flag spells it
            value = checks.one_of(self.name, value.lower(), ("true", "false")) == "true"
        if self.choices:
            return super().check(value)
        if isinstance(value, str) and isinstance(self.default, Real):
            raise ValueError(f"{self.name} must be a number, as its default is, not {value!r}")
        if not isinstance(value, _SCALARS):
            raise ValueError(f"{self.name} must be a number, text or a boolean, not {value!r}")
        if isinstance(value, (str, bool)):
            return value
        number = super().check(value)
        return value if isinstance(value, int) else number  # whole numbers stay ints

    def values(self, given: Any) -> list[Any]:
        if isinstance(given, str) and isinstance(self.default, str):
            return [given] if given == self.default else given.split(",")
        return super().values(given)

    def nodes(self, values: Any) -> tuple[Any, ...]:
        listed = [self.check(value) for value in self.values(values)]
        held = option_over(self.name, listed)
        return tuple(dict.fromkeys(listed)) if held.choices else Axis.nodes(held, listed)


def option_over(name: Any, values: Any) -> Option:
    """Return the axis that takes these values."""
    if not isinstance(name, str) or not name.isidentifier():
        raise ValueError(f"an axis name must be a Python identifier, not {name!r}")
    values = as_list(name, values)
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        return Option(name, values, "")
    if all(isinstance(value, str) for value in values) or all(isinstance(v, bool) for v in values):
        return Option(name, values, "", choices=tuple(values))
    raise ValueError(
        f"the axis {name} must hold only numbers, only text or only booleans: {values}"
    )


def name_of(function: Any) -> str:
    """Name a function, a partial or a callable object."""
    named = getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__))


def parameters_of(function: Any) -> dict[str, Any]:
    """Return the default of each argument after the series, or ``Parameter.empty``."""
    try:
        listed = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):  # a function written in C may have no signature
        return {}
    named = (p for p in list(listed)[1:] if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD))
    return {p.name: p.default for p in named}


def options_of(function: Any) -> tuple[Option, ...]:
    """Return a function's arguments as axes. One with no plain default is absent unless given."""
    return tuple(
        Option(name, default if isinstance(default, _SCALARS) else None, "an option of your own")
        for name, default in parameters_of(function).items()
        if name != "d"
    )
