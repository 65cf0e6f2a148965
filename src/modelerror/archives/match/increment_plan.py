"""Plan `estimate`: find at each time the stored fields that make each variable's increment."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from modelerror.archives.describe import units
from modelerror.archives.describe.calendars import ClockTimes, Duration
from modelerror.archives.describe.fields import NONE, Layout
from modelerror.archives.match import leads, pairing
from modelerror.archives.match.choices import Choices, as_list
from modelerror.archives.match.cycles import ArchiveCycles, Cycle, cycles_of
from modelerror.archives.match.sameness import PlacementCheck
from modelerror.archives.match.sides import Archive, Sides, sides_of
from modelerror.archives.match.variable_names import StoredNames, pair_of_a_run, stored_names
from modelerror.base.errors import InputError, refuse_unknown
from modelerror.base.kernels.arrays import Array


class IncrementTerm(NamedTuple):
    name: str  # in the files
    cycles: list[Cycle]


class Increments(NamedTuple):
    """A variable's increments are the members' mean `analysis` less `forecast`, times `factor`."""

    name: str
    layout: Layout
    analysis: IncrementTerm  # or the increments themselves, if there is no forecast
    forecast: IncrementTerm | None
    valid_range: str | None
    missing: Sequence[float | str]
    factor: float = 1.0
    level_dims: tuple[str, ...] | None = None  # by which its slopes are pooled; None for no slopes
    is_uniform: bool = False

    @property
    def terms(self) -> list[IncrementTerm]:
        return [self.analysis, self.forecast] if self.forecast else [self.analysis]


@dataclass
class IncrementPlan:
    variables: dict[str, Increments]
    times: ClockTimes | None
    count: int  # of times
    length: Duration  # τ_r
    time_note: str
    ensemble_dims: list[str]
    files_a_time: int
    passed_over: list[str]
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)

    @property
    def has_slopes(self) -> bool:
        return any(variable.level_dims is not None for variable in self.variables.values())

    def lines(self) -> list[str]:
        """Say what was taken as time, members, grid and state."""
        members = [f"the dimension {dim}" for dim in self.ensemble_dims]
        if self.files_a_time > 1:
            members.append(f"{self.files_a_time} files a time")
        averaged = f"the mean over {' and '.join(members)}" if members else "none"
        state = ", ".join(self.variables)
        if self.passed_over:
            state += f"; not {', '.join(self.passed_over)}, unless --variables names them"
        grid = grid_note([variable.layout for variable in self.variables.values()])
        return [self.time_note, f"members: {averaged}", grid, f"state: {state}", *self.notes]


def grid_note(layouts: Sequence[Layout]) -> str:
    dims = dict.fromkeys(
        f"{dim} ({size})" for layout in layouts for dim, size in layout.sizes.items()
    )
    note = f"grid: {', '.join(dims) or 'none'}"
    placing = sorted(
        {name for layout in layouts for name in (*layout.coords, *layout.levels, *layout.placement)}
    )
    return f"{note}; placed by {', '.join(placing)}" if placing else note


def plan_increments(
    archive: Archive, choices: Choices, cfgrib_grids: bool = False
) -> IncrementPlan:
    comparison = PlacementCheck(as_list(choices.ignore))
    sides = sides_of(archive, choices, comparison, cfgrib_grids)
    if not choices.variables and (pair := pair_of_a_run(sides)):
        choices = replace(choices, variables={"x": pair})
        sides = sides_of(archive, choices, comparison, cfgrib_grids)
    names = stored_names(sides, choices)
    analyses, forecasts = _cycles(sides, choices)
    both = [analyses, forecasts] if forecasts else [analyses]
    pairs = pairing.pair_times(analyses, forecasts, choices, sides.one_file)
    length, length_origin = pairing.forecast_length(analyses, forecasts, pairs, choices)
    variables = {}
    for name, stored in names.items():
        analysis, forecast = _term(analyses, stored.analysis, pairs.analyses), None
        if forecasts and stored.forecast:
            forecast = _term(forecasts, stored.forecast, pairs.forecasts)
            if "period" not in comparison.ignored:
                _check_periods(analysis, forecast)
        layout = _common_layout(sides, stored, comparison)
        variables[name] = Increments(
            name, layout, analysis, forecast, choices.valid_range, as_list(choices.missing)
        )
    plan = IncrementPlan(
        variables,
        times=ClockTimes(pairs.times, analyses.clock) if analyses.clock else None,
        count=len(pairs.times),
        length=length,
        time_note=f"time: {_time_origin(both)}; τ_r is {length_origin}",
        ensemble_dims=sides.ensemble_dims,
        files_a_time=max(len(next(iter(side.by_name.values()))[0]) for side in both),
        passed_over=_unique(
            [file.passed_over for side in sides.both for file in side.descriptions]
        ),
        notes=_unique([sides.notes, *(side.notes for side in both), pairs.notes]),
    )
    _convert_rates(plan, choices.rates)
    plan.warnings += _unique([side.descriptions[0].warnings for side in sides.both])
    plan.warnings += _unique([*(side.warnings for side in both), pairs.warnings])
    plan.warnings += [*comparison.warnings.values(), *pairing.close_times(both[-1], pairs, length)]
    return plan


def _cycles(sides: Sides, choices: Choices) -> tuple[ArchiveCycles, ArchiveCycles | None]:
    """Return the cycles of the analyses and of the forecasts, each at its lead."""
    if sides.one_file:
        lead = leads.of_forecasts(sides.analyses, choices, None, sides.notes)
    else:
        lead = leads.of_analyses(sides.analyses)
    analyses = cycles_of(sides.analyses, lead, choices.ensemble_dim)
    if sides.forecasts is None:
        return analyses, None
    analysis_times = None if sides.one_file else analyses.times
    lead = leads.of_forecasts(sides.forecasts, choices, analysis_times, sides.notes)
    return analyses, cycles_of(sides.forecasts, lead, choices.ensemble_dim)


def _term(side: ArchiveCycles, name: str, places: Array) -> IncrementTerm:
    return IncrementTerm(name, [side.by_name[name][place] for place in places])


def _common_layout(sides: Sides, stored: StoredNames, comparison: PlacementCheck) -> Layout:
    layout = sides.analyses.layouts[stored.analysis]
    if sides.forecasts is None or stored.forecast is None:
        return layout
    forecast = sides.forecasts.layouts[stored.forecast]
    where = f"{sides.forecasts.label}: {stored.forecast!r}"
    return comparison.merge_layouts(forecast, layout, where, sides.analyses.label)


def _check_periods(analysis: IncrementTerm, forecast: IncrementTerm) -> None:
    """Check the periods at each time, since a forecast's accumulation grows with its lead."""
    for cycles in zip(analysis.cycles, forecast.cycles, strict=True):
        one, other = (cycle[0].field for cycle in cycles)
        if one.period and other.period and one.period != other.period:
            raise InputError(
                f"{analysis.name!r} is {one.period} in {one.source.label}, but {other.period} in "
                f"{other.source.label}. Leave it out with --variables; or, if the label is wrong, "
                "give --ignore period"
            )


def _unique(lists: Sequence[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(text for texts in lists for text in texts))


def _time_origin(sides: list[ArchiveCycles]) -> str:
    if sides[0].clock is None:
        return "no dates, so in the order given"
    fields = [field for side in sides for field in side.series.every_field]
    return ", ".join(dict.fromkeys(field.timing.origin for field in fields))


def _convert_rates(plan: IncrementPlan, rates: str | Sequence[str] | None) -> None:
    refuse_unknown(as_list(rates), [NONE, *plan.variables], "--rates: there is no variable")
    for name, variable in plan.variables.items():
        attrs = variable.analysis.cycles[0][0].field.attrs
        if rates is None:
            is_rate = not variable.forecast and units.is_tendency(name, attrs)
        else:
            is_rate = name in as_list(rates)
        if not is_rate:
            continue
        if not plan.length.in_seconds:
            raise InputError(f"{name!r} is a rate, so --reanalysis-interval needs a unit")
        stored_units = variable.layout.units
        rate = units.as_rate(stored_units) or units.Rate(1, stored_units)
        layout = replace(variable.layout, units=rate.units)
        plan.variables[name] = variable._replace(
            layout=layout, factor=plan.length.length / rate.seconds
        )
        plan.notes.append(
            f"{name} is a rate in {stored_units or 'units a second'}, so it was multiplied by τ"
        )
