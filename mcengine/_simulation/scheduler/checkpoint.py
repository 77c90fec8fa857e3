"""Unfinished work, kept in a folder beside the target."""

import hashlib
import io
import json
import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.files import sync_folder, write_atomically
from ..._core.version import code_digest, library_versions
from ..._processes.draws import SCHEME
from ..accumulator import State
from ..experiment import Experiment

_FIRST_PATHS = 64
_SAVED = re.compile(r"[0-9a-f]{16}-.*\.npz|\..*\.part")


def fingerprint(description: Any, experiments: Iterable[Experiment]) -> str:
    """Hash all that decides a result: its description, all the code, and the libraries.

    Where a user's code cannot be read whole, no other run will have the same hash.
    """
    ours = [code_digest(), SCHEME, library_versions()]
    digest = hashlib.sha256(json.dumps([description, *ours]).encode())
    for experiment in experiments:
        if identity := experiment.identity():
            estimations, _ = experiment.estimations()
            ranges = [(each.nodes, each.served, each.domain) for each in estimations]
            digest.update(f"{identity.to_dict()} {experiment.known} {ranges}".encode())
            first = next(experiment.run(0, _FIRST_PATHS))
            digest.update(first.scores.tobytes() + first.estimates.tobytes())
            digest.update(b"" if identity.code.whole else os.urandom(16))
    return digest.hexdigest()


class Checkpoint:
    """Named sets of arrays, each sealed by a hash. Without a folder, nothing is kept."""

    def __init__(self, folder: Path | None = None, identity: str = "") -> None:
        self.folder = folder
        self.identity = identity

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


def _has_locks(folder: Path) -> bool:
    """Try a lock that nobody else can hold.

    Where there are none, filelock blames another run, or leaves a marker that outlives a kill.
    """
    with suppress(ImportError), tempfile.TemporaryFile(dir=folder) as file:  # Windows always has
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _delete(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _lock(target: Path, held: ExitStack) -> bool:
    """Lock a target until ``held`` closes. Return False where the file system has no locks."""
    from filelock import FileLock, Timeout

    if not _has_locks(target.parent):
        warnings.warn(
            f"{target.parent} has no file locks, so run one job a path there", stacklevel=2
        )
        return False
    lock = FileLock(target.with_name(f"{target.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"another run is already writing {target}; wait, or use another path"
        ) from None
    # The file stays: were it deleted, a run could lock the old file while another locks a new one.
    held.callback(lock.release)
    return True


@contextmanager
def claim(target: Path | None) -> Iterator[Path | None]:
    """Lock a target, and yield the folder for its checkpoints.

    The folder goes when the block ends well. The system frees the lock of a killed process.
    """
    if target is None:
        yield None
        return
    folder = target.with_name(f"{target.name}.checkpoint")
    with ExitStack() as held:
        alone = _lock(target, held)
        try:
            folder.mkdir(exist_ok=True)
            for unfinished in folder.glob(".*.part") if alone else ():
                unfinished.unlink()
            yield folder
            sync_folder(target.parent)  # the target must outlast a power cut before its work goes
            for file in folder.glob("*"):
                if _SAVED.fullmatch(file.name):
                    _delete(file)
        except (KeyboardInterrupt, OSError, RuntimeError, MemoryError) as error:
            if any(folder.glob("*.npz")):
                error.add_note(
                    f"Finished work is kept in {folder}. Run the same command again to resume."
                )
            raise
        finally:
            with suppress(OSError):
                folder.rmdir()  # only if it is empty
