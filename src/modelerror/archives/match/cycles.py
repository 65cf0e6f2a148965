"""Sort the fields of a series by time, with the files of each time's members together."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modelerror.archives.describe.calendars import Clock
from modelerror.archives.describe.fields import FILES, Field, Snapshot
from modelerror.archives.match import file_names, leads
from modelerror.archives.match.series import Series
from modelerror.base.errors import InputError

Cycle = list[Snapshot]  # one variable at one time, in a file for each member or for all
Numbers = dict[Field, int]


@dataclass
class ArchiveCycles:
    """Without a clock the times are 0, 1, 2, …"""

    series: Series
    clock: Clock | None
    lead: float | None
    times: list[float] = dataclasses.field(default_factory=list)
    by_name: dict[str, list[Cycle]] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)

    def describe(self, snapshot: Snapshot) -> str:
        when = self.clock.label(snapshot.time) if self.clock else f"index {snapshot.record}"
        return f"{when} in {snapshot.field.source.label}"


def cycles_of(series: Series, lead: float | None, ensemble_dim: str | None) -> ArchiveCycles:
    cycles = ArchiveCycles(series, None if _is_stuck(series) else series.clock, lead)
    first_name = next(iter(series.fields))
    for name, fields in series.fields.items():
        snapshots = _snapshots(fields, cycles)
        by_time = _by_time(snapshots) if cycles.clock else _by_order(snapshots)
        _check_members(cycles, list(by_time.values()), ensemble_dim)
        if name == first_name:
            cycles.times = list(by_time)
        elif list(by_time) != cycles.times:
            fewer = len(by_time) < len(cycles.times)
            lacking, having = (name, first_name) if fewer else (first_name, name)
            raise InputError(
                f"the {series.role} have no variable {lacking!r} at some of the times of "
                f"{having!r}; choose the variables with --variables"
            )
        cycles.by_name[name] = list(by_time.values())
    untimed = sum(np.isnan(field.timing.times).sum() for field in series.fields[first_name])
    if cycles.clock and untimed:
        cycles.notes.append(f"left out {untimed} records of the {series.role} that have no time")
    return cycles


def _is_stuck(series: Series) -> bool:
    """Tell whether all files have one time and no date, as when FMS writes Time = 1 into each."""
    fields = series.every_field
    if series.clock is None or series.clock.dated or len({field.source for field in fields}) < 2:
        return False
    times = np.concatenate([field.timing.times for field in fields])
    return len(times) == len(fields) and np.ptp(times) == 0


def _snapshots(fields: list[Field], cycles: ArchiveCycles) -> list[Snapshot]:
    snapshots = []
    for field in fields:
        timing = field.timing
        wanted = np.isfinite(timing.times) if cycles.clock else np.ones(len(timing.times), bool)
        if cycles.lead is not None:
            wanted &= np.isnan(timing.leads) | leads.at_lead(timing, cycles.lead)
        snapshots += [Snapshot(field, record) for record in np.flatnonzero(wanted).tolist()]
    return snapshots


def _by_time(snapshots: list[Snapshot]) -> dict[float, Cycle]:
    by_time = defaultdict(list)
    for snapshot in snapshots:
        by_time[round(snapshot.time, 9)].append(snapshot)
    return dict(sorted(by_time.items()))


def _by_order(snapshots: list[Snapshot]) -> dict[float, Cycle]:
    """Make cycles from the first time of each member, then from the second, and so on."""
    fields = list(dict.fromkeys(snapshot.field for snapshot in snapshots))
    numbers = _own_numbers(fields) or _named_numbers(fields) or dict.fromkeys(fields, 0)
    by_order: dict[float, Cycle] = defaultdict(list)
    seen = Counter[int]()
    for snapshot in snapshots:
        by_order[seen[numbers[snapshot.field]]].append(snapshot)
        seen[numbers[snapshot.field]] += 1
    return by_order


def _as_numbers(fields: list[Field], numbers: list[int | None]) -> Numbers:
    """Empty unless every file has one, and they differ."""
    if None in numbers or len(set(numbers)) < 2:
        return {}
    return {
        field: number for field, number in zip(fields, numbers, strict=True) if number is not None
    }


def _own_numbers(fields: list[Field]) -> Numbers:
    return _as_numbers(fields, [field.members.number for field in fields])


def _named_numbers(fields: list[Field]) -> Numbers:
    return _as_numbers(fields, [file_names.member_in(field.source.label) for field in fields])


def _numberings(fields: list[Field]) -> Iterator[tuple[Numbers, bool]]:
    """Yield the ways in which these files could be members, and whether they say that they are."""
    yield _own_numbers(fields), True
    named = _named_numbers(fields)
    yield named, file_names.counts_up(list(named.values()))
    for counter in file_names.counters_in([field.source.label for field in fields]):
        yield dict(zip(fields, counter, strict=True)), False


def _tells_apart(numbers: Numbers, every: list[Cycle]) -> bool:
    """Tell whether each time has the same members, and each of them once."""
    if not numbers:
        return False
    expected = sorted({numbers[snapshot.field] for snapshot in every[0]})
    return all(sorted(numbers[snapshot.field] for snapshot in cycle) == expected for cycle in every)


def _check_members(cycles: ArchiveCycles, every: list[Cycle], ensemble_dim: str | None) -> None:
    """Several files at one time are averaged, so they must be members."""
    most = max(every, key=len, default=[])
    if len(most) <= 1:
        return
    fewest, role = min(every, key=len), cycles.series.role
    repeated = f"a time is repeated: {cycles.describe(most[0])}; {cycles.describe(most[1])}"
    if len({snapshot.field.source for snapshot in most}) == 1:
        raise InputError(f"{repeated}. If its dates are wrong, give them with --dates")
    if ensemble_dim == FILES and len(most) == len(fewest):
        return
    fields = list(dict.fromkeys(snapshot.field for cycle in every for snapshot in cycle))
    for numbers, is_said in _numberings(fields):
        if _tells_apart(numbers, every):
            if not is_said:
                cycles.warnings = [_only_by_name(role, most)]
            return
    if len(fewest) == len(most):
        raise InputError(f"{repeated}. {_advice_on_repeats(most)}")
    if len(fewest) > 1 or _own_numbers(fields) or _named_numbers(fields):
        raise InputError(
            f"the {role} have {len(most)} files at {cycles.describe(most[0])}, but {len(fewest)} "
            f"at {cycles.describe(fewest[0])}: is a member missing?"
        )
    raise InputError(f"{repeated}. Leave one out, or date the files with --date-pattern or --dates")


def _only_by_name(role: str, cycle: Cycle) -> str:
    first, second = (snapshot.field.source.label for snapshot in cycle[:2])
    return (
        f"{len(cycle)} files of the {role} at each time, like {first} and {second}, were averaged "
        "as members on nothing but a number in their names. If they hold other levels or parts of "
        f"the domain, take one at a time. If they are members, --ensemble-dim {FILES} says so"
    )


def _advice_on_repeats(cycle: Cycle) -> str:
    advice = "If the files are of other times, date them with --date-pattern or --dates"
    if len({file_names.level_or_part_in(snapshot.field.source.label) for snapshot in cycle}) > 1:
        return f"{advice}. If they hold other levels or parts of the domain, take one at a time"
    return f"{advice}. If each is a member of one ensemble, give --ensemble-dim {FILES}"
