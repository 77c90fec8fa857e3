"""The reference is that of today's docstrings, and leaves nothing out."""

import inspect
import re

import pytest

import mcengine as mc
import write_reference

PAGE = write_reference.PAGE.read_text(encoding="utf-8")
FUNCTIONS = [name for name in mc.__all__ if inspect.isfunction(getattr(mc, name))]


def test_the_page_is_current():
    is_current = write_reference.reference() == PAGE
    assert is_current, "run: python scripts/write_reference.py"


def test_every_public_name_and_statistic_has_an_entry():
    entries = re.findall(r"^### (?:class )?(.*)", PAGE, re.MULTILINE)
    assert sorted(entries) == sorted([*mc.__all__, *(f'"{name}"' for name in mc.catalogue())])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_documented(name):
    function = getattr(mc, name)
    words = set(re.findall(r"\w+", function.__doc__))
    parameters = inspect.signature(function).parameters.values()
    assert not {each.name for each in parameters if each.kind != each.VAR_KEYWORD} - words
