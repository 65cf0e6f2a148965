"""Write a file so that it appears whole or not at all."""

import hashlib
import os
import re
import secrets
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from modelerror.base.errors import InputError

FilePath = str | os.PathLike[str]
FIGURE_SUFFIXES = (".png", ".pdf", ".svg")  # the formats that a user may ask for

_ABANDONED_SECONDS = 7 * 86400  # after this long untouched, another machine's file is abandoned


@contextmanager
def atomic_write(path: FilePath) -> Iterator[Path]:
    """Yield a name to write to, and move it to `path` once it is safely on disk.

    Each writer has its own name, since a scheduler can run one job twice at once. A reader that
    holds the old file keeps it.
    """
    path = Path(path)
    start = f".partial.{_digest(path.name)}"
    partial = path.with_name(
        f"{start}.{_machine()}.{os.getpid()}.{secrets.token_hex(4)}{path.suffix[:9]}"
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for leftover in filter(_is_abandoned, path.parent.glob(f"{start}.*")):
            _remove(leftover)
        yield partial
        for each in [*partial.rglob("*"), partial] if partial.is_dir() else [partial]:
            _sync(each)
        os.replace(partial, path)
        with suppress(OSError):  # not every file system syncs a folder
            _sync(path.parent)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. If the disk is full, free some "
            "space and run the same command again"
        ) from None
    finally:
        _remove(partial)


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:12]


@cache
def _machine() -> str:
    """Return a name for the processes whose ids we can look up.

    The host name is not enough, since containers share it.
    """
    marks = [socket.gethostname()]
    with suppress(OSError):
        marks += [
            os.readlink("/proc/self/ns/pid"),
            Path("/proc/sys/kernel/random/boot_id").read_text(),
        ]
    return _digest(" ".join(marks))


def _is_abandoned(partial: Path) -> bool:
    match = re.match(r"\.partial\.\w+\.(\w+)\.(\d+)\.", partial.name)
    try:
        if match and match[1] == _machine() and os.name == "posix":
            os.kill(int(match[2]), 0)
            return False
        return time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS
    except ProcessLookupError:
        return True
    except OSError:
        return False


def _remove(path: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def _sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def writable(folder: Path) -> bool:
    """Tell whether files can be made in `folder`, which is created if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def write_text(path: FilePath, text: str) -> None:
    with atomic_write(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
