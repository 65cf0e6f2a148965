"""Which stored fields make each variable of the statistics, and what it is called there."""

from typing import NamedTuple

from modelerror.archives.describe.names import result_names, select, short_name
from modelerror.archives.match.choices import Choices
from modelerror.archives.match.series import Series
from modelerror.archives.match.sides import Sides
from modelerror.base.errors import InputError
from modelerror.base.long_names import RUN_INCREMENT


class StoredNames(NamedTuple):
    analysis: str
    forecast: str | None  # None for a stored increment


def stored_names(sides: Sides, choices: Choices) -> dict[str, StoredNames]:
    """Return the stored names, by the name that each variable has in the statistics."""
    wanted = dict(choices.variables) or _every_variable(sides)
    unpaired = [name for name, pair in wanted.items() if tuple(pair) == (name, name)]
    results = result_names({full for name in unpaired for full in sides.analyses.matching(name)})
    names: dict[str, StoredNames] = {}
    for name, (analysis, forecast) in wanted.items():
        if name in unpaired:
            fields = sides.analyses.matching(name)
            new = {results[full]: _under_one_name(full, sides) for full in fields}
        else:
            new = {name: _pair_names(analysis, forecast, sides)}
        for result, stored in new.items():
            if names.setdefault(result, stored) != stored:
                raise InputError(f"two variables would be called {result!r}")
    return names


def pair_of_a_run(sides: Sides) -> tuple[str, str] | None:
    """Name the analysis and forecast, if the input is a result of `assimilate`, or those two."""
    if sides.forecasts is None:
        is_run = sides.analyses.descriptions[0].attrs.get("increment") == RUN_INCREMENT
        whole = is_run and {"analysis", "model_forecast"} <= set(sides.analyses.fields)
        return ("analysis", "model_forecast") if whole else None
    names = [*sides.analyses.fields, *sides.forecasts.fields]
    if names in (["analysis", "forecast"], ["analysis", "model_forecast"]):
        return names[0], names[1]
    return None


def _every_variable(sides: Sides) -> dict[str, tuple[str, str]]:
    """Both sides must have the same ones."""
    if sides.forecasts:
        for name in sides.forecasts.fields:
            _counterpart(name, sides.forecasts, sides.analyses)
    return {name: (name, name) for name in sides.analyses.fields}


def _under_one_name(name: str, sides: Sides) -> StoredNames:
    if sides.forecasts is None or sides.one_file:
        return StoredNames(name, None)
    return StoredNames(name, _counterpart(name, sides.analyses, sides.forecasts))


def _pair_names(analysis: str, forecast: str, sides: Sides) -> StoredNames:
    if sides.forecasts is None or (sides.one_file and analysis == forecast):
        return StoredNames(_only_match(analysis, sides.analyses), None)
    return StoredNames(
        _only_match(analysis, sides.analyses), _only_match(forecast, sides.forecasts)
    )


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
    problem = (
        f"{other.label} has no variable {name!r} that changes with time, as {having.label} has"
    )
    namesakes = select(short_name(name), other.fields)
    if namesakes and "kind_of_level" in having.layouts[name].placement:
        raise InputError(
            f"{problem}: its {', '.join(namesakes)} is on another kind of level. --variables "
            "chooses those that both have"
        )
    raise InputError(
        f"{problem}; choose the variables with --variables, or match two names with --pair"
    )
