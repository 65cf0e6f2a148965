"""Fetch one catchment's file from its public address."""

import hashlib
import http.client
import time
import urllib.error
import urllib.request
from email.utils import parsedate_to_datetime
from pathlib import Path

from modelerror.base.errors import InputError
from modelerror.base.files import atomic_write
from modelerror.study.jobs.script import run

_TIMEOUT_SECONDS, _MOST_BYTES = 30, 50_000_000
_BUSY = (429, 503)  # the statuses that ask for another try
_TRIES, _LONGEST_WAIT_SECONDS = 5, 300


def download(address: str, sha256: str | None, output: list[Path]) -> None:
    try:
        content = _fetch_patiently(address)
    except (OSError, http.client.HTTPException) as error:
        raise InputError(
            f"cannot download {address} ({error}). Download it, and the file of each other gauge "
            "in rivers.gauges, on a machine that has a network. Put them in one folder, and name "
            "that as rivers.folder in the config, or run: make rivers FOLDER=that/folder"
        ) from None
    check_sum(content, sha256, address)
    with atomic_write(output[0]) as partial:
        partial.write_bytes(content)


def _fetch_patiently(address: str) -> bytes:
    """Fetch the file. If the server is busy, wait as long as it asks and try again."""
    for attempt in range(_TRIES - 1):
        try:
            return _fetch(address)
        except urllib.error.HTTPError as error:
            if error.code not in _BUSY:
                raise
            wait = _seconds_to_wait(error.headers.get("Retry-After", ""), usual=2**attempt)
            if wait > _LONGEST_WAIT_SECONDS:
                raise OSError(f"{error}, and it asks for a wait of {wait:.0f} s") from None
            time.sleep(wait)
    return _fetch(address)


def _fetch(address: str) -> bytes:
    with urllib.request.urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
        content = response.read(_MOST_BYTES + 1)  # which ends without an error if it is cut short
        length = response.headers.get("Content-Length", "")
    if len(content) > _MOST_BYTES:
        raise OSError(f"it has over {_MOST_BYTES:,} bytes")
    if length.isdecimal() and len(content) < int(length):
        raise OSError(
            f"the transfer was cut short, after {len(content):,} of {int(length):,} bytes"
        )
    return content


def _seconds_to_wait(retry_after: str, usual: float) -> float:
    """Read the header Retry-After, which holds either seconds or a date."""
    if retry_after.strip().isdecimal():
        return int(retry_after)
    try:
        return max(0.0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    except ValueError:
        return usual


def check_sum(content: bytes, sha256: str | None, source: object) -> None:
    found = hashlib.sha256(content).hexdigest()
    if sha256 is not None and found != sha256.lower():
        raise InputError(
            f"{source} has the SHA-256 checksum {found}, and the config expects {sha256}. The file "
            "is damaged, or it is another version"
        )


if __name__ == "__main__":
    run(download, globals().get("snakemake"))
