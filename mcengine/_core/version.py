"""The release, and a fingerprint of the code that decides a table's bits."""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path

import mcengine_kernels

__version__ = "0.1.0"

#: The folders whose code has no part in a simulation.
_AROUND = ("_cli", "_files", "_report", "_series")


@cache
def code_digest() -> str:
    """Hash the kernels and every module that takes part in a simulation."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(mcengine_kernels.source_digest().encode())
    for file in sorted(package.glob("_*/**/*.py"), key=Path.as_posix):
        if file.relative_to(package).parts[0] not in _AROUND:
            digest.update(file.read_text(encoding="utf-8").encode())  # whatever its line ends
    return digest.hexdigest()


def library_versions() -> dict[str, str]:
    """Return the versions of the libraries whose arithmetic decides a table's bits."""
    return {name: import_module(name).__version__ for name in ("numpy", "scipy", "numba")}
