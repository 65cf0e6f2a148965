"""Compute the numbers that name a draw: one for the forecast's time, and one for the member.

A seed must give the same draws in every release, so the digests below must not change.
"""

import hashlib
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from modelerror.archives.describe.fields import Snapshot, Source
from modelerror.archives.formats.catalogue import Reader
from modelerror.archives.formats.interface import Request
from modelerror.archives.match.occasions import Occasion
from modelerror.archives.match.perturbation_plan import PerturbationPlan
from modelerror.base.boxes import boxes_of
from modelerror.base.kernels.arrays import Array

_HASHED_VALUES = 4_000_000

Key = tuple[int, int]


def draw_keys(plan: PerturbationPlan) -> dict[Snapshot, list[Key]]:
    """Return the key that names each member's draw."""
    keys: dict[Snapshot, list[Key]] = {}
    with Reader() as reader:
        members = _member_numbers(plan, reader)
        for occasion in plan.occasions:
            time_number = _time_number(plan, occasion, reader)
            by_file = {
                source: [(time_number, member) for member in members[source]]
                for source in {snapshot.field.source for snapshot in occasion.snapshots}
            }
            keys |= {snapshot: by_file[snapshot.field.source] for snapshot in occasion.snapshots}
    return keys


def _member_numbers(plan: PerturbationPlan, reader: Reader) -> dict[Source, Sequence[int]]:
    """A lone member without a number is known by its values and the name of its file."""
    numbers: dict[Source, Sequence[int]] = dict(plan.numbering.numbers)
    for source, fields in plan.files.items():
        if source not in numbers:
            values = _first_values(reader, Snapshot(fields[0], 0))
            stored = fields[0].members.number or 0
            numbers[source] = [_digest(np.hstack([stored, values]), os.path.basename(source.label))]
    return numbers


def _time_number(plan: PerturbationPlan, occasion: Occasion, reader: Reader) -> int:
    """Without a date the values count too, since a lead is the same for every forecast."""

    def rank(snapshot: Snapshot) -> tuple[Any, ...]:
        source = snapshot.field.source
        first_member = plan.numbering.numbers.get(source, [0])[0]
        return first_member, plan.files[source][0].name, -np.nan_to_num(snapshot.time)

    snapshot = min(occasion.snapshots, key=rank)
    timing, record = snapshot.field.timing, snapshot.record
    marks = sorted(round(float(mark.values[record]), 6) + 0.0 for mark in timing.marks)
    if plan.clock is None or not plan.clock.dated:
        position = timing.positions[record].max(initial=0)
        return _digest(np.hstack([marks, position, _first_values(reader, snapshot)]))
    for mark in timing.marks:
        if mark.clock.dated and mark.values[record] == occasion.time:
            return _digest(marks)
    return _digest([occasion.time])


def _first_values(reader: Reader, snapshot: Snapshot) -> Array:
    """Return the first member's values, in an order that the layout does not change."""
    field = snapshot.field
    box = next(boxes_of(dict(sorted(field.layout.sizes.items())), _HASHED_VALUES))
    values = reader.read(Request(field, [snapshot.record], field.members.places[:1], box))
    if field.is_single_in_xarray:  # the file and its Dataset must get the same draw
        values = values.astype("f4")
    return np.sort(values[np.isfinite(values)])


def _digest(numbers: Any, text: str = "") -> int:
    data = np.array(numbers, float).tobytes() + os.fsencode(text)
    return int.from_bytes(hashlib.sha256(data).digest()[:16])
