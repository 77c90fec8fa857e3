"""The statistic that a stored table describes."""

from collections.abc import Mapping
from typing import Any

from .catalogue import built_in
from .definition import Definition
from .user.function import CUSTOM, UserFunction, default_null
from .user.options import option_over


def stored_statistic(recipe: Mapping[str, Any]) -> Definition:
    """Return a recipe's statistic. Of a user's own function, only the name and axes are known."""
    if recipe["family"] != CUSTOM:
        return built_in(recipe["family"])
    null = default_null()
    options = tuple(
        option_over(name, nodes)
        for name, nodes in recipe["axes"].items()
        if name not in ("n", *null.names)
    )
    return UserFunction(None, recipe["function"], options, recipe["tail"], null)
