"""Statistics on the command line: by name, as FILE.py:NAME, and ``mcengine list``."""

import re
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from .._core import checks
from .._report.report import printable
from .._statistics.catalogue import BUILT_IN
from .._statistics.definition import Definition
from .._statistics.public import Statistic, as_statistic


def names_code(word: str) -> bool:
    """Say whether a word is FILE.py:NAME."""
    return re.fullmatch(r".+\.py:\w*", word) is not None


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Run a file from its source, since Python's byte code can miss a quick edit."""
    # Its neighbours can be imported, but a signal.py among them must not hide Python's own.
    libraries = (i for i, entry in enumerate(sys.path) if entry.endswith("-packages"))
    sys.path.insert(next(libraries, len(sys.path)), str(path.parent))
    # It takes the name that an import would give it, which Numba's cache records, if that is free.
    name = path.stem
    found = find_spec(name) if name.isidentifier() and name not in sys.modules else None
    module = ModuleType(name if found and found.origin == str(path) else f"{name}_from_a_file")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:
        raise ValueError(f"{path.name} raised {type(error).__name__}: {error}") from error
    return module


def load(word: str) -> Any:
    """Return the Statistic that FILE.py:NAME names. Nothing else ever loads a user's code."""
    if word.endswith(".py"):
        raise ValueError(f"name the statistic in the file, as {word}:NAME")
    if not names_code(word):
        return word
    file, _, name = word.rpartition(":")
    path = Path(file).expanduser().resolve()
    module = _run_file(path, path.read_bytes())
    defined = [
        key
        for key, value in vars(module).items()
        if isinstance(value, Statistic)
        or (callable(value) and key == name)
        or getattr(value, "__module__", None) == module.__name__
    ]
    checks.known_names(f"statistic of {file},", [name], defined)
    return as_statistic(getattr(module, name), {})


def with_estimated(statistic: Definition, options: dict[str, Any]) -> dict[str, Any]:
    """Put None for the word "estimated", where it is given for the null's unknown parameter."""
    unknown = statistic.null.unknown
    names = ["d"] if unknown is None else ["d", unknown.name]
    return options | {name: None for name in names if options.get(name) == "estimated"}


def list_statistics() -> None:
    """Print each built-in statistic with its question and its null."""
    rows = [
        (name.replace("_", "-"), each.question, each.hypothesis) for name, each in BUILT_IN.items()
    ]
    rows.insert(0, ("Statistic", "Question", "Null"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(printable("  ".join(map(str.ljust, row, widths, strict=True))).rstrip())
