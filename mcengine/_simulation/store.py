"""Nulls that were simulated on the spot, kept on disk as ordinary tables.

A file is named after all that decides its numbers, and moved into place whole. So two processes
need no lock, and a damaged file is simply simulated again.
"""

import os
import re
import time
from contextlib import suppress
from pathlib import Path

from .._tables.contents import Contents
from .._tables.file import read_table, write_table
from .build import build_recipe
from .plan import plan
from .recipe import Recipe
from .scheduler.checkpoint import fingerprint
from .scheduler.placement import Placement

MAX_BYTES = 100_000_000
_OURS = re.compile(r"\.?null-[0-9a-f]{32}\.h5(\.\w+\.part)?")


def store_folder() -> Path:
    """Return ``MCENGINE_CACHE``, or a folder in the user's cache."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("MCENGINE_CACHE") or user_cache_path("mcengine") / "nulls")


def _trim(folder: Path) -> None:
    """Delete the files that were used longest ago, and the parts that a killed writer left."""
    files = []
    for file in folder.iterdir():
        with suppress(OSError):  # another process may be trimming too
            if _OURS.fullmatch(file.name):
                files.append(((found := file.stat()).st_mtime, found.st_size, file))
    room = MAX_BYTES
    for used, size, file in sorted(files, reverse=True):
        room -= size
        if room < 0 or (file.suffix == ".part" and used < time.time() - 3600):
            with suppress(OSError):
                file.unlink()


def stored_null(recipe: Recipe, where: Placement) -> tuple[Contents, bool]:
    """Return a recipe's table, and whether it was read from the store."""
    key = fingerprint(recipe.to_dict(), [part.run.experiment for part in plan(recipe)])
    path = store_folder().expanduser() / f"null-{key[:32]}.h5"
    with suppress(OSError, ValueError):
        if (contents := read_table(path)).recipe.items() >= recipe.to_dict().items():
            with suppress(OSError):
                path.touch()
            return contents, True
    contents = build_recipe(recipe, where)
    with suppress(OSError):  # without a store, the next process simulates again
        path.parent.mkdir(parents=True, exist_ok=True)
        write_table(contents, path)
        _trim(path.parent)
    return contents, False
