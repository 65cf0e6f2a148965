"""Import a user's class, call their code, and check what it returns."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modelerror.base import loaded
from modelerror.base.errors import InputError


def module_of(path: str) -> str:
    return path.rpartition(":" if ":" in path else ".")[0]


def import_class(path: str) -> type:
    """Import the class at `package.module:Class`. The working folder is searched first."""
    module = module_of(path)
    try:
        with _working_folder_first(module), loaded.watching(module):
            return getattr(importlib.import_module(module), path[len(module) + 1 :])
    except Exception as error:  # the user's module may raise anything
        raise InputError(f"cannot import {path!r}, read as module:Class: {error}") from None


@contextmanager
def _working_folder_first(module: str) -> Iterator[None]:
    """Search the working folder first, and afterwards last, where it hides no other module.

    It cannot be dropped, because the user's code may import a neighbouring file only when it runs.
    """
    if module in sys.modules or module.startswith("modelerror."):
        yield
        return
    folder = os.getcwd()
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)


def names_argument(function: Callable[..., Any], name: str) -> bool:
    try:
        argument = inspect.signature(function).parameters.get(name)
    except (TypeError, ValueError):  # compiled code may show no signature
        return False
    if argument is None:
        return False
    return argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)


def call_users_code(
    function: Callable[..., Any], source: str, *arguments: Any, **keywords: Any
) -> Any:
    """Return what a user's function returns. Any fault in it becomes an InputError."""
    try:
        return function(*arguments, **keywords)
    except InputError:
        raise
    except Exception as error:  # the user's code may raise anything
        shapes = "".join(f" on shape {a.shape}" for a in arguments if isinstance(a, np.ndarray))
        raise InputError(f"{source} failed{shapes}: {type(error).__name__}: {error}") from error


def checked_array(result: Any, shape: tuple[int, ...], source: str) -> NDArray[Any]:
    """Return a private, contiguous copy of what a user's function returned."""
    if np.shape(result) != shape:
        got = "None" if result is None else f"shape {np.shape(result)}"
        raise InputError(f"{source} returned {got}; it must return an array of shape {shape}")
    if np.iscomplexobj(result):
        raise InputError(f"{source} returned complex numbers; it must return real ones")
    return np.array(result, dtype=float, order="C")
