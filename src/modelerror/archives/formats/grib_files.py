"""GRIB of edition 1 and 2, read and written message by message, in stored order."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from modelerror.archives.describe import limits
from modelerror.archives.describe.fields import Description, Field, Hints, Source
from modelerror.archives.formats import grib_fields, grib_grids, grib_messages, grib_packing
from modelerror.archives.formats.grib_grids import GribGrid
from modelerror.archives.formats.grib_headers import Headers
from modelerror.archives.formats.grib_messages import Extent, handle_of, parts_of
from modelerror.archives.formats.grib_outlines import outline
from modelerror.archives.formats.grib_packing import Packed
from modelerror.archives.formats.grib_variables import Message
from modelerror.archives.formats.interface import Edit, Precision, Read, Request, Stamp, Written
from modelerror.base.boxes import shape_of, whole_box
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array

__all__ = ["describe", "difference", "opened", "outline", "write_back"]


class _Destination(NamedTuple):
    """This holds the new values that go into one part of a message."""

    edit: Edit
    key: tuple[int, ...]  # its member, and its position across messages


def describe(source: Source, hints: Hints) -> Description:
    grids: dict[str, GribGrid] = {}
    file_size = partial(os.path.getsize, source.path)

    def grid_of(message: Message) -> GribGrid:
        if message.header.grid not in grids:
            with handle_of(_part(file, message.extent, message.part)) as handle:
                limits.refuse_hollow(handle.get("numberOfPoints"), file_size, "a message")
                grids[message.header.grid] = grib_grids.grid_of(handle, hints.cfgrib_grids)
        return grids[message.header.grid]

    with prefix_errors(source.label), open(source.path, "rb") as file:
        messages = list(_messages(file, grib_messages.extents(source.path)))
        return grib_fields.description_of(source, messages, grid_of, hints)


def _messages(file: BinaryIO, extents: list[Extent]) -> Iterator[Message]:
    headers = Headers()
    for number, extent in enumerate(extents):
        for position, part in enumerate(parts_of(extent.read(file))):
            with handle_of(part) as handle:
                header = headers.of(handle)
            if np.isnan(header.start + header.lead):
                raise InputError(f"the date of message {number + 1} is no date")
            yield Message(number, extent, position, header)
    if any(b"GRIB" in gap.read(file) for gap in _gaps(file, extents)):
        raise InputError("it is a truncated or damaged GRIB file: a message has no end")


def _gaps(file: BinaryIO, extents: list[Extent]) -> list[Extent]:
    """Return what lies before each message, and after the last."""
    starts = [0, *(extent.offset + extent.length for extent in extents)]
    ends = [*(extent.offset for extent in extents), os.fstat(file.fileno()).st_size]
    return [Extent(start, end - start) for start, end in zip(starts, ends, strict=True)]


def _part(file: BinaryIO, extent: Extent, position: int) -> bytes:
    return parts_of(extent.read(file))[position]


@contextmanager
def opened(source: Source) -> Iterator[Read]:
    with open(source.path, "rb") as file:
        yield partial(_read, file)


def _read(file: BinaryIO, request: Request) -> Array:
    place = request.field.place
    box = {dim: request.box[dim] for dim in place.dims}
    across = list(box.values())[: len(next(iter(place.slots))) - 1]
    within = tuple(box.values())[len(across) :]
    values = np.empty((len(request.places), *shape_of(box)))
    for row, *offsets in np.ndindex(*values.shape[: 1 + len(across)]):
        position = [part.start + offset for part, offset in zip(across, offsets, strict=True)]
        extent, part, scanning = place.slots[request.places[row], *position]
        with prefix_errors(request.field.source.label):
            stored = grib_messages.values_of(_part(file, extent, part))
            if stored.size != np.prod(scanning.shape):
                raise InputError(f"a message of {request.field.name!r} does not fill its grid")
        values[row, *offsets] = scanning.to_grid(stored)[within]
    order = [1 + place.dims.index(dim) for dim in request.box]
    return np.ascontiguousarray(values.transpose(0, *order))[None]


def _destinations(edits: Sequence[Edit]) -> dict[Extent, dict[int, _Destination]]:
    destinations: dict[Extent, dict[int, _Destination]] = defaultdict(dict)
    for edit in edits:
        for key, slot in edit.field.place.slots.items():
            destinations[slot.extent][slot.part] = _Destination(edit, key)
    return destinations


def write_back(source: Source, edits: Sequence[Edit], target: Path, stamp: Stamp) -> Written:
    """GRIB has no place for the stamp."""
    destinations, extents = _destinations(edits), grib_messages.extents(source.path)
    moved: dict[Extent, Extent] = {}
    packings: dict[Field, list[Packed]] = {edit.field: [] for edit in edits}
    with open(source.path, "rb") as file, open(target, "wb") as output:
        *gaps, tail = _gaps(file, extents)
        for gap, extent in zip(gaps, extents, strict=True):
            output.write(gap.read(file))
            message = extent.read(file)
            if extent in destinations:
                message = _edited_message(message, destinations[extent], packings)
            moved[extent] = Extent(output.tell(), len(message))
            output.write(message)
        output.write(tail.read(file))
    return _written_fields(Source(source.label, "grib", str(target)), moved, packings)


def _edited_message(
    message: bytes, destinations: Mapping[int, _Destination], packings: dict[Field, list[Packed]]
) -> bytes:
    """A message whose values are unchanged keeps its bytes."""
    parts, new_parts = parts_of(message), {}
    for position, destination in destinations.items():
        old, new = grib_messages.values_of(parts[position]), _new_values(destination)
        new = np.where(np.isnan(new), old, new)
        if not np.array_equal(old, new, equal_nan=True):
            with prefix_errors(repr(destination.edit.field.name)):
                packed = grib_packing.pack_values(parts[position], old, new)
            new_parts[position] = packed.part
            packings[destination.edit.field].append(packed._replace(part=b""))
    return grib_messages.with_parts(message, new_parts) if new_parts else message


def _new_values(destination: _Destination) -> Array:
    """Return the new values, in the order in which the message stores them."""
    edit, (member, *position) = destination
    place, box = edit.field.place, whole_box(edit.field.layout.sizes)
    for dim, at in zip(place.dims, position, strict=False):
        box[dim] = slice(at, at + 1)
    values = edit.values(0, box, slice(member, member + 1))[0]
    values = values.transpose([list(box).index(dim) for dim in place.dims])
    scanning = place.slots[destination.key].scanning
    return scanning.to_stored(values.reshape(scanning.shape))


def _written_fields(
    output: Source, moved: Mapping[Extent, Extent], packings: Mapping[Field, list[Packed]]
) -> Written:
    written, repacked = Written(), Counter[str]()
    for field, messages in packings.items():
        slots = {
            key: slot._replace(extent=moved[slot.extent]) for key, slot in field.place.slots.items()
        }
        in_output = replace(field, source=output, place=field.place._replace(slots=slots))
        error = max((message.error for message in messages), default=0.0)
        written.fields[field] = in_output, Precision(1.001 * error, 1e-15)
        repacked[field.name] += sum(message.repacked for message in messages)
        if any(message.coarse for message in messages):
            written.warnings.append(
                f"{field.name}: the perturbation of some messages is finer than GRIB can store, "
                "and is rounded; --write increment gives it whole"
            )
    for name, count in repacked.items():
        if count:
            written.notes.append(
                f"{name}: {count} messages needed more bits to keep the perturbation"
            )
    return written


def difference(source: Source, edits: Sequence[Edit], target: Path) -> str | None:
    destinations = _destinations(edits)
    old_extents, new_extents = grib_messages.extents(source.path), grib_messages.extents(target)
    if len(old_extents) != len(new_extents):
        return "the number of messages"
    with open(source.path, "rb") as original, open(target, "rb") as copy:
        gaps = zip(_gaps(original, old_extents), _gaps(copy, new_extents), strict=True)
        if any(old.read(original) != new.read(copy) for old, new in gaps):
            return "the bytes between the messages"
        headers = Headers()
        for number, (old, new) in enumerate(zip(old_extents, new_extents, strict=True)):
            before, after = old.read(original), new.read(copy)
            if before != after and not _same_but_values(before, after, destinations[old], headers):
                return f"message {number + 1}"
    return None


def _same_but_values(
    before: bytes, after: bytes, edited: Mapping[int, _Destination], headers: Headers
) -> bool:
    old_parts, new_parts = parts_of(before), parts_of(after)
    if len(old_parts) != len(new_parts):
        return False
    for position, (old, new) in enumerate(zip(old_parts, new_parts, strict=True)):
        if position not in edited:
            if old != new:
                return False
            continue
        with handle_of(old) as old_handle, handle_of(new) as new_handle:
            if headers.of(old_handle) != headers.of(new_handle):
                return False
    return True
