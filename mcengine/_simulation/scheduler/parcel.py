"""Sending work to other processes, so that they run the caller's code and values or none.

A pickle names an importable function, and a worker then runs whatever it imported earlier. So the
user's own modules travel by value. Each result comes back with the worker's identity of the code,
and counts only if that is the caller's.
"""

import io
import os
import pickle
import sys
import threading
from annotationlib import Format, get_annotations
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from importlib import import_module
from types import FunctionType
from typing import Any, Protocol

from ..._core.identity import digest, is_installed
from ..._statistics.identity import Identity

_THIS_IMPORT = os.urandom(16)
_PACKING = threading.Lock()  # cloudpickle's list of modules is global


class CannotTravel(ValueError):
    """Work that workers cannot run as the caller would."""


class Work(Protocol):
    """Something to run, which may hold a user's own code."""

    def own_code(self) -> tuple[Any, ...]:
        """Return the user's functions and objects."""

    def identity(self) -> Identity | None:
        """Identify them, if there are any."""


@dataclass(frozen=True)
class Parcel:
    """Pickled work. A worker opens and identifies it once, however many tasks bring it."""

    data: bytes = field(compare=False)
    sender: tuple[bytes, int]
    serial: bytes


@lru_cache(maxsize=2)
def open_parcel(parcel: Parcel) -> tuple[Any, Identity | None]:
    """Return the work and its identity, in a worker."""
    try:
        work, imported = pickle.loads(parcel.data)
    except (ImportError, AttributeError) as error:
        raise CannotTravel(
            f"a worker lacks what your function or process needs ({error}); install it there, "
            "or use jobs=1"
        ) from None
    if parcel.sender != (_THIS_IMPORT, os.getpid()):
        sys.modules.update(imported)
    return work, work.identity()


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return lru_cache(**settings)(function)


def _keep_annotations_as_text(function: FunctionType, undo: ExitStack) -> None:
    """Let a function be pickled though its annotations name what only a type checker imports."""
    try:
        get_annotations(function)
    except NameError, AttributeError:
        undo.callback(setattr, function, "__annotate__", function.__annotate__)
        function.__annotations__ = get_annotations(function, format=Format.STRING)


def _dumps(value: Any, modules: frozenset[str] = frozenset()) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            """Send a function under ``functools.cache`` too, which would otherwise be named."""
            if type(part) is type(open_parcel) and not is_installed(part.__module__):
                return _cached, (part.__wrapped__, part.cache_parameters())
            if isinstance(part, FunctionType):
                _keep_annotations_as_text(part, undo)
            return super().reducer_override(part)

    with _PACKING, ExitStack() as undo:
        # Numba pickles its functions with a copy of cloudpickle, which has its own list.
        for each in (cloudpickle, import_module("numba.cloudpickle").cloudpickle):
            for name in modules & sys.modules.keys() - each.list_registry_pickle_by_value():
                if sys.modules[name].__name__ == name:
                    each.register_pickle_by_value(sys.modules[name])
                    undo.callback(each.unregister_pickle_by_value, sys.modules[name])
        Pickler(buffer := io.BytesIO()).dump(value)
        return buffer.getvalue()


class Shipment[W: Work]:
    """The caller's side of a parcel."""

    def __init__(self, work: W) -> None:
        code = digest(*work.own_code())
        data = b""
        imported = {name: sys.modules[name] for name in code.imported}
        with suppress(Exception):  # a module may hold a lock or a file, and can then only be named
            data = b"" if code.by_name else _dumps((work, imported), code.modules)
        self.work = work
        self._by_value = bool(data)
        try:
            data = data or _dumps((work, {}))
        except Exception as error:
            raise CannotTravel(
                "the function or process cannot be sent to workers, since it holds something "
                f"that cannot be pickled ({error}); use jobs=1"
            ) from error
        self.parcel = Parcel(data, (_THIS_IMPORT, os.getpid()), os.urandom(16))

    @cached_property
    def _identity(self) -> Identity | None:
        return self.work.identity()

    def check(self, found: Identity) -> None:
        """Refuse the results of a worker whose code is not the caller's."""
        ours = self._identity or found
        same_code = self._by_value or ours.code.text == found.code.text
        if not (same_code and ours.behaves_as(found.trials)):
            raise CannotTravel(
                "your function or process is not the same in a worker as it is here: it may read "
                "a file or a setting that differs there, a module that cannot be pickled, or a "
                "constant that changed after Numba compiled it; restart Python, or use jobs=1"
            )
