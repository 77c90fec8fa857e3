"""Describes the public interface, for a release's record and for the test against it."""

import contextlib
import dataclasses
import inspect
import io
import re

import mcengine as mc
from mcengine._cli import main

PROTOCOLS = ("__call__", "__add__", "__len__", "__iter__", "__getitem__", "__array__")


def parameters(function):
    """List each parameter as "name KIND default"."""
    listed = []
    for each in inspect.signature(function).parameters.values():
        default = "" if each.default is each.empty else f" {each.default!r}"
        if each.name != "self":
            listed.append(f"{each.name} {each.kind.name}{default}")
    return listed


def members(cls):
    """Map a class's public attributes to their parameters, or to None if they are not methods."""
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    names = [name for name in (*fields, *dir(cls)) if name[0] != "_" or name in PROTOCOLS]
    found = {name: getattr(cls, name, None) for name in names}
    return {name: parameters(f) if inspect.isfunction(f) else None for name, f in found.items()}


def _help(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([*arguments, "--help"])
    return out.getvalue()


def commands():
    """Map each command to its flags."""
    names = re.findall(r"^    ([a-z]+)\b", _help(), re.MULTILINE)
    flags = r"(?:^  |, )(--?[a-z][a-z-]*)"
    return {name: sorted(set(re.findall(flags, _help(name), re.MULTILINE))) for name in names}


def describe():
    """Return the whole interface. Results and tables are made by functions, not by users."""
    public = {name: getattr(mc, name) for name in mc.__all__}
    classes = {name: each for name, each in public.items() if inspect.isclass(each)}
    made = {"Table", "Result", "RejectionRate", "BreakEstimate", "Segmentation", "StarFit"}
    made |= {"Comparison", "Diagnosis", "MemoryRegimes", "ResponseSurface", "Screen"}
    return {
        "calls": {name: parameters(each) for name, each in public.items() if name not in made},
        "classes": {name: members(each) for name, each in classes.items()},
        "commands": commands(),
    }
