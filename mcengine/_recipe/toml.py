"""Recipes as TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from .._core import checks
from .._core.files import PathLike
from .._statistic import family_named
from .._statistic.family import Family
from .recipe import SETTINGS


def read_recipe(path: PathLike) -> tuple[Family, dict[str, Any]]:
    """Return a recipe's family and its other keys: axes and settings, named as in Python."""
    try:
        keys = tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    try:
        if "family" not in keys:
            raise ValueError(f'it needs a line such as family = "kim"; its keys are {list(keys)}')
        family = family_named(keys.pop("family"))
        checks.known_names("key", keys, ["family", *family.axis_names(), *SETTINGS])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return family, keys
