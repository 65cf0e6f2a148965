"""ETKF-TV's step on a forecast ensemble: each member gains α times a draw of the model error."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modelerror.archives.compute import model_errors
from modelerror.archives.compute.draw_keys import draw_keys
from modelerror.archives.compute.model_errors import ErrorBox, ModelErrors
from modelerror.archives.compute.perturber import Perturber
from modelerror.archives.compute.workers import one_ahead
from modelerror.archives.describe.fields import Snapshot
from modelerror.archives.formats.catalogue import Reader
from modelerror.archives.formats.interface import Request
from modelerror.archives.match.choices import PerturbOptions
from modelerror.archives.match.perturbation_plan import PerturbationPlan
from modelerror.archives.match.stored_statistics import StoredStatistics
from modelerror.base.boxes import Box, boxes_of, shape_of
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator


class Change(NamedTuple):
    snapshot: Snapshot
    box: Box
    values: Array  # (member, *box): the new state, or the perturbation alone. NaN is missing
    differs: bool  # whether any value is perturbed


class Changes:
    """The notes and warnings are complete once all changes have been taken."""

    def __init__(
        self, plan: PerturbationPlan, statistics: StoredStatistics, options: PerturbOptions
    ) -> None:
        self._options, self._interval = options, statistics.interval.length
        self._keys = draw_keys(plan)
        self._errors = ModelErrors(plan, statistics, options, self._keys)
        self._rounding: dict[Snapshot, np.random.Generator] = {}
        self._perturbers = {
            name: Perturber(name, target, plan.missing, options.any_mask)
            for name, target in plan.targets.items()
        }
        with Reader() as reader:
            for name, perturber in self._perturbers.items():
                perturber.review_bounds(map(reader.read, _requests_for(name, plan)))

    def apply(self, take: Callable[[Change], None]) -> None:
        with Reader() as reader, one_ahead(iter(self._errors)) as boxes:
            for errors in boxes:
                for snapshot in errors.rows:
                    take(self._change(reader, snapshot, errors))

    def rounding_generator(self, snapshot: Snapshot) -> np.random.Generator:
        """Return one random stream for all the boxes of a snapshot."""
        if snapshot not in self._rounding:
            names = *self._keys[snapshot][0], snapshot.field.name, "rounding"
            self._rounding[snapshot] = generator(self._options.seed, *names)
        return self._rounding[snapshot]

    def notes(self) -> list[str]:
        notes = [note for perturber in self._perturbers.values() for note in perturber.notes()]
        return self._errors.notes() + notes

    def warnings(self) -> list[str]:
        return [text for perturber in self._perturbers.values() for text in perturber.warnings()]

    def _change(self, reader: Reader, snapshot: Snapshot, drawn: ErrorBox) -> Change:
        box, errors = drawn.box, drawn.errors[drawn.rows[snapshot]]
        field, perturber = snapshot.field, self._perturbers[snapshot.field.name]
        stored = reader.read(Request(field, [snapshot.record], field.members.places, box))
        stored = stored.reshape(errors.shape)
        new, differs = perturber.perturbed(stored, errors, drawn.line, field)
        if self._options.write == "increment":
            new -= stored
        elif self._options.write == "tendency":
            new = (new - stored) / self._interval
        return Change(snapshot, box, new.reshape(-1, *shape_of(box)), differs)


def _requests_for(name: str, plan: PerturbationPlan) -> Iterator[Request]:
    """Yield the requests for all values of one variable that are to be perturbed."""
    for occasion in plan.occasions:
        for field, record in occasion.snapshots:
            places = field.members.places
            if field.name == name:
                boxes = boxes_of(field.layout.sizes, model_errors.VALUES_AT_ONCE // len(places))
                yield from (Request(field, [record], places, box) for box in boxes)
