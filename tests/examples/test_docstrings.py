"""Each public name is described in the NumPy style, and its example runs."""

import doctest
import inspect
import re

import pytest

import modelerror
from modelerror.base import protocols

FUNCTIONS = [name for name in modelerror.__all__ if name != "InputError"]
PUBLIC = {name: getattr(modelerror, name) for name in modelerror.__all__}
PUBLIC |= {name: getattr(protocols, name) for name in ("System", "Operator", "Treatment")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_has_one_entry(name):
    text = inspect.getdoc(PUBLIC[name])
    parameters = text[text.index("Parameters\n---") : text.index("Returns\n---")]
    entries = re.findall(r"(?m)^\**([a-z][\w, ]*?)(?: : .*)?$", parameters)
    assert sorted(", ".join(entries).split(", ")) == sorted(
        inspect.signature(PUBLIC[name]).parameters
    )


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_prints_what_it_says(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
