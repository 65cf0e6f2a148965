"""Run a stage as the script of a Snakemake rule: call it, store its result and write its log.

Without Snakemake, as in a debugger, the script makes a finished result again:

    python -m modelerror.study.stages.statistics results/quick/statistics/h1.nc
"""

import importlib
import inspect
import os
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from modelerror.base import netcdf, progress
from modelerror.base.errors import InputError, plain_warnings
from modelerror.base.long_names import with_long_names
from modelerror.study.jobs import origins

# Set by the quiet console, which shows the progress and a failed job's log itself.
QUIET = "MODELERROR_QUIET"

Stage = Callable[..., xr.Dataset | None]


def run(stage: Stage, snakemake: Any) -> None:
    """Call `stage` with the rule's inputs and params by name. An error goes to the log."""
    if snakemake is None:
        # By name, so that the plan's code is no part of what a stage's results depend on.
        importlib.import_module("modelerror.study.plan.rerun").rerun(stage, sys.argv[1:])
        return
    started, is_quiet = time.perf_counter(), QUIET in os.environ
    progress.subject = "" if is_quiet else snakemake.output[0]
    try:
        with plain_warnings():
            _make(stage, snakemake)
    except Exception as error:
        message = f"error: {error}\n" if isinstance(error, InputError) else traceback.format_exc()
        is_logged = _write_log(snakemake.log[0], message)
        if not (is_logged and is_quiet):
            print(message.rstrip(), file=sys.stderr, flush=True)
        sys.exit(1)
    _write_log(snakemake.log[0], f"took {time.perf_counter() - started:.1f} s\n")


def _make(stage: Stage, snakemake: Any) -> None:
    provenance, output = snakemake.params.provenance, list(map(Path, snakemake.output))
    inputs = {
        name: str(paths) if isinstance(paths, str) else list(map(str, paths))
        for name, paths in snakemake.input.items()
    }
    origins.forget(output[0])
    call(stage, dict(snakemake.params.items()), as_paths(inputs), output, provenance["settings"])
    job = {
        "rule": snakemake.rule,
        "wildcards": dict(snakemake.wildcards.items()),
        "input": inputs,
        "output": output,
        "config": snakemake.config.get("as_given", snakemake.config),  # a module has only that
    }
    origins.note(output[0], origins.digest(provenance), map(Path, snakemake.input), job)


def as_paths(inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: Path(paths) if isinstance(paths, str) else list(map(Path, paths))
        for name, paths in inputs.items()
    }


def call(
    stage: Stage,
    settings: Mapping[str, Any],
    inputs: Mapping[str, Any],
    output: list[Path],
    parameters: Mapping[str, Any],
) -> None:
    """A stage either returns a Dataset, stored here with its `parameters`, or takes `output`."""
    names = inspect.signature(stage).parameters
    available = {**settings, "output": output, "parameters": parameters}
    dataset = stage(**{name: available[name] for name in names if name in available}, **inputs)
    if dataset is not None:
        netcdf.write(netcdf.with_provenance(with_long_names(dataset), parameters), output[0])


def _write_log(path: str, text: str) -> bool:
    with suppress(OSError):  # a full disk must not hide the error itself
        Path(path).write_text(text, encoding="utf-8")
        return True
    return False
