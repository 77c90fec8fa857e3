"""Recipes as TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from .._core import checks
from .._core.files import PathLike
from .._statistics.catalogue import built_in
from .recipe import NEWER_SETTINGS, SETTINGS

_MAX_BYTES = 100_000


def read_recipe(path: PathLike) -> tuple[str, dict[str, Any]]:
    """Return a recipe's statistic and its other keys: axes and settings, named as in Python."""
    with Path(path).expanduser().open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise ValueError(f"{path} is too large for a recipe: the limit is {_MAX_BYTES:,} bytes")
    try:
        keys = tomllib.loads(data.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    try:
        if "family" not in keys:
            raise ValueError(f'it needs a line such as family = "kim"; its keys are {list(keys)}')
        statistic = built_in(keys.pop("family"))
        checks.known_names("key", keys, ["family", *statistic.all_axes, *SETTINGS, *NEWER_SETTINGS])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return statistic.name, keys
