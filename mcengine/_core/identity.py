"""What a user's function or object is: its code, and every value that the code can reach.

Comments, docstrings, line numbers and file names do not count. The user's own modules count by
their contents, and an installed library by its version and the functions that are named.
"""

import dis
import hashlib
import re
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from importlib.util import find_spec
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_WRAPPERS = dict.fromkeys(("_lru_cache_wrapper", "staticmethod", "classmethod"), "__wrapped__")
_WRAPPERS |= {"cached_property": "func"}
#: Python makes these to evaluate annotations. They reach a class's line number and its docstring.
_ANNOTATORS = ("__annotate__", "__annotate_func__")
_STANDARD = sysconfig.get_path("stdlib")
#: These count by name alone: a new version moves no law, and is checked wherever bits matter.
_STABLE = {"mcengine", "mcengine_kernels", "numba", "numpy", "scipy", *sys.stdlib_module_names}
_MOST_PARTS = 1_000_000


@dataclass(frozen=True)
class Digest:
    """A hash of some values."""

    text: str
    #: False if a part could not be read, so that equal texts prove nothing.
    whole: bool
    #: The user's own modules that were met, and those of them that a function imports as it runs.
    modules: frozenset[str]
    imported: frozenset[str]
    #: Whether a part is found by its name as the code runs, so that a pickle would not carry it.
    by_name: bool
    #: Whether one of our statistics was met, as when a user's function calls another.
    holds_statistic: bool


def digest(*values: Any) -> Digest:
    """Hash the values, and all that they lead to."""
    walk = _Walk()
    try:
        walk.add(values)
    except RecursionError:
        walk.whole = False
    modules = frozenset(walk.own), frozenset(walk.imported)
    return Digest(walk.hash.hexdigest(), walk.whole, *modules, walk.by_name, walk.holds_statistic)


def is_installed(name: Any) -> bool:
    """Say whether a module comes with Python or a library, and so is not being edited."""
    module = sys.modules.get(name) if isinstance(name, str) and name != "__main__" else None
    if module is None:
        return False
    if name.split(".")[0] in ("mcengine", "mcengine_kernels") or name in sys.builtin_module_names:
        return True
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
    return _is_library(file)


def _is_library(file: str) -> bool:
    installed = re.search(r"[\\/](site|dist)-packages[\\/]|\.(so|pyd)$", file)
    return bool(installed) or file.startswith(_STANDARD)


def _import_own(steps: list[dis.Instruction], namespace: dict[str, Any]) -> None:
    """Import the user's modules that a function would, so that they are read and sent with it."""
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(Exception):  # the run will say what is wrong, if it gets that far
                top = step.argval.split(".")[0]
                spec = None if level.argval or is_installed(top) else find_spec(top)
                if level.argval or (spec and not _is_library(spec.origin or "")):
                    __import__(step.argval, namespace, None, names.argval, level.argval)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _contents(namespace: Any) -> dict[str, Any]:
    """Return what a module or a class defines, without Python's own bookkeeping."""
    return {
        name: value
        for name, value in sorted(vars(namespace).items())
        if name not in _ANNOTATORS
        and (isinstance(value, FunctionType) or not name.startswith(("__", "_abc_")))
    }


class _Walk:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.whole = True
        self.by_name = False
        self.holds_statistic = False
        self.own: set[str] = set()
        self.imported: set[str] = set()
        self._seen: dict[int, tuple[int, Any]] = {}  # holding a value keeps its id from reuse

    def add(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self.hash.update(f"{hex(value) if type(value) is int else value!r},".encode())
        elif type(value) is tuple:
            self.hash.update(f"({len(value)}".encode())
            for part in value:
                self.add(part)
        elif id(value) in self._seen:
            self.hash.update(f"@{self._seen[id(value)][0]}".encode())
        elif len(self._seen) > _MOST_PARTS:
            self.whole = False
        else:
            self._seen[id(value)] = len(self._seen), value
            try:
                parts = self._parts(value)
            except Exception:  # an open file, say: it has no value to read
                parts = ()
                self.whole = False
            self.add((type(value).__name__, *parts))

    def _parts(self, value: Any) -> tuple[Any, ...]:
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if type(value) in (list, dict, MappingProxyType):
            return tuple(value if type(value) is list else value.items())
        if isinstance(value, (set, frozenset)):
            return tuple(sorted(value, key=lambda member: digest(member).text))
        if isinstance(value, CodeType):
            # Instructions carry their constants, and so leave out a docstring, which none loads.
            listed = [step for step in dis.get_instructions(value) if step.opname != "NOP"]
            steps = (
                (step.opname, step.argval, 0 if step.opcode in dis.hasconst else step.arg)
                for step in listed
                if step.arg is not None
            )
            return (value.co_code[::2], value.co_argcount, *steps)
        if isinstance(value, (ModuleType, type, FunctionType)):
            return self._definition(value)
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, _LOCKS) or type(value).__name__.endswith("_descriptor"):
            return ()
        if is_installed(type(value).__module__):
            if hasattr(type(value), "__identity__"):  # one of ours, which hides how it is built
                self.holds_statistic = True
                return tuple(value.__identity__())
            if is_dataclass(value):  # its other attributes are caches
                return type(value), *(getattr(value, field.name) for field in fields(value))
            if hasattr(value, "py_func"):  # under Numba
                return value.py_func, repr(sorted(getattr(value, "targetoptions", {}).items()))
            if name := _WRAPPERS.get(type(value).__name__):
                return (getattr(value, name),)
        if hasattr(value, "__func__"):  # a bound method
            return value.__func__, value.__self__
        reduced = value.__name__ if isinstance(value, np.ufunc) else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            if is_installed(type(value).__module__):
                return type(value), reduced
            self.by_name = True
            return type(value), vars(value)
        return type(value), *(tuple(p) if isinstance(p, Iterator) else p for p in reduced)

    def _definition(self, value: ModuleType | type | FunctionType) -> tuple[Any, ...]:
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__
        name = getattr(value, "__qualname__", "")
        # A closure or a wrapper that a library made may hold the user's own values.
        if is_installed(home) and not getattr(value, "__closure__", None):
            if (library := home.split(".")[0]) in _STABLE:
                return library if library == "mcengine" else home, name
            version = getattr(sys.modules.get(library), "__version__", None)
            return home, name, str(version), getattr(value, "__code__", None)
        if not is_installed(home):
            self.own.add(home)
        if not isinstance(value, FunctionType):
            return getattr(value, "__bases__", ()), _contents(value)
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        named = {} if is_installed(home) else self._globals(value)
        return value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), cells, named

    def _globals(self, function: FunctionType) -> dict[str, Any]:
        """Return the globals that a function can reach, and the user's modules that it imports."""
        codes = list(_nested(function.__code__))
        space = function.__globals__
        steps = [s for c in codes for s in dis.get_instructions(c) if s.opname != "EXTENDED_ARG"]
        names = sorted({name for code in codes for name in code.co_names})
        if {s.argval for s in steps if s.opname == "LOAD_GLOBAL"} & {"globals", "eval", "exec"}:
            self.by_name = True
            names = sorted({*names, *(k for k in space if k[:2] != "__")})
        named = {name: space[name] for name in names if name in space}
        if any(step.opname == "IMPORT_NAME" for step in steps):
            _import_own(steps, space)
            words = {word for name in names for word in name.split(".")}
            for module in sorted(sys.modules):
                if module.rpartition(".")[2] in words and not is_installed(module):
                    self.imported.add(module)
                    named[f"import {module}"] = sys.modules[module]
        return named
