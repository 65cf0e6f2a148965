"""Hold new values on disk, between computing them and writing and checking the outputs.

All members of a box are computed together, but each output is written on its own, and a GRIB
message or a new packing needs all its values first.
"""

import math
from collections import defaultdict
from typing import BinaryIO

import numpy as np

from modelerror.archives.compute.changes import Change
from modelerror.archives.describe.fields import Field, Snapshot
from modelerror.base.boxes import Box, shape_of
from modelerror.base.kernels.arrays import Array

_BYTES = 8


class Spool:
    """A Spool holds each snapshot as (member, *layout), in double precision."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._end = file, 0
        self._starts: dict[Snapshot, int] = {}
        self.records: dict[Field, list[int]] = defaultdict(list)
        self.extremes: dict[Field, tuple[float, float]] = {}
        self.perturbed: set[Field] = set()

    def put(self, change: Change) -> None:
        """The box must be in one piece, as those of `boxes_of` are."""
        snapshot, values = change.snapshot, change.values
        field = snapshot.field
        if snapshot not in self._starts:
            self._starts[snapshot] = self._end
            self._end += len(field.members.places) * math.prod(field.layout.shape)
            self.records[field].append(snapshot.record)
        for member, row in enumerate(values.reshape(len(values), -1)):
            self._seek(snapshot, member, change.box)
            self._file.write(np.ascontiguousarray(row).data)
        low, high = self.extremes.get(field, (np.inf, -np.inf))
        self.extremes[field] = (
            float(np.fmin.reduce(values, axis=None, initial=low)),
            float(np.fmax.reduce(values, axis=None, initial=high)),
        )
        if change.differs:
            self.perturbed.add(field)

    def get(self, field: Field, record: int, box: Box, members: slice) -> Array:
        """Return values as (member, *box), for any box in the layout's order of dimensions."""
        shape, strides = shape_of(box), _strides(field)
        span = 1 + sum((length - 1) * stride for length, stride in zip(shape, strides, strict=True))
        wanted = range(len(field.members.places))[members]
        stretches = np.empty((len(wanted), span))
        for member, stretch in zip(wanted, stretches, strict=True):
            self._seek(Snapshot(field, record), member, box)
            self._file.readinto(stretch.data)  # type: ignore[attr-defined]
        in_bytes = [_BYTES * stride for stride in (span, *strides)]
        return np.lib.stride_tricks.as_strided(stretches, (len(wanted), *shape), in_bytes)

    def _seek(self, snapshot: Snapshot, member: int, box: Box) -> None:
        field = snapshot.field
        corner = sum(
            part.start * stride for part, stride in zip(box.values(), _strides(field), strict=True)
        )
        start = self._starts[snapshot] + member * math.prod(field.layout.shape) + corner
        self._file.seek(_BYTES * start)


def _strides(field: Field) -> list[int]:
    shape = field.layout.shape
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
