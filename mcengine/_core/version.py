"""The release, and a fingerprint of the code that decides a table's bits."""

import hashlib
from functools import cache
from pathlib import Path

import mcengine_kernels

__version__ = "0.1.0"

_SIMULATING = (
    *("_core", "_process", "_estimate", "_statistic"),
    *("_scheduler", "_build", "_table", "_testing"),
)


@cache
def code_digest() -> str:
    """Hash the kernels and every module that takes part in a simulation."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(mcengine_kernels.source_digest().encode())
    for name in _SIMULATING:
        for file in sorted((package / name).glob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()
