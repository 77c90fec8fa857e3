"""Passing a local worker's result to its parent.

All workers answer through one pipe. If one is killed halfway through a long message, the parent
waits for the rest of it for ever. So a long result goes by a file, and the pipe takes its name.
"""

import pickle
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

#: A message of this many bytes, with what loky wraps it in, enters a pipe in one piece.
_LONGEST_MESSAGE = 2048
#: In a worker, the folder of its latest task.
_in_use: list[Path] = []


@contextmanager
def result_folder() -> Iterator[Path | None]:
    """Yield a private folder for the results of a run, or None if none can be made."""
    folder = None
    with suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="mcengine-"))
    try:
        yield folder
    finally:
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)


def run_and_hand_over(task: Callable[[], Any], folder: Path | None) -> bytes | Path:
    """Run a task in a worker. Return its pickled result, or the file that holds that."""
    import cloudpickle

    _in_use[:] = [] if folder is None else [folder]
    data: bytes = cloudpickle.dumps(task())
    if folder is None or len(data) <= _LONGEST_MESSAGE:
        return data
    file = folder / uuid.uuid4().hex
    try:
        file.write_bytes(data)
    except OSError:  # the pipe still serves when the disk is full
        file.unlink(missing_ok=True)
        return data
    return file


def take_over(handed: bytes | Path) -> Any:
    """Return the result that a worker handed over."""
    if isinstance(handed, bytes):
        return pickle.loads(handed)
    data = handed.read_bytes()
    handed.unlink()
    return pickle.loads(data)


def remove_abandoned_results() -> None:
    """Clear up, in a worker whose parent was killed."""
    for folder in _in_use:
        shutil.rmtree(folder, ignore_errors=True)
