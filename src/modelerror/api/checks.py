"""Hold the arguments of the public functions to the same limits as a config."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modelerror.assimilation.method import Method
from modelerror.base.config_types import validate
from modelerror.base.errors import InputError, normalize_name, prefix_errors, suggest_nearest
from modelerror.base.kernels.arrays import Array
from modelerror.base.sections import (
    FilterSection,
    ReadingsSection,
)
from modelerror.base.settings import LAG, NEWER_KEYS, Setting
from modelerror.evaluation.comparison import baselines
from modelerror.systems.geometry import Tabulated
from modelerror.systems.network import Network, direct, indirect
from modelerror.systems.state import State, state_of
from modelerror.tables.table import real_array
from modelerror.treatments.catalogue import (
    built_in_settings,
    check_treatment,
    keywords_of,
    method_named,
    own_settings_of,
    refuse_reference,
)

USUAL_SETTINGS: dict[str, Any] = {"inflation": 0, "radius": None, "bias_sign": "derived"}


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
    observed: ArrayLike | None,
    operator: Any,
    example: Array,
    variance: Any,
    missing: float,
) -> Network:
    """Return the network. With an operator, `observed` is the site where each observation lies."""
    sites = np.arange(state.sites) if observed is None else np.asarray(observed)
    indices = sites.ndim == 1 and sites.size and sites.dtype.kind in "iu"
    repeated = operator is None and indices and len(set(sites)) < len(sites)
    if not indices or sites.min() < 0 or sites.max() >= state.sites or repeated:
        raise InputError(f"observed must list different grid points, from 0 to {state.sites - 1}")
    if operator is None:
        return direct(state, sites, variance, missing)
    return indirect(
        state, operator, example, variance, missing, None if observed is None else sites
    )


def treatments_of(treatments: Mapping[str, type] | None) -> dict[str, type]:
    by_label = {normalize_name(label): kind for label, kind in (treatments or {}).items()}
    for label, kind in by_label.items():
        check_treatment(label, kind)
    return by_label


def method_of(name: str, settings: Mapping[str, Any], treatments: Mapping[str, type]) -> Method:
    """Return the method, with `settings` from the config's `filter` and `readings` or its own."""
    if name in baselines.NAMES:
        raise InputError(
            f"unknown method {name!r}; it is a baseline, which `compare` always includes. Choose a "
            "candidate whose `is_baseline` is false"
        )
    method = method_named(name, treatments)
    refuse_reference(method)
    allowed = [*FilterSection.model_fields, *built_in_settings(), *keywords_of(treatments)]
    for key in settings:
        if key not in (*allowed, *ReadingsSection.model_fields):
            raise InputError(f"{key}: unknown key; {suggest_nearest(key, allowed)}")
    ours = settings.keys() - (keywords_of(treatments).keys() & NEWER_KEYS)
    for section in (FilterSection, ReadingsSection):
        values = {key: settings[key] for key in section.model_fields if key in ours}
        method = method.with_shared(validate(section, values).model_dump())
    own = {}
    for key, setting in own_settings_of(method, treatments).items():
        if key in settings and key not in ReadingsSection.model_fields:
            own[key] = _checked_value(settings[key], setting)
    if LAG.name in settings and LAG.name not in keywords_of(treatments):
        own[LAG.name] = _checked_value(settings[LAG.name], LAG)
    return method.with_settings(own)


def _checked_value(given: Any, setting: Setting) -> Any:
    if setting.limits is None:  # a user's keyword, which may be anything
        return given
    value = real_array(given, setting.name)
    with prefix_errors(setting.name):
        setting.check(value.tolist())
    return int(value) if setting.is_whole else float(value)
