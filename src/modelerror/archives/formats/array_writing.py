"""Put edits into the copy of a file of named arrays. NetCDF and Zarr share this."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from modelerror.archives.describe.arrays import Index, Variable
from modelerror.archives.describe.fields import Source
from modelerror.archives.describe.names import short_name
from modelerror.archives.describe.packing import RANGE_ATTRIBUTES, Packing, packing_of
from modelerror.archives.formats import rounding
from modelerror.archives.formats.array_reading import selection
from modelerror.archives.formats.interface import Edit, Stamp, Written
from modelerror.archives.formats.rounding import Rounder
from modelerror.base.boxes import boxes_of
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

VALUES_AT_ONCE = 2_000_000
_CHECKSUM = r"(checksum|chksum|md5(sum)?|crc32)"
_OF_ALL_VALUES = r"((global|data|state|file|restart|fields?|variables?|values)_?)*"


class Copy(Protocol):
    """A Copy is an output that is being changed. The path of the root is empty."""

    def read(self, path: str, index: Index) -> Array: ...

    def write(self, path: str, index: Index, stored: Array) -> None: ...

    def set_attributes(self, path: str, changes: Mapping[str, Any]) -> None:
        """Change attributes, and remove those whose new value is None."""


def stale_attributes(attrs: Mapping[str, Any], path: str, edits: Sequence[Edit]) -> list[str]:
    """Return the checksums that edits make wrong, so that a model would reject the file.

    Of the global ones only those of the values count: others name the mesh or the forcing.
    """
    names = [re.escape(short_name(edit.field.place.path)) for edit in edits]
    if any(path == edit.field.place.path for edit in edits):
        pattern = rf"\w*{_CHECKSUM}\w*"
    elif edits and not path:
        subject = f"({_OF_ALL_VALUES}|({'|'.join(names)})_?)"
        pattern = f"_?{subject}{_CHECKSUM}_?{subject}"
    else:
        return []
    return [key for key in attrs if re.fullmatch(pattern, key, re.IGNORECASE)]


def apply_edits(
    copy: Copy,
    target: Source,
    variable_at: Callable[[str], Variable],
    root_attrs: Mapping[str, Any],
    edits: Sequence[Edit],
    stamp: Stamp,
) -> Written:
    """`variable_at` and `root_attrs` are those of the original."""
    written = Written()
    for edit in edits:
        path, name = edit.field.place.path, edit.field.name
        variable = variable_at(path)
        packing = packing_of(variable)
        if not rounding.fits(packing, *edit.extremes):
            packing = _repack(copy, variable, edit, written)
        rounder = Rounder(packing, variable.grain)
        for record in edit.records:
            _write_record(copy, edit, record, rounder)
        if stale := stale_attributes(variable.attrs, path, edits):
            copy.set_attributes(path, dict.fromkeys(stale))
        written.fields[edit.field] = replace(edit.field, source=target), rounder.precision()
        written.warnings += rounder.warnings(name)
    copy.set_attributes("", {**dict.fromkeys(stale_attributes(root_attrs, "", edits)), **stamp})
    return written


def _write_record(copy: Copy, edit: Edit, record: int, rounder: Rounder) -> None:
    """A value that is missing or unchanged keeps the very code that it has."""
    field, packing = edit.field, rounder.packing
    random = partial(edit.random, record)
    for box in boxes_of(field.layout.sizes, VALUES_AT_ONCE // len(field.members.places)):
        part = selection(field, [record], field.members.places, box)
        stored = part.from_stored(copy.read(field.place.path, part.where))[0]
        old, new = packing.decode(stored), edit.values(record, box, slice(None))
        kept = (new == old) | np.isnan(new)
        codes = rounder.rounded(packing.codes_of(new), packing.codes_of(old), random)
        codes = rounding.storable(codes, packing)
        np.copyto(codes, stored, where=kept)
        copy.write(field.place.path, part.where, part.to_stored(codes))


def covers_all(edit: Edit, variable: Variable) -> bool:
    members = len(edit.field.members.places)
    return len(edit.records) * members * np.prod(edit.field.layout.shape) == variable.size


def _repack(copy: Copy, variable: Variable, edit: Edit, written: Written) -> Packing:
    """Give a variable the scale and offset that its new values need."""
    name, path, old = edit.field.name, edit.field.place.path, packing_of(variable)
    ranges = [np.asarray(variable.attrs[key]) for key in RANGE_ATTRIBUTES if key in variable.attrs]
    has_valid_codes = any(ends.dtype.kind != "f" for ends in ranges)  # they would change meaning
    if not old.packed or not old.whole_codes or has_valid_codes or variable.grain:
        low, high = old.range_of(rounding.usable_codes(old))
        raise InputError(
            f"the perturbed {name!r} leaves the range that its type allows; give --bounds {name} "
            f"{low:.9g} {high:.9g}, store it as floats, or lower alpha"
        )
    low, high = edit.extremes
    indices = [tuple(box.values()) for box in boxes_of(variable.sizes, VALUES_AT_ONCE)]
    if not covers_all(edit, variable):
        for index in indices:
            values = old.decode(variable.read(index))
            low = np.fmin.reduce(values, axis=None, initial=low)
            high = np.fmax.reduce(values, axis=None, initial=high)
    attribute = variable.attrs.get("scale_factor", variable.attrs.get("add_offset"))
    attribute_type = np.result_type(np.asarray(attribute).dtype, np.float32)
    attrs = rounding.packing_for(old, low, high, attribute_type)
    new = packing_of(replace(variable, attrs={**variable.attrs, **attrs}))
    for index in indices:
        stored = variable.read(index)
        values = old.decode(stored)
        codes = rounding.storable(np.rint(new.codes_of(values)), new)
        copy.write(path, index, np.where(np.isnan(values), stored, codes))
    copy.set_attributes(path, attrs)
    written.notes.append(f"{name}: its new values needed another scale_factor and add_offset")
    if new.scale != old.scale and not covers_all(edit, variable):
        written.warnings.append(
            f"{name} was packed anew, which moves its other times and copies by up to "
            f"{new.scale / 2:.3g}"
        )
    return new
