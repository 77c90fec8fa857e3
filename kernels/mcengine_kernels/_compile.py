"""How kernels are compiled, and where their machine code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.runtime import rtsys

from . import source_digest

F = TypeVar("F", bound=Callable[..., Any])

# Only fused multiply-adds: the other fast-math flags would lose NaN or reorder sums.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}


@cache
def _cache_folder() -> Path | None:
    """Return a writable folder named after all the kernels' source, or None.

    Numba notices an edit to a kernel's own file, but not to a helper in another one.
    """
    name = hashlib.sha256((source_digest() + numba.__version__).encode()).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in (os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).parent / "__pycache__", home):
        if base and not str(base).startswith("~"):
            folder = Path(base, "mcengine", name)
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _save_in_turn(dispatcher: Any, folder: Path) -> None:
    """Lock the cache while saving: two first runs could give two signatures one file."""
    save = dispatcher._cache.save_overload

    def locked_save(*args: Any) -> None:
        from filelock import FileLock

        # A full disk costs the next run a compilation, and this run nothing.
        with suppress(OSError), FileLock(folder / "lock", timeout=30):
            save(*args)

    dispatcher._cache.save_overload = locked_save


def _load_lightly(dispatcher: Any) -> None:
    """Load cached code without first importing all that Numba needs to compile.

    Those imports, SciPy's BLAS among them, would take a third of a short command's time.
    """
    cache = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with suppress(OSError):
            return cache._load_overload(signature, context)
        return None

    if hasattr(cache, "_load_overload"):
        cache.load_overload = load


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    folder = _cache_folder()
    if folder is None or os.environ.get("NUMBA_DISABLE_JIT") == "1":
        return helper(function)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous
    _save_in_turn(dispatcher, folder)
    _load_lightly(dispatcher)
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a small helper into its callers, so that lanes stay in registers."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # It allocates nothing, so it need not count references.
    return cast(F, numba.njit(_nrt=False, **options, **_OPTIONS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explain the pause of a first run, once."""

    announced = False

    def on_start(self, started: Any) -> None:
        ours = str(started.data["dispatcher"].py_func.__module__).startswith(f"{__package__}.")
        if ours and not self.announced:
            self.announced = True
            later = "later runs reuse them" if _cache_folder() else "no folder to cache them in"
            print(f"mcengine: compiling kernels ({later})", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
