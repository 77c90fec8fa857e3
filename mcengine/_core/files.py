"""Writing a file so that a reader meets the old one or the new one, whole."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

type PathLike = str | os.PathLike[str]

HDF5 = b"\x89HDF\r\n\x1a\n"
_DATA = (HDF5, b"CDF\x01", b"CDF\x02", b"CDF\x05")


def check_writable(path: PathLike) -> Path:
    """Refuse, before the work, a path for text or a picture that is unfit or that holds data."""
    target = check_replaceable(path)
    if target.is_file() and os.access(target, os.R_OK):
        with target.open("rb") as file:
            if file.read(len(HDF5)).startswith(_DATA):
                raise ValueError(
                    f"{path} is an HDF5 or NetCDF file; delete it, or use another path"
                )
    return target


def check_replaceable(path: PathLike) -> Path:
    """Refuse a path that cannot be written."""
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"path must be a file name, not {path!r}")
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is read-only")
    # The mode is asked as well, since root may write anything.
    if target.is_file() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise ValueError(f"cannot write {path}: it is read-only")
    return target


def sync_folder(folder: Path) -> None:
    """Make a rename in the folder survive a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_atomically(
    path: Path, parts: Iterable[bytes | memoryview], folder: Path | None = None
) -> None:
    """Write beside the target, or in ``folder`` on the same disk, and then move into place."""
    if path.exists() and not path.is_file():  # a pipe or a device is written to, never replaced
        path.write_bytes(b"".join(parts))
        return
    temporary = (folder or path.parent) / f".{path.name}.{os.urandom(6).hex()}.part"
    try:
        with temporary.open("wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
