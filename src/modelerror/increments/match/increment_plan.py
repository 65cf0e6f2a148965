"""The plan of `estimate`: at each time, which stored fields make each variable's increment."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from modelerror.base.errors import InputError, refuse_unknown
from modelerror.increments.describe import units
from modelerror.increments.describe.calendars import Duration, Times
from modelerror.increments.describe.fields import FILES, NONE, Hints, Layout, Source
from modelerror.increments.describe.names import result_names, select, short_name
from modelerror.increments.formats.catalogue import Inputs, describe_all, sources_of
from modelerror.increments.match import file_names, leads, pairing
from modelerror.increments.match.choices import Choices, listed
from modelerror.increments.match.cycles import Cycle, Cycles, cycles_of
from modelerror.increments.match.sameness import Comparison
from modelerror.increments.match.series import Series, check_time_dim, series_of


class Archive(NamedTuple):
    """Either increments, or analyses and forecasts."""

    increments: Inputs | None = None
    analysis: Inputs | None = None
    forecast: Inputs | None = None


class Term(NamedTuple):
    name: str  # in the files
    cycles: list[Cycle]


class Increments(NamedTuple):
    """Of one variable: the members' mean of `analysis` less that of `forecast`, times `factor`."""

    name: str
    layout: Layout
    analysis: Term  # or the increments themselves, if there is no forecast
    forecast: Term | None
    valid_range: str | None
    missing: Sequence[float | str]
    factor: float = 1.0

    @property
    def terms(self) -> list[Term]:
        return [self.analysis, self.forecast] if self.forecast else [self.analysis]


@dataclass
class IncrementPlan:
    variables: dict[str, Increments]
    times: Times | None
    count: int  # of times
    length: Duration  # τ_r
    time_note: str
    ensemble_dims: list[str]
    files_a_time: int
    passed_over: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        """What was taken as time, members, grid and state."""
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
    dims = dict.fromkeys(f"{dim} ({size})" for one in layouts for dim, size in one.sizes.items())
    note = f"grid: {', '.join(dims) or 'none'}"
    placing = sorted(
        {name for one in layouts for name in (*one.coords, *one.levels, *one.placement)}
    )
    return f"{note}; placed by {', '.join(placing)}" if placing else note


class _Names(NamedTuple):
    """Of one variable in the files. Stored increments have no forecast."""

    analysis: str
    forecast: str | None


def plan_increments(
    archive: Archive, choices: Choices, cfgrib_grids: bool = False
) -> IncrementPlan:
    one_file = archive.increments is not None
    if one_file == (archive.analysis is not None) or one_file == (archive.forecast is not None):
        raise InputError("give either increments, or both analyses and forecasts")
    comparison, notes = Comparison(listed(choices.ignore)), list[str]()
    hints = choices.hints(levels=tuple(listed(choices.levels)) or None, cfgrib_grids=cfgrib_grids)
    first, second = _both_series(archive, choices, hints, comparison, notes)
    sides = [first, second] if second else [first]
    names = _names(first, second, choices, one_file)
    ensemble_dims = _check_flags(sides, choices)

    lead = leads.of_forecasts(first, choices, None, notes) if one_file else leads.of_analyses(first)
    analyses, forecasts = cycles_of(first, lead, choices.ensemble_dim), None
    if second:
        lead = leads.of_forecasts(second, choices, None if one_file else analyses.times, notes)
        forecasts = cycles_of(second, lead, choices.ensemble_dim)
    pairs = pairing.paired(analyses, forecasts, choices, one_file)
    length, length_origin = pairing.forecast_length(analyses, forecasts, pairs, choices)
    both = [analyses, forecasts] if forecasts else [analyses]
    plan = IncrementPlan(
        variables={
            name: _increments(name, stored, analyses, forecasts, pairs, choices, comparison)
            for name, stored in names.items()
        },
        times=Times(pairs.times, analyses.clock) if analyses.clock else None,
        count=len(pairs.times),
        length=length,
        time_note=f"time: {_time_origin(both)}; τ_r is {length_origin}",
        ensemble_dims=ensemble_dims,
        files_a_time=max(len(next(iter(side.by_name.values()))[0]) for side in both),
        passed_over=_unique([file.passed_over for side in sides for file in side.descriptions]),
        notes=_unique([notes, *(side.notes for side in both), pairs.notes]),
    )
    _convert_rates(plan, choices.rates)
    plan.warnings += _unique([side.descriptions[0].warnings for side in sides])
    plan.warnings += _unique([side.warnings for side in both])
    plan.warnings += [*comparison.warnings.values(), *pairing.close_times(both[-1], pairs, length)]
    return plan


def _unique(lists: Sequence[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(text for texts in lists for text in texts))


def _both_series(
    archive: Archive, choices: Choices, hints: Hints, comparison: Comparison, notes: list[str]
) -> tuple[Series, Series | None]:
    """In a file of increments, one name is an increment, and a pair of names a difference."""
    one_file, pairs = archive.increments is not None, choices.variables.values()
    analysis_names = tuple(analysis for analysis, _ in pairs) or None
    if one_file:
        role, inputs = "increments", archive.increments
        forecast_names = tuple(forecast for analysis, forecast in pairs if forecast != analysis)
        first_hints = replace(hints, known_axes=None if choices.lead is None else frozenset())
    else:
        role, inputs = "analyses", archive.analysis
        forecast_names = tuple(forecast for _, forecast in pairs)
        first_hints = replace(hints, time_is=None)
    sources = _without_summaries(sources_of(inputs, role), notes)  # type: ignore[arg-type]
    descriptions = describe_all(sources, replace(first_hints, wanted=analysis_names))
    reading = choices if one_file else replace(choices, time_is=None)
    first = _checked(
        series_of(role, descriptions, reading, choices.dates, comparison), analysis_names
    )
    if one_file and not forecast_names:
        return first, None
    if one_file:
        hints = first_hints
    else:
        sources = _without_summaries(sources_of(archive.forecast, "forecasts"), notes)  # type: ignore[arg-type]
        axes = {dim for one in first.every_field for dim in (*one.layout.dims, one.timing.origin)}
        time_dim = choices.forecast_time_dim or choices.time_dim
        hints = replace(hints, time_dim=time_dim, known_axes=frozenset(axes))
    descriptions = describe_all(sources, replace(hints, wanted=forecast_names or None))
    dates = choices.forecast_dates or choices.dates
    second = series_of("forecasts", descriptions, choices, dates, comparison)
    return first, _checked(second, forecast_names)


def _checked(series: Series, wanted: Sequence[str] | None) -> Series:
    for name in wanted or ():
        series.matching(name)
    if not series.fields:
        raise InputError(
            f"{series.label} has no numeric variable that changes with time and is no part of the "
            "grid; name one with --variables"
        )
    return series


def _without_summaries(sources: list[Source], notes: list[str]) -> list[Source]:
    """A pattern like `preassim_*` also catches DART's files of mean, spread and inflation."""
    kinds = {one: file_names.summary_in(one.label) if one.path else None for one in sources}
    numbered = any(file_names.member_in(one.label) is not None for one in sources)
    if None in kinds.values() and numbered:
        wanted = None
    elif set(kinds.values()) == {"mean", "other"}:
        wanted = "mean"
    else:
        return sources
    left_out = [one.label for one in sources if kinds[one] != wanted]
    if left_out:
        notes.append(
            f"left out {len(left_out)} files that summarize the ensemble, like {left_out[0]}"
        )
    return [one for one in sources if kinds[one] == wanted]


def _check_flags(sides: list[Series], choices: Choices) -> list[str]:
    """Refuses a flag that no file has a use for, and returns the ensemble dimensions."""
    if choices.forecast_time_dim:
        check_time_dim(choices.forecast_time_dim, sides[-1:])
        check_time_dim(choices.time_dim, sides[:1])
    else:
        check_time_dim(choices.time_dim, sides)
    fields = [one for side in sides for one in side.every_field]
    if choices.levels and not any(one.source.format == "grib" for one in fields):
        raise InputError(f"--levels chooses among GRIB messages, and {sides[0].label} has none")
    dims = sorted({one.members.dim for one in fields if one.members.dim})
    if choices.ensemble_dim not in (None, NONE, FILES, *dims):
        raise InputError(f"{sides[0].label} has no ensemble dimension {choices.ensemble_dim!r}")
    return dims


def _names(
    first: Series, second: Series | None, choices: Choices, one_file: bool
) -> dict[str, _Names]:
    """By the name that each variable has in the statistics."""
    partner = None if one_file else second
    plain, named = list[str](), {}
    for name, (analysis, forecast) in choices.variables.items():
        if name == analysis == forecast:
            plain += first.matching(name)
        elif analysis == forecast and partner is None:
            named[name] = _Names(_only_match(analysis, first), None)
        else:
            named[name] = _Names(
                _only_match(analysis, first), _only_match(forecast, second or first)
            )
    if not choices.variables:
        plain = list(first.fields)
        for name in partner.fields if partner else ():
            _counterpart(name, partner, first)  # type: ignore[arg-type]
    results = result_names(list(dict.fromkeys(plain)))
    names = {}
    for name in choices.variables or plain:
        if name in named:
            names[name] = named[name]
            continue
        for stored in first.matching(name):
            counterpart = _counterpart(stored, first, partner) if partner else None
            if results[stored] in named:
                raise InputError(f"two variables would be called {results[stored]!r}")
            names[results[stored]] = _Names(stored, counterpart)
    return names


def _only_match(wanted: str, series: Series) -> str:
    names = series.matching(wanted)
    if len(names) > 1:
        raise InputError(f"{wanted!r} is one of {names} in {series.label}; give --pair a full name")
    return names[0]


def _counterpart(name: str, having: Series, other: Series) -> str:
    names = select(name, other.fields)
    if len(names) == 1 and (names[0] == name or names[0] not in having.fields):
        return names[0]
    if len(names) > 1:
        raise InputError(
            f"{name!r} is one of {names} in {other.label}; choose one with --variables {names[0]}"
        )
    namesakes = select(short_name(name), other.fields)
    instead = f", but {', '.join(namesakes)}" if namesakes else ""
    raise InputError(
        f"{other.label} has no variable {name!r} that changes with time, as {having.label} has"
        f"{instead}; choose the variables with --variables, or match two names with --pair"
    )


def _increments(
    name: str,
    stored: _Names,
    analyses: Cycles,
    forecasts: Cycles | None,
    pairs: pairing.Pairs,
    choices: Choices,
    comparison: Comparison,
) -> Increments:
    layout, forecast = analyses.series.layouts[stored.analysis], None
    cycles = analyses.by_name[stored.analysis]
    analysis = Term(stored.analysis, [cycles[at] for at in pairs.analyses])
    if forecasts and stored.forecast:
        series, cycles = forecasts.series, forecasts.by_name[stored.forecast]
        where = f"{series.label}: {stored.forecast!r}"
        layout = comparison.merged(
            series.layouts[stored.forecast], layout, where, analyses.series.label
        )
        forecast = Term(stored.forecast, [cycles[at] for at in pairs.forecasts])
    return Increments(
        name, layout, analysis, forecast, choices.valid_range, listed(choices.missing)
    )


def _time_origin(sides: list[Cycles]) -> str:
    if sides[0].clock is None:
        return "no dates, so in the order given"
    fields = [one for side in sides for one in side.series.every_field]
    return ", ".join(dict.fromkeys(one.timing.origin for one in fields))


def _convert_rates(plan: IncrementPlan, rates: str | Sequence[str] | None) -> None:
    refuse_unknown(listed(rates), [NONE, *plan.variables], "--rates: there is no variable")
    for name, variable in plan.variables.items():
        attrs = variable.analysis.cycles[0][0].field.attrs
        if rates is None:
            is_rate = not variable.forecast and units.is_tendency(name, attrs)
        else:
            is_rate = name in listed(rates)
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
