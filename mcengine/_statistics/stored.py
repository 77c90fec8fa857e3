"""How a table's recipe describes its statistic, and the statistic that a recipe describes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._core.axes import Axis, Point
from .._processes.farima_null import KIND, D
from .._processes.null import Estimation, Null, Unknown
from .catalogue import built_in
from .curve import SPLIT, CurveOf
from .definition import Definition
from .user.function import CUSTOM, UserFunction, default_null
from .user.options import Option, option_over


def stored_axes(statistic: Definition, axes: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Return the entries of a recipe that say what the axes are, where their nodes do not."""
    null = statistic.null
    every = statistic.all_axes
    entries: dict[str, Any] = {}
    labels = [
        name
        for name, nodes in axes.items()
        if every[name].choices and every[name] is not KIND and not _are_plain_labels(nodes)
    ]
    if labels:
        entries["labels"] = labels
    if null.several or (null.names and null.text is not None):
        entries["null_axes"] = list(null.names)
        if null.estimated_axis is not None:
            entries["nuisance"] = null.estimated_axis
    defaults = {axis.name: axis.default for axis in statistic.defaulted_axes}
    if defaults:
        entries["defaults"] = defaults
    return entries


def _are_plain_labels(nodes: Sequence[Any]) -> bool:
    """Say whether nodes show by their type alone that they are labels."""
    return all(isinstance(node, str) for node in nodes) or all(isinstance(v, bool) for v in nodes)


@dataclass(frozen=True)
class StoredNull(Null):
    """The axes of a null that a table was built under. Nothing can be drawn from it."""

    stored_text: str | None

    @property
    def text(self) -> str | None:
        return self.stored_text

    def in_words(self, known: Point) -> str:
        return self.stored_text or default_null().in_words(known)


def stored_statistic(recipe: Mapping[str, Any]) -> Definition:
    """Return a recipe's statistic. Of a user's own function, only the name and axes are known."""
    statistic: Definition
    if recipe["family"] != CUSTOM:
        statistic = built_in(recipe["family"])
        if "null_axes" in recipe:
            statistic = statistic.with_null(_stored_null(recipe))
    else:
        null = _stored_null(recipe) if "null_axes" in recipe else default_null()
        others = ["n", *null.names]
        if recipe.get("curve"):
            others.append(SPLIT.name)
        options = tuple(
            _stored_option(recipe, name) for name in recipe["axes"] if name not in others
        )
        statistic = UserFunction(None, recipe["function"], options, recipe["tail"], null)
    return CurveOf(statistic) if recipe.get("curve") else statistic


def _stored_option(recipe: Mapping[str, Any], name: str) -> Option:
    nodes = recipe["axes"][name]
    if name in recipe.get("labels", ()):
        return Option(name, nodes, "", choices=tuple(nodes))
    if nodes[-1] == math.inf:
        return Option(name, nodes, "", place=partial(_minus_reciprocal, name))
    return option_over(name, nodes)


def _minus_reciprocal(name: str, point: Point) -> Any:
    """Place an axis that ends at infinity. A law is smooth in 1 / x there."""
    return -1 / point[name]


def _stored_parameter(recipe: Mapping[str, Any], name: str) -> Axis:
    """Return a parameter of the null. Unlike an option, a whole number there names no case."""
    for ours in (D, KIND):
        if name == ours.name:
            return ours
    option = _stored_option(recipe, name)
    if option.choices:
        return replace(option, default=option.choices[0])
    return Axis(name, recipe["axes"][name][0], "", ends="(]", place=option.place)


def _stored_null(recipe: Mapping[str, Any]) -> Null:
    axes = {
        name: _stored_parameter(recipe, name)
        for name in recipe["null_axes"]
        if name in recipe["axes"]
    }
    unknown = None
    if recipe.get("nuisance") in axes:
        name = recipe["nuisance"]
        unknown = Unknown(
            axes[name], None, partial(_stored_estimation, tuple(recipe["axes"][name]))
        )
    several = "columns" in axes
    return StoredNull(tuple(axes.values()), unknown, recipe["process"], several=several)


def _stored_estimation(nodes: tuple[float, ...], point: Point) -> Estimation:
    return Estimation(_not_stored, nodes, served=(nodes[0], nodes[-1]))


def _not_stored(batch: Any) -> Any:
    raise ValueError("a table does not store its estimator")
