"""Gather what `estimate` is given into the series of the analyses and that of the forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from modelerror.archives.describe.fields import FILES, NONE, Hints, Source
from modelerror.archives.formats.catalogue import Inputs, describe_all, sources_of
from modelerror.archives.match import file_names
from modelerror.archives.match.choices import Choices, as_list
from modelerror.archives.match.sameness import PlacementCheck
from modelerror.archives.match.series import Series, check_date_pattern, check_time_dim, series_of
from modelerror.base.errors import InputError


class Archive(NamedTuple):
    """An Archive holds either increments, or analyses and forecasts."""

    increments: Inputs | None = None
    analysis: Inputs | None = None
    forecast: Inputs | None = None


@dataclass
class Sides:
    analyses: Series  # or the increments
    forecasts: Series | None
    one_file: bool  # whether they are files of increments, in which any forecasts lie too
    notes: list[str]

    @property
    def both(self) -> list[Series]:
        return [self.analyses, self.forecasts] if self.forecasts else [self.analyses]

    @property
    def ensemble_dims(self) -> list[str]:
        fields = [field for side in self.both for field in side.every_field]
        return sorted({field.members.dim for field in fields if field.members.dim})


def sides_of(
    archive: Archive, choices: Choices, comparison: PlacementCheck, cfgrib_grids: bool
) -> Sides:
    hints = choices.hints(levels=tuple(as_list(choices.levels)) or None, cfgrib_grids=cfgrib_grids)
    increments, analysis, forecast = archive
    if increments is not None and analysis is None and forecast is None:
        sides = _of_increments(increments, choices, hints, comparison)
    elif increments is None and analysis is not None and forecast is not None:
        sides = _of_two_archives(analysis, forecast, choices, hints, comparison)
    else:
        raise InputError("give either increments, or both analyses and forecasts")
    _refuse_unused_flags(sides, choices)
    return sides


def _of_increments(
    inputs: Inputs, choices: Choices, hints: Hints, comparison: PlacementCheck
) -> Sides:
    """A variable with one name is an increment, and a pair of names is a difference."""
    notes, pairs = list[str](), choices.variables.values()
    sources = _without_summaries(sources_of(inputs, "increments"), notes)
    if choices.lead is not None:  # otherwise a lead without units is a dimension of the grid
        hints = replace(hints, known_axes=frozenset())
    names = [analysis for analysis, _ in pairs]
    increments, forecasts = _series("increments", sources, names, hints, choices, comparison), None
    if names := [forecast for analysis, forecast in pairs if forecast != analysis]:
        forecasts = _series("forecasts", sources, names, hints, choices, comparison)
    return Sides(increments, forecasts, True, notes)


def _of_two_archives(
    analysis: Inputs, forecast: Inputs, choices: Choices, hints: Hints, comparison: PlacementCheck
) -> Sides:
    notes, pairs = list[str](), choices.variables.values()
    analyses = _series(
        "analyses",
        _without_summaries(sources_of(analysis, "analyses"), notes),
        [name for name, _ in pairs],
        replace(hints, time_is=None),
        replace(choices, time_is=None),
        comparison,
    )
    axes = {
        dim for field in analyses.every_field for dim in (*field.layout.dims, field.timing.origin)
    }
    time_dim = choices.forecast_time_dim or choices.time_dim
    forecasts = _series(
        "forecasts",
        _without_summaries(sources_of(forecast, "forecasts"), notes),
        [name for _, name in pairs],
        replace(hints, time_dim=time_dim, known_axes=frozenset(axes)),
        replace(choices, dates=choices.forecast_dates or choices.dates),
        comparison,
    )
    return Sides(analyses, forecasts, False, notes)


def _series(
    role: str,
    sources: list[Source],
    wanted: Sequence[str],
    hints: Hints,
    choices: Choices,
    comparison: PlacementCheck,
) -> Series:
    descriptions = describe_all(sources, replace(hints, wanted=tuple(wanted) or None))
    series = series_of(role, descriptions, choices, comparison)
    for name in wanted:
        series.matching(name)
    if not series.fields:
        raise InputError(
            f"{series.label} has no numeric variable that changes with time and is no part of the "
            "grid; name one with --variables"
        )
    return series


def _without_summaries(sources: list[Source], notes: list[str]) -> list[Source]:
    """A pattern like `preassim_*` also catches DART's files of mean, spread and inflation."""
    kinds = {
        source: file_names.summary_in(source.label) if source.path else None for source in sources
    }
    numbered = any(file_names.member_in(source.label) is not None for source in sources)
    if None in kinds.values() and numbered:
        wanted = None
    elif set(kinds.values()) == {"mean", "other"}:
        wanted = "mean"
    else:
        return sources
    left_out = [source.label for source in sources if kinds[source] != wanted]
    if left_out:
        notes.append(
            f"left out {len(left_out)} files that summarize the ensemble, like {left_out[0]}"
        )
    return [source for source in sources if kinds[source] == wanted]


def _refuse_unused_flags(sides: Sides, choices: Choices) -> None:
    label = sides.analyses.label
    if sides.one_file and (choices.forecast_time_dim or choices.forecast_dates):
        raise InputError("--forecast-time-dim and --forecast-dates are for --forecast")
    if choices.forecast_time_dim:
        check_time_dim(choices.time_dim, sides.both[:1])
        check_time_dim(choices.forecast_time_dim, sides.both[1:])
    else:
        check_time_dim(choices.time_dim, sides.both)
    check_date_pattern(choices, sides.both)
    formats = {file.source.format for side in sides.both for file in side.descriptions}
    if choices.levels and "grib" not in formats:
        raise InputError(f"--levels chooses among GRIB messages, and {label} has none")
    if choices.ensemble_dim not in (None, NONE, FILES, *sides.ensemble_dims):
        raise InputError(f"{label} has no ensemble dimension {choices.ensemble_dim!r}")
