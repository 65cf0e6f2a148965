"""What this machine has: its cores, and whether its disk and memory can hold a result."""

import os
import shutil
from pathlib import Path

from modelerror.base.errors import InputError
from modelerror.base.files import FilePath


def usable_cores() -> int:
    """Count the cores that this process may use, within any limit of a container or a scheduler."""
    from joblib import cpu_count  # which is slow to import

    return cpu_count()


def require_disk(size: float, output: FilePath) -> None:
    folder = next(parent for parent in Path(os.path.abspath(output)).parents if parent.exists())
    usage = shutil.disk_usage(folder)
    if usage.total and size > usage.free:  # some network file systems report no size
        raise InputError(
            f"{output} needs {size / 1e9:.3g} GB, and its disk has {usage.free / 1e9:.3g} GB free"
        )


def require_memory(size: float, what: str) -> None:
    if not hasattr(os, "sysconf"):
        return
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if size > memory:
        raise InputError(
            f"{what} would take {size / 1e9:.3g} GB, and this machine has {memory / 1e9:.3g} GB of "
            "memory. The commands write their results in pieces"
        )
