"""The arguments of a user's function, as the axes of its tables."""

import inspect
import math
import sys
import typing
from annotationlib import Format, ForwardRef
from collections.abc import Iterator
from contextlib import suppress
from numbers import Real
from types import NoneType
from typing import Any, Literal

import numpy as np

from ..._core import checks
from ..._core.axes import Axis, as_list, parse_scalar

_SCALARS = (str, bool, Real, np.bool_)


class Option(Axis):
    """An argument of a function. Numbers are interpolated, and labels are not.

    Text and booleans are labels, and so is whatever an argument's ``Literal`` lists.
    """

    def check(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if self.choices:
            return super().check(self._label_spelt_as(value))
        if isinstance(value, str) and isinstance(self.default, bool):  # as a flag spells it
            value = checks.one_of(self.name, value.lower(), ("true", "false")) == "true"
        if isinstance(value, str) and isinstance(self.default, Real):
            raise ValueError(f"{self.name} must be a number, as its default is, not {value!r}")
        if not isinstance(value, _SCALARS):
            raise ValueError(f"{self.name} must be a number, text or a boolean, not {value!r}")
        if isinstance(value, (str, bool)) or value == math.inf:
            return value
        number = super().check(value)
        return value if isinstance(value, int) else number  # whole numbers stay ints

    def _label_spelt_as(self, value: Any) -> Any:
        """Return the label that a flag spells as ``value``, such as None for "None"."""
        if value in self.choices:
            return value
        for label in self.choices:
            if isinstance(value, str) and not isinstance(label, str):
                if str(label).lower() == value.lower():
                    return label
            elif isinstance(label, str) and parse_scalar(label) == value:
                return label
        return value

    def values(self, given: Any) -> list[Any]:
        if isinstance(given, str) and given in self.choices:
            return [given]
        if isinstance(given, str) and isinstance(self.default, str):
            return [given] if given == self.default else given.split(",")
        return super().values(given)

    def nodes(self, values: Any) -> tuple[Any, ...]:
        listed = [self.check(value) for value in self.values(values)]
        if self.choices or option_over(self.name, listed).choices:
            return tuple(dict.fromkeys(listed))
        if math.inf in listed and min(listed) <= 0:
            raise ValueError(
                f"{self.name} has a node at infinity, so it is interpolated in 1 / {self.name}, "
                f"and its other nodes must be above 0, not {min(listed):g}"
            )
        return Axis.nodes(Option(self.name, listed, ""), listed)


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
        f"the axis {name} must hold only numbers, only text or only booleans: {values}. To mix "
        "them, or to have None, annotate the argument with Literal"
    )


def name_of(function: Any) -> str:
    """Name a function, a partial or a callable object."""
    named = getattr(function, "func", function)
    return str(getattr(named, "__name__", type(named).__name__))


def arguments_of(function: Any, skip: int = 1) -> list[inspect.Parameter]:
    """List a function's arguments that can be given by name, after the first ``skip``."""
    plain = getattr(function, "py_func", function)
    try:
        # An annotation may name what is imported only for a type checker.
        listed = inspect.signature(plain, annotation_format=Format.FORWARDREF).parameters.values()
    except TypeError, ValueError:  # a function written in C may have no signature
        return []
    return [p for p in list(listed)[skip:] if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)]


def parameters_of(function: Any) -> dict[str, Any]:
    """Return the default of each argument after the series, or ``Parameter.empty``."""
    return {argument.name: argument.default for argument in arguments_of(function)}


def option_for(function: Any, argument: inspect.Parameter, text: str) -> Option:
    """Return an argument as an axis. One with no plain default is absent unless it is given."""
    default = argument.default if isinstance(argument.default, _SCALARS) else None
    labels = tuple(dict.fromkeys(_labels(_annotation(function, argument))))
    if labels and argument.default is not argument.empty and default not in labels:
        labels = (*labels, default)
    if not all(label is None or isinstance(label, _SCALARS) for label in labels):
        labels = ()
    return Option(argument.name, default, text, choices=labels)


def options_of(function: Any) -> tuple[Option, ...]:
    """Return the arguments of a statistic's function as axes. Its d belongs to the null."""
    arguments = (each for each in arguments_of(function) if each.name != "d")
    return tuple(option_for(function, each, "an option of your own") for each in arguments)


def _annotation(function: Any, argument: inspect.Parameter) -> Any:
    """Return an argument's annotation, evaluated if it was left as text or as a reference."""
    if not isinstance(argument.annotation, (str, ForwardRef)):
        return argument.annotation
    plain = inspect.unwrap(getattr(function, "py_func", getattr(function, "func", function)))
    module = sys.modules.get(getattr(plain, "__module__", ""))
    names = {"Literal": Literal, "typing": typing}
    names |= getattr(plain, "__globals__", vars(module) if module else {})

    def holder() -> None:
        """Carries the one annotation, since another argument's may name what is not imported."""

    holder.__annotations__ = {"argument": argument.annotation}
    with suppress(Exception):
        return typing.get_type_hints(holder, names)["argument"]
    return None


def _labels(annotation: Any) -> Iterator[Any]:
    """Yield the values that a ``Literal`` lists, or a union of them and None."""
    with suppress(AttributeError, NameError):  # only an alias has a value, and it may be unknown
        annotation = annotation.__value__
    origin = typing.get_origin(annotation)
    members = typing.get_args(annotation)
    if origin is Literal:
        yield from members
    elif origin is typing.Annotated:
        yield from _labels(members[0])
    elif origin is typing.Union:
        listed = [[None] if member is NoneType else list(_labels(member)) for member in members]
        if all(listed):
            yield from (label for labels in listed for label in labels)
