"""Judge a file by its content, since unzip, `cp -p` and rsync keep an old modification time."""

import hashlib
from contextlib import suppress
from pathlib import Path

from modelerror.base.files import write_text

_LARGE = 2_000_000  # bytes
_NOTES = Path(".snakemake/digests")


def content_digest(path: Path) -> str | None:
    """Return the file's SHA-256, or None if it cannot be read.

    A large file is read only if its status has changed. That includes the time of the last change
    of status, which no copy can set.
    """
    try:
        status = path.stat()
        if status.st_size < _LARGE or not _NOTES.parent.is_dir():
            return _read_digest(path)
        stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} "
        note = _NOTES / hashlib.sha256(bytes(path.absolute())).hexdigest()
        if note.exists() and (noted := note.read_text(encoding="utf-8")).startswith(stamp):
            return noted.removeprefix(stamp)
        digest = _read_digest(path)
    except OSError:  # such as a scratch file that has gone
        return None
    with suppress(OSError):
        write_text(note, stamp + digest)
    return digest


def _read_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
