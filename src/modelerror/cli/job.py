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
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from modelerror.base import progress
from modelerror.base.errors import InputError, plain_warnings
from modelerror.cli import forks

# Set by the quiet console, which shows the progress and a failed job's log itself.
QUIET = "MODELERROR_QUIET"


class Order(NamedTuple):
    call: bytes  # the stage, its settings and its inputs, which take imports to unpack
    output: list[Path]
    is_plain: bool  # whether it can be forked, and do without Dask
    recipe: str  # a digest of all that the result depends on, but for its inputs


def order(
    stage: Callable,
    settings: Any,
    inputs: dict[str, Any],
    output: list[Path],
    is_plain: bool,
    recipe: str,
) -> str:
    """What `main` reads. No shell, scheduler or format string finds anything to expand in it."""
    call = pickle.dumps((stage, settings, inputs))
    return base64.b64encode(zlib.compress(pickle.dumps((call, output, is_plain, recipe)))).decode()


def read_order(text: str) -> Order:
    return Order(*pickle.loads(zlib.decompress(base64.b64decode(text))))


def main() -> None:
    """A user's code with further libraries gets a process of its own."""
    log, text = sys.argv[1], sys.stdin.read()
    ordered = read_order(text)
    status = forks.hand_over(log, text) if ordered.is_plain else None
    if status is None:
        status = work(Path(log), ordered)
        gc.freeze()  # spares the interpreter a last, slow collection
    sys.exit(status)


def work(log: Path, ordered: Order) -> int:
    """The exit status. An error goes to the log, and to the console."""
    started, quiet = time.perf_counter(), QUIET in os.environ
    progress.subject = "" if quiet else str(ordered.output[0])
    try:
        with plain_warnings():
            _make(ordered)
    except Exception as error:
        told = f"error: {error}\n" if isinstance(error, InputError) else traceback.format_exc()
        if not (_logged(log, told) and quiet):
            print(told.rstrip(), file=sys.stderr, flush=True)
        return 1
    _logged(log, f"took {time.perf_counter() - started:.1f} s\n")
    return 0


def _make(ordered: Order) -> None:
    stage, settings, inputs = unpacked(ordered)
    from modelerror.storage import origins

    origins.forget(ordered.output[0])
    run_stage(stage, settings, inputs, ordered.output)
    lists = (paths if isinstance(paths, list) else [paths] for paths in inputs.values())
    origins.note(ordered.output[0], ordered.recipe, [path for paths in lists for path in paths])


def unpacked(ordered: Order) -> tuple[Callable, Any, dict[str, Any]]:
    # Where Dask is installed, xarray imports it to ask whether each array is Dask's. That would
    # double the start. A job whose user's code may want it keeps it.
    if ordered.is_plain:
        sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
    with importing():
        return pickle.loads(ordered.call)


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects and no garbage. Collecting meanwhile is a fifth of a start."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def run_stage(stage: Callable, settings: Any, inputs: dict[str, Any], output: list[Path]) -> None:
    from modelerror.jobs.parameter_set import written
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
