"""Hold the arguments of the public functions to the same limits as a config."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ValidationError

from modelerror.base.errors import InputError, nearest
from modelerror.config.model import Filter, Observations, Readings, Reanalysis
from modelerror.config.refusals import explain
from modelerror.experiment.methods import (
    AMPLITUDES,
    Method,
    check_name,
    check_treatment,
    keywords_of,
    named,
    refuse_floor,
    spell,
)
from modelerror.kernels.arrays import Array
from modelerror.systems.geometry import Tabulated
from modelerror.systems.network import Network, direct, indirect
from modelerror.systems.state import State, state_of

USUAL_SETTINGS: dict[str, Any] = {"inflation": 0, "radius": None, "bias_sign": "derived"}


def validated(section: type[BaseModel], values: Mapping[str, Any]) -> Any:
    try:
        return section.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error, section)) from None


def numbers(values: Any, name: str) -> Array:
    """A private copy. What is masked is NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            return np.ascontiguousarray(np.ma.filled(values.astype(float), np.nan))
        return np.array(values, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def described_state(
    sites: int, distance: ArrayLike | None, variables: Any, bounds: Any, grid: Any
) -> State:
    if distance is None:
        return state_of(sites, variables, bounds, None, grid=grid)
    gaps = np.asarray(distance, float)
    if gaps.shape != (sites, sites) or not (gaps >= 0).all() or gaps.diagonal().any():
        raise InputError(f"distance must be {sites}×{sites}, not negative, and 0 on the diagonal")
    return state_of(sites, variables, bounds, Tabulated(gaps), grid=grid)


def network_of(
    state: State,
    observed: Sequence[int] | None,
    operator: Any,
    example: Array,
    variance: Any,
    missing: float,
) -> Network:
    """With an operator, `observed` is the site at which each observation lies."""
    sites = np.arange(state.sites) if observed is None else np.asarray(observed)
    indices = sites.ndim == 1 and sites.size and sites.dtype.kind in "iu"
    repeated = operator is None and indices and len(set(sites)) < len(sites)
    if not indices or sites.min() < 0 or sites.max() >= state.sites or repeated:
        raise InputError(f"observed must list different sites, from 0 to {state.sites - 1}")
    if operator is None:
        return direct(state, sites, variance, missing)
    return indirect(
        state, operator, example, variance, missing, None if observed is None else sites
    )


def variance_of(variance: Any) -> Any:
    """A number, a list or a dict."""
    if not isinstance(variance, Mapping | str):
        variance = numbers(variance, "variance").tolist()
    plain = dict(variance) if isinstance(variance, Mapping) else variance
    return validated(Observations, {"variance": plain}).variance


def treatments_of(treatments: Mapping[str, type] | None) -> dict[str, type]:
    by_label = {spell(label): kind for label, kind in (treatments or {}).items()}
    for label, kind in by_label.items():
        check_treatment(label, kind)
    return by_label


def method_of(name: str, settings: Mapping[str, Any], treatments: Mapping[str, type]) -> Method:
    """`settings` are keys of the config's `filter` and `readings`, or keywords of `treatments`."""
    check_name(name, treatments)
    refuse_floor(named(name, treatments))
    keywords = [key for kind in treatments.values() for key in keywords_of(kind)]
    allowed = [*Filter.model_fields, *AMPLITUDES, *keywords]
    for key in settings:
        if key not in (*allowed, *Readings.model_fields):
            raise InputError(f"{key}: unknown key; {nearest(key, allowed)}")
    fields: dict[str, Any] = {}
    for section in (Filter, Readings):
        values = {key: settings[key] for key in section.model_fields if key in settings}
        fields |= validated(section, values).model_dump(
            exclude={"lyapunov", "first_ensemble", "score"}
        )
    method = replace(named(name, treatments), **fields)
    theirs = method.own_keywords.keys() - Readings.model_fields.keys()
    values = {key: settings[key] for key in theirs if key in settings}
    if method.built_in:
        values = {key: _amplitude(key, value) for key, value in values.items()}
    return method.with_settings(values)


def _amplitude(key: str, value: Any) -> float:
    amplitude = numbers(value, key)
    if amplitude.ndim or not np.isfinite(amplitude):
        raise InputError(f"{key} = {value!r}: must be a finite number")
    return float(amplitude)


def screen_of(given: Any) -> float | None:
    return validated(Reanalysis, {"screen": given}).screen
