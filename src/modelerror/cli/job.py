"""Every job is `python -m modelerror.cli.job LOG`, with its order on standard input."""

import base64
import gc
import inspect
import os
import pickle
import sys
import time
import traceback
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from modelerror.base import progress
from modelerror.base.errors import InputError, plain_warnings

# Set by the quiet console, which shows the progress and a failed job's log itself.
QUIET = "MODELERROR_QUIET"


def order(
    stage: Callable, settings: Any, inputs: dict[str, Any], output: list[Path], ours_only: bool
) -> str:
    """What `main` reads. No shell, scheduler or format string finds anything to expand in it."""
    call = pickle.dumps((stage, settings, inputs))
    return base64.b64encode(zlib.compress(pickle.dumps((call, output, ours_only)))).decode()


def main() -> None:
    """An error goes to the log, and to the console."""
    started = time.perf_counter()
    call, output, ours_only = pickle.loads(zlib.decompress(base64.b64decode(sys.stdin.read())))
    log, quiet = Path(sys.argv[1]), QUIET in os.environ
    progress.subject = "" if quiet else str(output[0])
    try:
        with plain_warnings():
            _run(call, output, ours_only)
    except Exception as error:
        told = f"error: {error}\n" if isinstance(error, InputError) else traceback.format_exc()
        sys.exit(1 if _logged(log, told) and quiet else told.rstrip())
    _logged(log, f"took {time.perf_counter() - started:.1f} s\n")
    gc.freeze()  # spares the interpreter a last, slow collection


def _run(call: bytes, output: list[Path], ours_only: bool) -> None:
    # Imports make many objects and no garbage; collecting meanwhile is a fifth of a job's start.
    gc.disable()
    # Where Dask is installed, xarray imports it to ask whether each array is Dask's. That would
    # double the start. A job with a user's own code, which may want it, keeps it.
    if ours_only:
        sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
    stage, settings, inputs = pickle.loads(call)
    gc.freeze()
    gc.enable()
    run_stage(stage, settings, inputs, output)


def run_stage(stage: Callable, settings: Any, inputs: dict[str, Any], output: list[Path]) -> None:
    from modelerror.stages.world import written
    from modelerror.storage import netcdf
    from modelerror.storage.variables import described

    if "output" in inspect.signature(stage).parameters:  # it writes its own files
        stage(settings, output=output, **inputs)
    else:
        dataset = described(stage(settings, **inputs))
        netcdf.write(netcdf.stamped(dataset, written(settings)), output[0])


def _logged(path: Path, text: str) -> bool:
    with suppress(OSError):  # a full disk must not hide the error itself
        path.write_text(text, encoding="utf-8")
        return True
    return False


if __name__ == "__main__":
    main()
