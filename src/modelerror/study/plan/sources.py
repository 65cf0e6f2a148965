"""Fingerprint the code and data that a task runs on, since Snakemake follows neither."""

import ast
import hashlib
import importlib.util
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from modelerror.base import loaded
from modelerror.base.digests import content_digest
from modelerror.study.plan.spelled import spelled_files

_PACKAGE = Path(__file__).parents[2]
_OUR_IMPORT = re.compile(r"from (modelerror[\w.]*) import (\([^)]*\)|.*)")
_MODULE_ENDINGS = ".py", *EXTENSION_SUFFIXES


def files_of(module: str) -> list[Path]:
    """List a module's file, all that it imports but for libraries, and the data that they name.

    For a user's module that includes whatever it was seen to load.
    """
    spec = importlib.util.find_spec(module)
    if spec is None or not spec.has_location:
        return []
    root = Path(str(spec.origin)).parents[module.count(".") + bool(spec.submodule_search_locations)]
    top, seen = module.partition(".")[0], loaded.by_module[module]
    files, pending, scanned = set(seen.files), [module, *seen.modules], set[Path]()
    while pending:
        name = pending.pop()
        roots = [root] if name.partition(".")[0] == top else []
        if top != "modelerror" and name.partition(".")[0] != "modelerror":
            roots += _users_folders()
        for path, package in _files_named(tuple(roots), name):
            if path not in scanned:
                imported, data = _scan(path, package)
                scanned.add(path)
                files.update([path, *data])
                pending.extend(imported)
    files.update(_data_spelled_in(scanned, seen))
    return sorted(files, key=lambda path: (path.name, path))


def _data_spelled_in(code: set[Path], seen: loaded.Loaded) -> list[Path]:
    words = defaultdict(set, {Path.cwd(): set(seen.words)})
    for path in code:
        if not path.is_relative_to(_PACKAGE):
            constants = (node.value for node in _nodes(path) if isinstance(node, ast.Constant))
            words[path.parent].update(value for value in constants if isinstance(value, str))
    return [path for path in spelled_files(words) if not seen.wrote(path)]


def _users_folders() -> list[Path]:
    folders = dict.fromkeys(Path(entry).absolute() for entry in [".", *sys.path])
    return [folder for folder in folders if not loaded.is_library(folder)]


@cache
def _files_named(roots: tuple[Path, ...], name: str) -> list[tuple[Path, str]]:
    """List the files that importing `name` runs, each with its package."""
    parts = name.split(".")
    for root in roots:
        base = root.joinpath(*parts)
        paths = {base.with_name(base.name + end): parts[:-1] for end in _MODULE_ENDINGS}
        if not base.is_relative_to(_PACKAGE):  # ours hold docstrings only
            for depth in range(1, len(parts) + 1):
                paths[root.joinpath(*parts[:depth], "__init__.py")] = parts[:depth]
        if present := [(path, ".".join(paths[path])) for path in paths if path.is_file()]:
            return present
    return []


@cache
def _scan(path: Path, package: str) -> tuple[list[str], list[Path]]:
    """Return what a file imports, and the files beside it that it names."""
    siblings = {other.name for other in path.parent.iterdir() if other.is_file()}
    if path.is_relative_to(_PACKAGE):
        return _scan_our_text(path, siblings)
    return _scan_syntax(path, package, siblings)


def _scan_our_text(path: Path, siblings: set[str]) -> tuple[list[str], list[Path]]:
    """Our own imports have one form. Parsing all our files would add a second to every start."""
    text, imported = path.read_text(encoding="utf-8"), []
    for module, names in _OUR_IMPORT.findall(text):
        imported += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return imported, [path.with_name(name) for name in siblings if f'"{name}"' in text]


def _scan_syntax(path: Path, package: str, siblings: set[str]) -> tuple[list[str], list[Path]]:
    imported, data = [], []
    for node in _nodes(path):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative one, guarded for use outside a package
                name = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                imported += [name, *(f"{name}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Constant) and node.value in siblings:
            data.append(path.with_name(str(node.value)))
    return imported, data


@cache
def _nodes(path: Path) -> list[ast.AST]:
    """Parse a file. One behind a guarded import may be no Python, and then has no nodes."""
    with suppress(SyntaxError, ValueError):
        return list(ast.walk(ast.parse(path.read_bytes())))
    return []


@cache
def digest(module: str) -> str:
    """Return one fingerprint for a module and all that it loads."""
    return fingerprint(files_of(module))[:16]


def fingerprint(files: Iterable[Path]) -> str:
    """Return a digest of the files that is the same in a copy of the working folder."""
    parts = [os.fsencode(_label(path)) + _content(path) for path in files if _content(path)]
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()


def _label(path: Path) -> Path:
    if path.is_relative_to(_PACKAGE) or not path.is_relative_to(Path.cwd()):
        return Path(path.name)
    return path.relative_to(Path.cwd())


@cache
def _content(path: Path) -> bytes:
    return bytes.fromhex(content_digest(path) or "")
