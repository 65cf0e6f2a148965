"""Note the modules and files that a user's code loads, so that an edit to one reruns its jobs."""

import os
import site
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from modelerror.base.errors import InputError

_SYSTEMS_OWN = "/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/run"
_CODE = ".py", ".pyc"  # which are found as modules


@dataclass
class Loaded:
    modules: set[str] = field(default_factory=set)
    files: set[Path] = field(default_factory=set)


by_module: defaultdict[str, Loaded] = defaultdict(Loaded)
_watches: list[dict[Path, bool]] = []  # each file that was opened, and whether it was written


@contextmanager
def watching(module: str) -> Iterator[None]:
    """What is imported or read meanwhile belongs to `module`. What it also writes is a cache."""
    if module.startswith("modelerror."):
        yield
        return
    _listen()
    before, opened = set(sys.modules), dict[Path, bool]()
    _watches.append(opened)
    try:
        yield
    finally:
        _watches.pop()
    by_module[module].modules |= set(sys.modules) - before
    by_module[module].files |= {path for path in opened if not opened[path] and _is_data(path)}


@cache
def _listen() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if _watches and event == "open" and isinstance(arguments[0], str | bytes | os.PathLike):
        path, writes = Path(os.path.abspath(os.fsdecode(arguments[0]))), os.O_WRONLY | os.O_RDWR
        _watches[-1][path] = _watches[-1].get(path, False) or bool(arguments[2] & writes)


def _is_data(path: Path) -> bool:
    inside = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    is_cache = any(part.startswith(".") or part == "__pycache__" for part in inside.parts)
    return path.suffix not in _CODE and not is_cache and not is_library(path) and path.is_file()


def is_library(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _libraries())


@cache
def _libraries() -> list[str]:
    python = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    ours = str(Path(__file__).parents[1])
    return [*python, *site.getsitepackages(), site.getusersitepackages(), ours, *_SYSTEMS_OWN]


def note_named(module: str, value: Any) -> None:
    """The files that a parameter names. Compiled readers, like NetCDF's, open them unseen."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            note_named(module, item)
    elif isinstance(value, str) and os.path.isfile(os.path.expanduser(value)):
        by_module[module].files.add(Path(value).expanduser().absolute())
    elif isinstance(value, str) and value.rstrip("/").endswith(".zarr"):
        by_module[module].files.update(_within(Path(value).expanduser().absolute()))


def note_declared(module: str, owner: Any) -> None:
    """The files and folders in the attribute `data_files` of a user's class or its instance."""
    declared = getattr(owner, "data_files", ())
    if isinstance(declared, str | os.PathLike):
        declared = [declared]
    for name in declared if isinstance(declared, Iterable) else ():
        if not isinstance(name, str | os.PathLike) or not os.path.exists(name):
            raise InputError(f"data_files names {name!r}, which is no file or folder")
        by_module[module].files.update(_within(Path(name).absolute()))


def _within(path: Path) -> list[Path]:
    return [path] if path.is_file() else [file for file in path.rglob("*") if file.is_file()]
