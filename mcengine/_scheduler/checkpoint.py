"""Unfinished work, kept in a folder beside the target."""

import hashlib
import inspect
import io
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeAlias

import numpy as np

from .._core.files import write_atomically
from .._core.layout import Array
from .._core.version import code_digest
from .experiment import Experiment

State: TypeAlias = dict[str, Array]


def _traits(value: Any, depth: int = 6) -> Any:
    """Reduce a function to its code, and to the constants and functions that it names."""
    value = getattr(value, "py_func", value)  # under Numba
    if value is None or isinstance(value, (str, bytes, int, float, np.generic)):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return hashlib.sha256(value.tobytes()).hexdigest()
    parts: Iterable[Any] = ()
    if isinstance(value, tuple):
        parts = value
    elif isinstance(value, CodeType):
        parts = (value.co_code, *value.co_names, *value.co_consts)
    elif isinstance(value, partial):
        parts = (value.func, *value.args, *value.keywords.items())
    elif isinstance(value, FunctionType):
        named = inspect.getclosurevars(value)
        defaults = (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
        parts = (value.__code__, *defaults, *sorted({**named.globals, **named.nonlocals}.items()))
    return [_traits(part, depth - 1) for part in parts] if depth else None


def fingerprint(description: Any, experiments: Iterable[Experiment], probe: bool) -> str:
    """Hash all that decides a result: its description, our code and the libraries' versions.

    ``probe`` adds a user's own function, as far as it can be read, and the first paths' scores.
    """
    libraries = [version(name) for name in ("numpy", "scipy", "numba")]
    digest = hashlib.sha256(json.dumps([description, code_digest(), libraries]).encode())
    for experiment in experiments if probe else ():
        digest.update(repr(_traits(getattr(experiment.family, "function", None))).encode())
        digest.update(next(experiment.run(0, experiment.batch)).scores.tobytes())
    return digest.hexdigest()


class Checkpoint:
    """Named sets of arrays, each sealed by a hash. Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None = None, identity: str = "") -> None:
        self.folder, self.identity = folder, identity

    def load(self, key: str) -> State | None:
        """Return what was saved, or None if it is absent or damaged and must be redone."""
        if self.folder is None:
            return None
        try:
            data = self._file(self.folder, key).read_bytes()
        except OSError:
            return None
        if data[-32:] != self._seal(key, memoryview(data)[:-32]):
            return None
        with np.load(io.BytesIO(data)) as arrays:
            return dict(arrays)

    def save(self, key: str, state: State) -> None:
        """Replace what was saved under the key."""
        if self.folder is not None:
            buffer = io.BytesIO()
            np.savez(buffer, **state)  # type: ignore[arg-type]
            self.folder.mkdir(exist_ok=True)
            data = memoryview(buffer.getvalue())
            write_atomically(self._file(self.folder, key), [data, self._seal(key, data)])

    def _file(self, folder: Path, key: str) -> Path:
        # Another recipe's work stays under its own names until the target is written.
        return folder / f"{self.identity[:16]}-{key}.npz"

    def _seal(self, key: str, data: memoryview) -> bytes:
        digest = hashlib.sha256(f"{self.identity}:{key}:".encode())
        digest.update(data)
        return digest.digest()


@contextmanager
def claim(target: Path | None) -> Iterator[Path | None]:
    """Lock a target against a second run, and yield the folder for its checkpoints.

    The folder goes when the block ends well. The system frees the lock of a killed process.
    """
    if target is None:
        yield None
        return
    from filelock import FileLock, Timeout

    folder = target.with_name(f"{target.name}.checkpoint")
    lock = FileLock(target.with_name(f"{target.name}.lock"), blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(
            f"another run is already writing {target}; wait, or use another path"
        ) from None
    try:
        folder.mkdir(exist_ok=True)
        for unfinished in folder.glob(".*.part"):
            unfinished.unlink()
        yield folder
        shutil.rmtree(folder, ignore_errors=True)
    except (KeyboardInterrupt, OSError, RuntimeError) as error:
        error.add_note(f"Finished work is kept in {folder}. Run the same command again to resume.")
        raise
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        with suppress(OSError):
            folder.rmdir()  # only if nothing was saved
        lock.release()
