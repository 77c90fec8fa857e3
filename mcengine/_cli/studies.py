"""``mcengine simulate`` and ``mcengine power``."""

import re
import sys
from collections.abc import Iterator
from typing import Any

from .._core import checks
from .._core.axes import parse_scalar
from .._core.files import check_writable, write_atomically
from .._core.layout import Array
from .._inference.studies.rejection import rejection_rate
from .._processes.parse import PARTS, read_process
from .._report.formats import FORMATS, write_as
from .printing import Picture, print_document, print_json, tell, warn_unused
from .statistics import load

#: About 2 GB of text.
_MAX_VALUES = 100_000_000


def _lines(paths: Array) -> Iterator[str]:
    names = ["x"] if len(paths) == 1 else [f"x{i}" for i in range(1, len(paths) + 1)]
    yield ",".join(["t", *names]) + "\n"
    for t, values in enumerate(paths.T, 1):
        yield f"{t},{','.join(map(repr, values.tolist()))}\n"


def simulate(
    process: str, n: Any, size: Any = 1, seed: Any = 1, output_file: str | None = None
) -> None:
    """Write paths, one a column."""
    n = checks.whole("n", n, 1)
    size = checks.whole("size", size, 1)
    checks.whole("n × size", n * size, 1, _MAX_VALUES)
    target = None if output_file is None else check_writable(output_file)
    law = read_process(process)
    lines = _lines(law.sample(n, size, checks.whole("seed", seed, 0)))
    if target:
        write_atomically(target, map(str.encode, lines))
    else:
        sys.stdout.writelines(lines)
    tell(f"Drew {size:,} series of {n:,} values from {law!r}, seed {seed}")


def _is_list(value: Any) -> bool:
    return isinstance(value, str) and ("," in value or ":" in value)


def _processes(words: list[str]) -> Any:
    """Return the processes as text, or the class that a bare name stands for."""
    if len(words) > 1:
        return words
    if not words[0].isidentifier():
        return words[0]
    checks.known_names("process", words, PARTS)
    return PARTS[words[0]]


def _named_null(value: Any) -> Any:
    """Read c=0,ma=0.5 as a dict. Anything else is a process, or a value for a user's option."""
    if not isinstance(value, str) or not re.match(r"\s*[\w-]+\s*=", value):
        return value
    named = {}
    for pair in value.split(","):
        name, equals, text = pair.partition("=")
        if not equals:
            raise ValueError(f"write --size-adjusted as c=0, or as c=0,ma=0.5; not {value!r}")
        named[name.strip().replace("-", "_")] = parse_scalar(text.strip())
    return named


def power(
    family: str,
    process: list[str],
    n: Any = None,
    output_file: str | None = None,
    format: str | None = None,
    plot: str | None = None,
    along: str | None = None,
    json: bool = False,
    **options: Any,
) -> None:
    """Run a study and print its rates."""
    form = checks.one_of("format", "text" if format is None else format, FORMATS)
    warn_unused("--json was given", format=json and format)
    warn_unused("there is no --plot", along=not plot and along)
    tests = [load(word) for word in family.split(",")]
    if n is None:
        raise ValueError("n is required: give the length of the series, or a list of lengths")
    picture = Picture(plot) if plot else None
    processes = _processes(process)
    null = _named_null(options.pop("size_adjusted", None))
    if picture and len(process) == 1 and not any(map(_is_list, [family, n, *options.values()])):
        raise ValueError("a picture needs several processes, or a list of values on some axis")
    study = rejection_rate(
        tests if tests[1:] else tests[0],
        processes,
        n=n,
        path=output_file,
        size_adjusted=null,
        **options,
    )
    if json:
        print_json(study.to_dict())
    else:
        print_document(write_as(study, form), form)
    if picture:
        picture.save(study.plot(along and along.replace("-", "_")))
