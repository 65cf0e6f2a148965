"""Read the increments of a box, a few times at once."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from modelerror.archives.compute import suspects, workers
from modelerror.archives.describe.fields import Field
from modelerror.archives.formats.catalogue import Reader
from modelerror.archives.formats.interface import Request
from modelerror.archives.match.increment_plan import Increments, IncrementTerm
from modelerror.base.boxes import Box, size_of
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

_MEMBER_VALUES_AT_ONCE = 1_000_000


class IncrementReader:
    """This reads the increments. With `checking`, it refuses absurd values that would enter one."""

    def __init__(self, reader: Reader, checking: bool = False) -> None:
        self._reader, self._checking = reader, checking
        self._absurd: Array | None = None  # (time, value) of the present read: such values, or 0
        self.harmless_fills: dict[str, float] = {}  # by variable

    def read(
        self, variable: Increments, times: Sequence[int], box: Box
    ) -> tuple[Array, Array | None]:
        """Return the increments, with NaN where either term is missing, and the forecasts if the
        variable is to have slopes.

        Both are (time, value).
        """
        self._absurd = None
        values, forecasts = self._mean(variable, variable.analysis, times, box), None
        if variable.forecast:
            forecasts = self._mean(variable, variable.forecast, times, box)
            values -= forecasts
        if self._absurd is not None:
            self._judge_absurd(variable, values, self._absurd, times)
        if variable.factor != 1:
            values *= variable.factor
        return values, None if variable.level_dims is None else forecasts

    def first_member(
        self, variable: Increments, term: IncrementTerm, times: Sequence[int], box: Box
    ) -> Array:
        rows = []
        for _, runs in _runs(term, times):
            field, records = runs[0]
            rows.append(
                self._read(variable, Request(field, records, _places(field)[:1], box))[:, 0]
            )
        return np.concatenate(rows)

    def _mean(
        self, variable: Increments, term: IncrementTerm, times: Sequence[int], box: Box
    ) -> Array:
        """Return the mean over the members. A point that any member lacks is missing."""
        means = []
        for rows, runs in _runs(term, times):
            total, count = None, 0
            for request in _requests(runs, box):
                members = self._read(variable, request)
                if self._checking:
                    self._note_absurd(members, variable, rows, len(times))
                for member in members.swapaxes(0, 1):
                    total = member if total is None else np.add(total, member, out=total)
                count += members.shape[1]
            assert total is not None
            means.append(total if count == 1 else total / count)
        return means[0] if len(means) == 1 else np.concatenate(means)

    def _read(self, variable: Increments, request: Request) -> Array:
        """Return the values, of shape (record, member, value)."""
        workers.stop_if_asked()
        values = self._reader.read(
            request._replace(use_valid_range=variable.valid_range != "ignore")
        )
        if not variable.forecast and variable.valid_range is None:
            self._check_valid_range(variable, request)
        suspects.mask_declared(values, variable.missing)
        return values.reshape(*values.shape[:2], -1)

    def _check_valid_range(self, variable: Increments, request: Request) -> None:
        """A tool that subtracts two files keeps the state's range, which would cut off half."""
        low = request.field.valid_range[0]
        if low < 0:
            return
        values = self._reader.read(request._replace(use_valid_range=False))
        if len(np.unique(values[values < low])) > 1:
            raise InputError(
                f"{request.field.source.label}: {variable.name!r} has many values below its valid "
                f"minimum, {low:g}, which may be the state's and not the increment's. Give "
                "--valid-range ignore, or --valid-range use"
            )

    def _note_absurd(self, members: Array, variable: Increments, rows: slice, times: int) -> None:
        mask = suspects.absurd(members, variable.missing)
        if mask is None:
            return
        if self._absurd is None:
            self._absurd = np.zeros((times, members.shape[2]))
        record, _, point = np.nonzero(mask)
        self._absurd[rows][record, point] = members[mask]

    def _judge_absurd(
        self, variable: Increments, increments: Array, absurd: Array, times: Sequence[int]
    ) -> None:
        """An absurd value in both the analysis and the forecast cancels, but not in a slope."""
        harmful = absurd != 0
        if variable.level_dims is None:
            harmful &= np.abs(increments) > 0
        if not harmful.any():
            self.harmless_fills[variable.name] = float(absurd[absurd != 0][0])
            return
        row, point = np.argwhere(harmful)[0]
        labels = [term.cycles[times[row]][0].field.source.label for term in variable.terms]
        value = absurd[row, point]
        raise InputError(
            f"{' or '.join(dict.fromkeys(labels))}: {variable.name!r} holds {value:.7g}, which is "
            "absurd beside its other values, and no attribute marks it as missing. If it is a "
            f"fill value, give {suspects.missing_flag(value)}; if it is a real one, --missing none"
        )


Run = tuple[Field, list[int]]  # records that can be read at once


def _runs(term: IncrementTerm, times: Sequence[int]) -> Iterator[tuple[slice, list[Run]]]:
    """Yield stretches of `times` that lie in the same files, and the run in each member's file."""
    start, cycles = 0, (term.cycles[time] for time in times)
    for fields, stretch in groupby(cycles, lambda cycle: [snapshot.field for snapshot in cycle]):
        records = [[snapshot.record for snapshot in cycle] for cycle in stretch]
        runs = [(field, [row[at] for row in records]) for at, field in enumerate(fields)]
        yield slice(start, start + len(records)), runs
        start += len(records)


def _places(field: Field) -> Sequence[int]:
    """Return the places of the members, or that of their mean if it is stored."""
    return field.members.places if field.members.mean is None else [field.members.mean]


def _requests(runs: list[Run], box: Box) -> Iterator[Request]:
    for field, records in runs:
        places = _places(field)
        step = max(1, _MEMBER_VALUES_AT_ONCE // max(1, len(records) * size_of(box)))
        for start in range(0, len(places), step):
            yield Request(field, records, places[start : start + step], box)
