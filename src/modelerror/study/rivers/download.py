"""Fetch one catchment's file from its public address."""

import hashlib
import http.client
import urllib.request
from pathlib import Path

from modelerror.base.errors import InputError
from modelerror.base.files import atomic_write
from modelerror.study.jobs.script import run

_TIMEOUT_SECONDS, _MOST_BYTES = 30, 50_000_000


def download(address: str, sha256: str | None, output: list[Path]) -> None:
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
            content = response.read(_MOST_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise InputError(
            f"cannot download {address} ({error}). Download it, and the file of each other gauge "
            "in rivers.gauges, on a machine that has a network. Put them in one folder, and name "
            "that as rivers.folder in the config, or run: make rivers FOLDER=that/folder"
        ) from None
    check_sum(content, sha256, address)
    with atomic_write(output[0]) as partial:
        partial.write_bytes(content)


def check_sum(content: bytes, sha256: str | None, source: object) -> None:
    found = hashlib.sha256(content).hexdigest()
    if sha256 is not None and found != sha256.lower():
        raise InputError(
            f"{source} has the SHA-256 checksum {found}, and the config expects {sha256}. The file "
            "is damaged, or it is another version"
        )


if __name__ == "__main__":
    run(download, globals()["snakemake"])
