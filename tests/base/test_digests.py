"""A file is judged by its content, and a large one is not read at each start."""

import os
from pathlib import Path

from modelerror.base import digests


def test_a_large_file_is_read_again_only_when_it_has_changed(here, monkeypatch):
    reads, read = [], digests._read_digest
    monkeypatch.setattr(digests, "_read_digest", lambda path: reads.append(path) or read(path))
    Path(".snakemake").mkdir()
    path, found = Path("archive.nc"), []
    for byte in b"ab":
        path.write_bytes(bytes([byte]) * 3_000_000)
        os.utime(path, (1e9, 1e9))  # the same size and time, as after `cp -p`
        found.append({digests.content_digest(path) for _ in range(3)})
    assert len(reads) == 2
    assert len(found[0] | found[1]) == 2
