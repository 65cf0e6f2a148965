"""Note the modules and files that a user's code loads, so that an edit to one reruns its jobs."""

import glob
import os
import shutil
import site
import sys
import sysconfig
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from modelerror.base.errors import InputError

_SYSTEMS_OWN = "/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/run"
_SYSTEMS_TOOLS = "/bin", "/sbin", "/usr/bin", "/usr/sbin", "/lib", "/lib64", "/usr/lib64"
_CODE = ".py", ".pyc"  # which are found as modules


@dataclass
class Loaded:
    modules: set[str] = field(default_factory=set)
    files: set[Path] = field(default_factory=set)
    words: set[str] = field(default_factory=set)  # its parameters' texts
    declares: bool = False  # whether it has `data_files`
    began: float = field(default_factory=time.time)

    def wrote(self, path: Path) -> bool:
        try:
            return self.began <= path.stat().st_mtime <= time.time()
        except OSError:  # a scratch file that another job has just removed
            return True


by_module: defaultdict[str, Loaded] = defaultdict(Loaded)
_watches: list[dict[Path, bool]] = []  # each file that was opened, and whether it was written


@contextmanager
def watching(module: str) -> Iterator[None]:
    """Note what is imported or read meanwhile as belonging to `module`.

    A file that is also written is taken for a cache, and left out.
    """
    if module.startswith("modelerror."):
        yield
        return
    _listen()
    loaded, before, opened = by_module[module], set(sys.modules), dict[Path, bool]()
    _watches.append(opened)
    try:
        yield
    finally:
        _watches.pop()
    loaded.modules |= set(sys.modules) - before
    loaded.files |= {path for path in opened if not opened[path] and _is_data(path)}


@cache
def _listen() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watches:
        return
    if event == "open" and isinstance(arguments[0], str | bytes | os.PathLike):
        _note_use(arguments[0], written=bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)))
    elif event == "ctypes.dlopen" and arguments[0]:
        searched = os.environ.get("LD_LIBRARY_PATH", ".")
        if library := shutil.which(os.fsdecode(arguments[0]), os.R_OK, searched):
            _note_use(library)
    elif event == "subprocess.Popen":
        _note_programs(arguments[1], folder=arguments[2] or ".")
    elif event == "os.system":
        _note_programs(arguments[:1], folder=".")


def _note_use(name: Any, written: bool = False) -> None:
    path = Path(os.path.abspath(os.fsdecode(name)))
    _watches[-1][path] = _watches[-1].get(path, False) or written


def _note_programs(command: Iterable[Any], folder: Any) -> None:
    """Note each word of a command that names a program, as in `mpirun ./model` or a shell line."""
    for argument in map(os.fsdecode, command):
        for word in [argument, *argument.split()]:
            name = os.path.join(os.fsdecode(folder), word) if os.sep in word else word
            if program := shutil.which(name):
                _note_use(program)


def _is_data(path: Path) -> bool:
    inside = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    is_cache = any(part.startswith(".") or part == "__pycache__" for part in inside.parts)
    return path.suffix not in _CODE and not is_cache and not is_library(path) and path.is_file()


def is_library(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _libraries())


@cache
def _libraries() -> list[str]:
    python = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    python += [*site.getsitepackages(), site.getusersitepackages()]
    python += [sys.executable, os.path.join(sys.prefix, "lib")]
    return [*python, str(Path(__file__).parents[1]), *_SYSTEMS_OWN, *_SYSTEMS_TOOLS]


def expanded(word: str) -> str:
    return os.path.expanduser(os.path.expandvars(word))


def note_named(module: str, value: Any) -> None:
    """Note the files that a parameter names. Compiled readers, like NetCDF's, open them unseen."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            note_named(module, item)
    elif isinstance(value, str):
        by_module[module].words.add(value)
        name = expanded(value)
        is_pattern = bool(os.path.splitext(name)[1])  # a bare * may mean anything
        matches = glob.glob(name, recursive=True) if is_pattern else []
        for match in [name, *matches]:
            if os.path.isfile(match) or match.rstrip("/").endswith(".zarr"):
                by_module[module].files.update(_files_within(Path(match).absolute()))


def warn_of_unseen_folders(module: str) -> None:
    """Warn of a folder that a parameter names, but of which no file is watched.

    It may be a huge archive or a scratch space, so only its owner can say what counts.
    """
    loaded = by_module[module]
    if loaded.declares or module.startswith("modelerror."):
        return
    for word in sorted(loaded.words):
        folder = expanded(word)
        is_read = any(path.is_relative_to(os.path.abspath(folder)) for path in loaded.files)
        if os.path.isdir(folder) and not is_read:
            warnings.warn(
                f"a parameter of {module} names the folder {word!r}, where an edit may go "
                "unnoticed. List the inputs in the class's data_files, which may be empty",
                stacklevel=2,
            )


def note_declared(module: str, owner: Any) -> None:
    """Note the files and folders in `data_files` of a user's class or its instance."""
    by_module[module].declares |= hasattr(owner, "data_files")
    declared = getattr(owner, "data_files", ())
    if isinstance(declared, str | os.PathLike):
        declared = [declared]
    for name in declared if isinstance(declared, Iterable) else ():
        if not isinstance(name, str | os.PathLike) or not os.path.exists(name):
            raise InputError(f"data_files names {name!r}, which is no file or folder")
        by_module[module].files.update(_files_within(Path(name).absolute()))


def _files_within(path: Path) -> list[Path]:
    return [path] if path.is_file() else [file for file in path.rglob("*") if file.is_file()]
