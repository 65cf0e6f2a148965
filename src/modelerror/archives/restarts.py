"""Run `perturb` on files. Every output is read back before any is moved into place."""

import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from modelerror.archives.compute.changes import Changes
from modelerror.archives.compute.spool import Spool
from modelerror.archives.describe.fields import Field, Snapshot, Source
from modelerror.archives.formats import new_netcdf
from modelerror.archives.formats.catalogue import WRITABLE, Reader
from modelerror.archives.formats.interface import Edit, Precision, Request, Written
from modelerror.archives.match import stamps
from modelerror.archives.match.choices import PerturbOptions
from modelerror.archives.match.perturbation_plan import PerturbationPlan
from modelerror.archives.match.stored_statistics import StoredStatistics
from modelerror.base import netcdf, room
from modelerror.base.boxes import boxes_of
from modelerror.base.errors import InputError, prefix_errors

_VALUES_AT_ONCE = 1_000_000


@dataclass
class RestartMessages:
    notes: list[str]
    warnings: list[str]


def perturb_files(
    plan: PerturbationPlan,
    statistics: StoredStatistics,
    options: PerturbOptions,
    outputs: Mapping[str, str],
) -> RestartMessages:
    """Each input goes to the output of its label. If anything is refused, none is written."""
    first_output = next(iter(outputs.values()))
    room.require_disk(_spool_bytes(plan), first_output)
    with ExitStack() as moves:
        partials = {
            label: moves.enter_context(netcdf.writing(path)) for label, path in outputs.items()
        }
        with tempfile.TemporaryFile(dir=os.path.dirname(os.path.abspath(first_output))) as file:
            spool, changes = Spool(file), Changes(plan, statistics, options)
            changes.apply(spool.put)
            notes, warnings = changes.notes(), changes.warnings()
            for source, fields in plan.files.items():
                if options.write == "state":
                    fields = [field for field in fields if field in spool.perturbed]
                edits = [_edit(field, spool, changes) for field in fields if field in spool.records]
                with prefix_errors(source.label):
                    written = _write(source, edits, partials[source.label], plan, options)
                notes += written.notes
                warnings += written.warnings
    return RestartMessages(_once(notes), _once(warnings))


def _once(texts: list[str]) -> list[str]:
    """Keep one of each warning, since those of a thousand members differ in their numbers alone."""
    first: dict[str, str] = {}
    for text in texts:
        name, _, rest = text.partition(" ")
        first.setdefault(name + rest.translate(str.maketrans("", "", "0123456789")), text)
    return list(first.values())


def _spool_bytes(plan: PerturbationPlan) -> int:
    fields = [snapshot.field for occasion in plan.occasions for snapshot in occasion.snapshots]
    return 8 * sum(len(field.members.places) * math.prod(field.layout.shape) for field in fields)


def _edit(field: Field, spool: Spool, changes: Changes) -> Edit:
    return Edit(
        field,
        spool.records[field],
        partial(spool.get, field),
        spool.extremes[field],
        lambda record: changes.rounding_generator(Snapshot(field, record)),
    )


def _write(
    source: Source,
    edits: Sequence[Edit],
    target: Path,
    plan: PerturbationPlan,
    options: PerturbOptions,
) -> Written:
    file_format, step = WRITABLE[source.format], plan.step(source, options)
    if options.write == "state":
        stamp = stamps.stamp_of(plan.attrs[source], step, bool(edits), options)
        written = file_format.write_back(source, edits, target, stamp)
        if difference := file_format.difference(source, edits, target):
            raise InputError(_not_kept(f"it differs in {difference}"))
    else:
        outline = file_format.outline(source, plan.files[source])
        stamp = stamps.stamp_of({}, step, False, options)
        written = new_netcdf.write_alone(outline, edits, target, stamp, options.write)
    with Reader() as reader:
        for edit in edits:
            _check_values(reader, edit, *written.fields[edit.field])
    return written


def _check_values(reader: Reader, edit: Edit, output: Field, precision: Precision) -> None:
    places = output.members.places
    for record in edit.records:
        for box in boxes_of(output.layout.sizes, _VALUES_AT_ONCE // len(places)):
            stored = reader.read(Request(output, [record], places, box))[0]
            intended = edit.values(record, box, slice(None))
            if not np.array_equal(np.isnan(stored), np.isnan(intended)):
                raise InputError(_not_kept(f"other values of {output.name!r} are missing"))
            error = np.abs(stored - intended)
            if (error > precision.absolute + precision.relative * np.abs(intended)).any():
                raise InputError(
                    _not_kept(f"{output.name!r} is off by up to {np.nanmax(error):.3g}")
                )


def _not_kept(what: str) -> str:
    return (
        f"its perturbed copy does not read back as intended: {what}. Nothing was written. A lossy "
        "compression can cause this; --write increment gives the perturbation alone"
    )
