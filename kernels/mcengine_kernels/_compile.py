"""How kernels are compiled, and where their machine code is kept."""

import gc
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from . import LANES
from ._pipeline import LEAN_PIPELINE

# Only fused multiply-adds: the other fast-math flags would lose NaN or reorder sums.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
_FILLING_OPTIONS = {**_OPTIONS, "_nrt": False, "pipeline_class": LEAN_PIPELINE}
_UNWRAPPED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_KERNELS: set[Callable[..., Any]] = set()
_FILLING: set[Callable[..., Any]] = set()


if cast(Any, numba.config).DISABLE_JIT:
    raise RuntimeError(
        "mcengine's kernels use vector instructions and cannot run uncompiled, so unset "
        "NUMBA_DISABLE_JIT; to debug a Numba function of your own, pass its .py_func"
    )


@cache
def _sources(file: Path) -> frozenset[Path]:
    """Return a file of kernels, and all that it imports from this package."""
    names = re.findall(r"^from \.(\w*) import ([\w, ]*)", file.read_text("utf-8"), re.MULTILINE)
    sources = {file}
    for module, imported in names:
        for name in [module] if module else imported.split(", "):
            other = file.with_name(f"{name}.py")
            if other.exists():
                sources |= _sources(other)
    return frozenset(sources)


@cache
def _cache_folder(file: Path) -> Path | None:
    """Return a writable folder named after a file's source and its helpers', or None.

    Numba notices an edit to a kernel's own file, but not to a helper in another one.
    """
    source = b"".join(each.read_bytes() for each in sorted(_sources(file)))
    name = hashlib.sha256(source + f"{numba.__version__} {LANES}".encode()).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in (os.environ.get("NUMBA_CACHE_DIR"), file.parent / "__pycache__", home):
        if base and not str(base).startswith("~"):
            folder = Path(base, "mcengine", name)
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _folder_of(function: Callable[..., Any]) -> Path | None:
    return _cache_folder(Path(function.__code__.co_filename))


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, made to heal itself and to serve two first runs at once."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Skip the imports that only compiling needs, a third of a short command's time."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save in turn, since two first runs could give two signatures one file."""
        from filelock import FileLock

        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # some file systems have no locks
                held.enter_context(FileLock(Path(self.cache_path, "lock"), timeout=1))
            try:
                super().save_overload(signature, compiled)
            except Exception as error:  # a full disk or a damaged index costs only a compilation
                reason = getattr(error, "strerror", None) or error
                _WATCHER.report_not_cached(f"cannot write to {self.cache_path}: {reason}")


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    dispatcher = numba.njit(no_cfunc_wrapper=True, **_options(function))(function)
    folder = _folder_of(function)
    _KERNELS.add(function)
    if folder is not None:
        config: Any = numba.config
        previous = config.CACHE_DIR
        config.CACHE_DIR = str(folder)
        try:
            vars(dispatcher)["_cache"] = _Cache(function)  # Numba has no public way to set one
        finally:
            config.CACHE_DIR = previous
    return cast(F, dispatcher)


def helper[F: Callable[..., Any]](function: F) -> F:
    """Compile a function without caching it. Python can call it, unless it only ``fills``."""
    options = _UNWRAPPED if function in _FILLING else {"no_cfunc_wrapper": True}
    return cast(F, numba.njit(**options, **_options(function))(function))


def inline[F: Callable[..., Any]](function: F) -> F:
    """Compile a small helper into its callers, so that lanes stay in registers."""
    return cast(F, numba.njit(forceinline=True, **_UNWRAPPED, **_FILLING_OPTIONS)(function))


def fills[F: Callable[..., Any]](function: F) -> F:
    """Mark a kernel or a helper that neither makes nor returns an array.

    It then counts no references, and compiles much faster.
    """
    _FILLING.add(function)
    return function


def _options(function: Callable[..., Any]) -> dict[str, Any]:
    return _FILLING_OPTIONS if function in _FILLING else _OPTIONS


class _Watcher(event.Listener):  # type: ignore[misc]
    """Explain the pause of a first run, once, and shorten it by collecting no garbage meanwhile."""

    announced = False
    warned = False
    paused = False

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if function not in _KERNELS:
            return
        self.paused = self.paused or gc.isenabled()
        gc.disable()
        if not self.announced:
            self.announced = True
            _tell("compiling kernels for their first use")
        if _folder_of(function) is None:
            self.report_not_cached("no folder to cache in")

    def on_end(self, ended: Any) -> None:
        if self.paused and ended.data["dispatcher"].py_func in _KERNELS:
            self.paused = False
            gc.enable()

    def report_not_cached(self, reason: str) -> None:
        """Say, once, why the next run will pause again."""
        if not self.warned:
            self.warned = True
            _tell(
                f"the next run must compile the kernels again ({reason}); "
                "set NUMBA_CACHE_DIR to a folder that can hold them"
            )


def _tell(message: str) -> None:
    print(f"mcengine: {message}", file=sys.stderr, flush=True)


_WATCHER = _Watcher()
event.register("numba:compile", _WATCHER)
