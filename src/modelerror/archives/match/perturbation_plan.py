"""Plan `perturb`: find which stored fields gain which statistics, and as which members."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from modelerror.archives.describe.calendars import Clock
from modelerror.archives.describe.fields import Field, Layout, Source
from modelerror.archives.describe.names import select, short_name
from modelerror.archives.formats.catalogue import describe_all
from modelerror.archives.match import stamps
from modelerror.archives.match.choices import PerturbOptions, as_list
from modelerror.archives.match.increment_plan import grid_note
from modelerror.archives.match.member_numbers import Numbering, number_members
from modelerror.archives.match.occasions import Occasion, schedule_of
from modelerror.archives.match.resampling import Resampling, plan_resampling
from modelerror.archives.match.sameness import PlacementCheck, grib_levels, renamed
from modelerror.archives.match.series import Series, check_date_pattern, check_time_dim, series_of
from modelerror.archives.match.stored_statistics import Estimated, StoredStatistics
from modelerror.base.errors import InputError, refuse_unknown, suggest_nearest


class Target(NamedTuple):
    """A Target is a variable that is perturbed."""

    estimated: Estimated
    fields: list[Field]
    bounds: Sequence[float | None] | None

    @property
    def layout(self) -> Layout:
        """Return the layout in the statistics' order of dimensions, under the forecast's names."""
        return self.fields[0].layout


@dataclass
class PerturbationPlan:
    targets: dict[str, Target]  # by full name in the forecast
    files: dict[Source, list[Field]]
    attrs: dict[Source, Mapping[str, Any]]  # the global ones
    clock: Clock | None
    occasions: list[Occasion]
    numbering: Numbering
    missing: list[float | str]
    resampling: Resampling | None = None
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)

    @property
    def has_slopes(self) -> bool:
        return any(target.estimated.has_slope for target in self.targets.values())

    def step(self, source: Source, options: PerturbOptions) -> stamps.Step:
        names = list(dict.fromkeys(field.name for field in self.files[source]))
        when = None
        if self.clock:
            last = max(float(field.timing.times.max()) for field in self.files[source])
            when = self.clock.label(self.occasions[0].time if options.valid_time else last)
        return stamps.step_of(names, when, options)


def plan_perturbation(
    sources: Sequence[Source], statistics: StoredStatistics, options: PerturbOptions
) -> PerturbationPlan:
    if options.write == "tendency" and not statistics.interval.in_seconds:
        raise InputError("a tendency needs statistics whose interval has a unit")
    wanted = _wanted_statistics(statistics, options)
    asks_for_slope = options.alpha_slope or options.damping_centre != 1
    if asks_for_slope and not any(estimated.has_slope for estimated in wanted.values()):
        flag = "--alpha-slope" if options.alpha_slope else "--damping-centre"
        raise InputError(f"{flag} needs statistics with slopes, from `estimate --slope`")
    comparison = PlacementCheck(as_list(options.ignore), can_rename=True)
    hints = options.hints(
        wanted=tuple(wanted),
        estimated_levels={
            name: tuple(grib_levels(estimated.layout)) for name, estimated in wanted.items()
        },
        known_axes=frozenset(dim for estimated in wanted.values() for dim in estimated.layout.dims),
        cfgrib_grids=statistics.cfgrib_grids,
    )
    series = series_of("forecasts", describe_all(sources, hints), options, comparison)
    targets = _targets(series, wanted, options, comparison)
    check_time_dim(options.time_dim, [series])
    check_date_pattern(options, [series])
    files = _by_file(series, targets)
    schedule = schedule_of(files, series.clock, options, statistics)
    for occasion in schedule.occasions:
        statistics.group_at(schedule.clock, occasion.time)
    plan = PerturbationPlan(
        targets,
        files,
        {file.source: file.attrs for file in series.descriptions},
        schedule.clock,
        schedule.occasions,
        number_members(files, options.member),
        missing=as_list(options.missing) or as_list(statistics.recipe["choices"].get("missing")),
    )
    _check_centring(plan, options)
    if options.resample is not False:
        estimated = [target.estimated for target in targets.values()]
        plan.resampling = plan_resampling(statistics, estimated, options)
    plan.notes = [*_notes(plan, options), *schedule.notes]
    plan.warnings = [*series.descriptions[0].warnings, *comparison.warnings.values()]
    plan.warnings += [*schedule.warnings, *plan.numbering.warnings, *_repeats(plan, options)]
    return plan


def _wanted_statistics(
    statistics: StoredStatistics, options: PerturbOptions
) -> dict[str, Estimated]:
    """Return the statistics by the name under which each is sought in the forecast."""
    rename, variables = dict(options.rename or {}), as_list(options.variables)
    aliases, axes = {}, set[str]()
    for name, estimated in statistics.variables.items():
        sought = rename.get(name, rename.get(estimated.field_name, estimated.field_name))
        aliases[name] = [sought, name, estimated.field_name, short_name(estimated.field_name)]
        axes.update(estimated.layout.dims, estimated.layout.coords)
    known = list(dict.fromkeys(alias for names in aliases.values() for alias in names))
    refuse_unknown(rename, [*known, *sorted(axes)], "--rename: the statistics have no")
    refuse_unknown(variables, known, "--variables: the statistics have no")
    wanted = {}
    for name, (sought, *others) in aliases.items():
        if variables and not {sought, *others} & set(variables):
            continue
        if sought in wanted:
            raise InputError(f"two variables of the statistics would be added to {sought!r}")
        wanted[sought] = statistics.variables[name]
    return wanted


def _targets(
    series: Series,
    wanted: Mapping[str, Estimated],
    options: PerturbOptions,
    comparison: PlacementCheck,
) -> dict[str, Target]:
    targets: dict[str, Target] = {}
    for sought, estimated in wanted.items():
        advice = f". Map a name with --rename {estimated.name} NAME"
        if len(wanted) > 1:
            advice += ", or leave it out with --variables"
        name, *namesakes = series.matching(sought, advice)
        if namesakes:
            raise InputError(
                f"{sought!r} is one of {[name, *namesakes]} in {series.label}; choose one, like "
                f"--rename {estimated.name} {name}"
            )
        if name in targets:
            raise InputError(
                f"the statistics of both {estimated.name!r} and {targets[name].estimated.name!r} "
                f"could be those of {name!r}; choose one with --variables"
            )
        expected = renamed(estimated.layout, options.rename or {})
        where = f"{series.fields[name][0].source.label}: {name!r}"
        comparison.merge_layouts(series.layouts[name], expected, where, "the statistics")
        layout = replace(series.layouts[name], sizes=expected.sizes)
        fields = [replace(field, name=name, layout=layout) for field in series.fields[name]]
        targets[name] = Target(estimated, fields, None)
    for bounded, ends in (options.bounds or {}).items():
        names = select(bounded, targets)
        if not names:
            raise InputError(
                f"--bounds: nothing perturbs {bounded!r}; {suggest_nearest(bounded, targets)}"
            )
        for name in names:
            targets[name] = targets[name]._replace(bounds=ends)
    return targets


def _by_file(series: Series, targets: Mapping[str, Target]) -> dict[Source, list[Field]]:
    files: dict[Source, list[Field]] = {file.source: [] for file in series.descriptions}
    for target in targets.values():
        for field in target.fields:
            files[field.source].append(field)
    bare = [source.label for source, fields in files.items() if not fields]
    if bare:
        raise InputError(
            f"{bare[0]} has no variable {next(iter(targets))!r}, nor another to perturb"
        )
    return files


def _check_centring(plan: PerturbationPlan, options: PerturbOptions) -> None:
    numbers = plan.numbering.distinct
    if not options.centre or len(numbers) > 1:
        return
    if options.centre is True or options.centre == 1:
        raise InputError("centring needs all members, or their number: --centre N")
    if not (plan.clock and plan.clock.dated):
        raise InputError("centring a lone member needs a date; give --valid-time")
    if not numbers or not 1 <= min(numbers) <= options.centre:
        raise InputError(f"centring a lone member needs --member, from 1 to {options.centre}")


def _repeats(plan: PerturbationPlan, options: PerturbOptions) -> list[str]:
    amplitudes = [options.mean_amplitude, options.random_amplitude]
    if plan.has_slopes:
        amplitudes.append(options.slope_amplitude)
    if options.write != "state" or not any(amplitudes):
        return []
    for source in plan.files:
        if warning := stamps.warning_of_repeat(
            plan.attrs[source], plan.step(source, options), source.label
        ):
            return [warning]
    return []


def _notes(plan: PerturbationPlan, options: PerturbOptions) -> list[str]:
    first = next(iter(plan.targets.values())).fields[0]
    when = "as given" if options.valid_time else first.timing.origin
    if plan.clock and len(plan.occasions) == 1:
        when += f", {plan.clock.label(plan.occasions[0].time)}"
    elif len(plan.occasions) > 1:
        when += f", {len(plan.occasions)} times"
    numbers = plan.numbering.distinct
    if len(first.members.places) > 1:
        who = f"{len(numbers)} along {first.members.dim}"
    elif numbers:
        who = f"number {', '.join(map(str, numbers))}, {plan.numbering.origin}"
    else:
        who = "one, with no number"
    grid = grid_note([target.layout for target in plan.targets.values()])
    return [f"time: {when}", f"members: {who}", grid, f"state: {', '.join(plan.targets)}"]
