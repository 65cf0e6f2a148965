"""Run the commands `modelerror estimate` and `modelerror perturb`."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from modelerror.archives import estimation
from modelerror.archives.formats.catalogue import sources_of
from modelerror.archives.formats.hdf5_files import refuse_unreadable
from modelerror.archives.formats.zarr_stores import is_store
from modelerror.archives.match.choices import Choices, PerturbOptions
from modelerror.archives.match.perturbation_plan import plan_perturbation
from modelerror.archives.match.sides import Archive
from modelerror.archives.match.stored_statistics import StoredStatistics
from modelerror.archives.restarts import perturb_files
from modelerror.archives.summary import plan_summary, summary
from modelerror.base import netcdf
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.files import FIGURE_SUFFIXES

_EFFECTS = {
    "derived": "b_m is added, which moves the forecast toward the analyses",
    "printed": "b_m is subtracted, which moves the forecast away from the analyses",
    "none": "b_m is left out",
}
_DRY_RUN = "This was a dry run: the values were not checked, and nothing was written."


def estimate(flags: Namespace) -> None:
    _require_output(flags)
    inputs = [*flags.increments, *(flags.analysis or []), *(flags.forecast or [])]
    outputs = [path for path in (flags.output, flags.plot) if path]
    _check_outputs(outputs, inputs, flags.overwrite or flags.dry_run)
    if flags.plot and Path(flags.plot).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"--plot {flags.plot}: the name must end in .png, .pdf or .svg")
    variables = estimation.pairs_of(flags.variables)
    variables |= {name: (analysis, forecast) for name, analysis, forecast in flags.pair or []}
    archive = Archive(flags.increments or None, flags.analysis, flags.forecast)
    choices = Choices.among(vars(flags) | {"variables": variables})
    planned = estimation.prepare(archive, choices, flags.interval, flags.rank, flags.by)
    if flags.dry_run:
        print(plan_summary(planned), _DRY_RUN, sep="\n")
        _warn(planned.plan.warnings)
        return
    estimation.write_statistics(planned, flags.output, flags.scheduler)
    with netcdf.open_result(flags.output) as statistics:
        print(summary(statistics))
        _warn(statistics.attrs["warnings"].splitlines())
        if flags.plot:
            from modelerror.archives import overview

            overview.plot(statistics, flags.plot)
    print("Wrote", " and ".join(outputs))


def perturb(flags: Namespace) -> None:
    _require_output(flags)
    outputs = _outputs(flags.forecast, flags.output) if flags.output else {}
    inputs = [*flags.forecast, flags.statistics, *(flags.resample or [])]
    _check_outputs(outputs.values(), inputs, flags.overwrite or flags.dry_run)
    options = _options(flags)
    sources = sources_of(flags.forecast, "forecasts")
    with prefix_errors(flags.statistics):
        refuse_unreadable(flags.statistics)
    with netcdf.open_file(flags.statistics) as dataset:
        statistics = StoredStatistics(dataset, flags.statistics)
        plan = plan_perturbation(sources, statistics, options)
        if flags.dry_run:
            print(
                *plan.notes, *(f"{old} → {new}" for old, new in outputs.items()), _DRY_RUN, sep="\n"
            )
            _warn(plan.warnings)
            return
        outcome = perturb_files(plan, statistics, options, outputs)
    print(*plan.notes, *outcome.notes, sep="\n")
    slopes = " The slopes are added whatever the sign." if plan.has_slopes else ""
    print(
        f"Perturbed {', '.join(plan.targets)} with {_amplitudes(options)}. Sign "
        f"{options.bias_sign}: {_EFFECTS[options.bias_sign]}.{slopes}"
    )
    _warn([*plan.warnings, *outcome.warnings])
    print("Wrote and read back", flags.output if len(outputs) > 1 else outputs[flags.forecast[0]])


def _options(flags: Namespace) -> PerturbOptions:
    resample = False if flags.resample is None else flags.resample or True
    bounds = {name: [_bound(low), _bound(high)] for name, low, high in flags.bounds or []}
    parsed = {"rename": dict(flags.rename or []), "bounds": bounds, "resample": resample}
    return PerturbOptions.among(vars(flags) | parsed)


def _amplitudes(options: PerturbOptions) -> str:
    words = [f"α = {options.alpha:g}"]
    parts = {
        "mean": options.alpha_mean,
        "slope": options.alpha_slope,
        "random part": options.alpha_random,
    }
    for part, value in parts.items():
        if value is not None:
            words.append(f"{value:g} for the {part}")
    return ", ".join(words)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _bound(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise InputError(f"--bounds: {text!r} must be a number or none") from None


def _require_output(flags: Namespace) -> None:
    if not flags.output and not flags.dry_run:
        raise InputError("give the output with -o, or ask for a --dry-run")


def _outputs(inputs: list[str], output: str) -> dict[str, str]:
    """Name the outputs. In a folder each keeps its name, and its own folder if names repeat."""
    if len({os.path.realpath(path) for path in inputs}) < len(inputs):
        raise InputError("a forecast file is given twice")
    is_folder = output.endswith(("/", os.sep)) or (os.path.isdir(output) and not is_store(output))
    if not is_folder:
        if len(inputs) > 1:
            raise InputError(f"{len(inputs)} files need a folder to go to: -o FOLDER/")
        return {inputs[0]: output}
    paths = [os.path.abspath(path) for path in inputs]
    names = [os.path.basename(path) for path in paths]
    if len(set(names)) < len(names):
        names = [os.path.relpath(path, os.path.commonpath(paths)) for path in paths]
    return {path: os.path.join(output, name) for path, name in zip(inputs, names, strict=True)}


def _identity(path: str | Path) -> object:
    """Return a value that is the same for all names of one file."""
    return os.stat(path)[1:3] if os.path.exists(path) else os.path.realpath(path)


def _check_outputs(outputs: Iterable[str], inputs: list[str], overwrite: bool) -> None:
    taken = set(map(_identity, inputs))
    stores = {_identity(path) for path in inputs if is_store(path)}
    for path in outputs:
        if _identity(path) in taken:
            raise InputError(f"{path} is also read or written by this command; choose another name")
        if stores.intersection(map(_identity, Path(os.path.realpath(path)).parents)):
            raise InputError(f"{path} lies within a store that this command reads; choose another")
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path} exists and is not a file; remove it, or choose another name")
        if os.path.exists(path) and not overwrite:
            raise InputError(f"{path} exists; give --overwrite to replace it")
        taken.add(_identity(path))
