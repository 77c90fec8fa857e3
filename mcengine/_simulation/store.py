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
from .accumulator import State
from .build import build_recipe
from .plan import plan
from .recipe import Recipe
from .scheduler.checkpoint import Checkpoint, fingerprint
from .scheduler.placement import Placement

MAX_BYTES = 100_000_000
_OURS = re.compile(r"\.?null-[0-9a-f]{32}\.(h5|[\w-]+\.npz)(\.\w+\.part)?")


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


class _Unfinished(Checkpoint):
    """A null's unfinished work, beside the finished ones. It is not kept where that fails."""

    def save(self, key: str, state: State) -> None:
        assert self.folder is not None
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            super().save(key, state)

    def discard(self) -> None:
        assert self.folder is not None
        for file in self.folder.glob(self._file(self.folder, "*").name):
            with suppress(OSError):
                file.unlink()

    def _file(self, folder: Path, key: str) -> Path:
        return folder / f"null-{self.identity[:32]}.{key}.npz"


class PlaceInStore:
    """A recipe's place in the store."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._key = fingerprint(recipe.to_dict(), [part.run.experiment for part in plan(recipe)])
        self._path = store_folder().expanduser() / f"null-{self._key[:32]}.h5"

    def read(self) -> Contents | None:
        """Return the table, if the store has it whole."""
        with suppress(OSError, ValueError):
            contents = read_table(self._path)
            if contents.recipe.items() >= self._recipe.to_dict().items():
                with suppress(OSError):
                    self._path.touch()
                return contents
        return None

    def simulate(self, where: Placement) -> Contents:
        """Build the table, and keep it. A far tail takes long, so it resumes after a kill."""
        unfinished = None
        if self._recipe.smallest_alpha is not None:
            unfinished = _Unfinished(self._path.parent, self._key)
        contents = build_recipe(self._recipe, where, checkpoint=unfinished)
        with suppress(OSError):  # without a store, the next process simulates again
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_table(contents, self._path)
            if unfinished:
                unfinished.discard()
            _trim(self._path.parent)
        return contents
