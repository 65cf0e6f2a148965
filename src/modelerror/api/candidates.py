"""Read the methods that `compare` is asked for, with their fixed settings and their ranges."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modelerror.api.checks import USUAL_SETTINGS, method_of
from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError, normalize_name, prefix_errors, refuse_unknown
from modelerror.base.sections import FilterSection, ReadingsSection
from modelerror.evaluation.comparison.ranges import usual_ranges
from modelerror.systems.problem import Problem


@dataclass(frozen=True)
class Candidate:
    name: str
    method: Method
    settings: Mapping[str, Any]  # that are fixed, as `assimilate` takes them
    ranges: Mapping[str, tuple[float, float]]  # that the user gave

    def all_ranges(self, problem: Problem, scale: float) -> dict[str, tuple[float, float]]:
        """Return the user's ranges, and the usual ones for the settings that they left open."""
        given, usual = {*self.settings, *self.ranges}, usual_ranges(self.method, problem, scale)
        ranges = {
            name: ends
            for name, ends in usual.items()
            if not {name, self.method.setting(name).alias} & given
        }
        return ranges | dict(self.ranges)

    def with_reanalysis(self, other: "Candidate") -> "Candidate":
        """Add the setting by which `assimilate` takes its increments from the other filter."""
        names = {*FilterSection.model_fields, *ReadingsSection.model_fields} - {"members"}
        settings = {name: value for name, value in other.settings.items() if name in names}
        reanalysis = {"method": other.name, **settings}
        return replace(self, settings={**self.settings, "reanalysis": reanalysis})

    def tuned_as(self, method: Method, tuned: Iterable[str]) -> "Candidate":
        values = {name: method.value(method.setting(name)) for name in tuned}
        return Candidate(self.name, method, {**self.settings, **values}, {})


def candidates_of(
    methods: Any, settings: Mapping[str, Any], treatments: Mapping[str, type]
) -> list[Candidate]:
    """Read `methods`, which lists names or maps each to its settings. There a pair is a range."""
    if isinstance(methods, str):
        methods = [methods]
    if not isinstance(methods, Mapping):
        methods = dict.fromkeys(methods)
    if not methods:
        raise InputError("methods is empty; name at least one, like 'letkf_noise'")
    by_name = {normalize_name(name): own or {} for name, own in methods.items()}
    return [_candidate(name, own, settings, treatments) for name, own in by_name.items()]


def _candidate(
    name: str, own: Any, shared: Mapping[str, Any], treatments: Mapping[str, type]
) -> Candidate:
    method = method_of(name, {}, treatments)  # an unknown name needs no more words
    with prefix_errors(name):
        if not isinstance(own, Mapping):
            raise InputError("its settings must be a dict, like {'noise_std': [0.01, 1]}")
        if "members" in own:
            raise InputError("all methods have one ensemble size; give members in `settings`")
        ranges = {key: value for key, value in own.items() if isinstance(value, list | tuple)}
        refuse_unknown(ranges, method.setting_names, "there is no setting")
        settings = {key: value for key, value in {**shared, **own}.items() if key not in ranges}
        for key, ends in ranges.items():
            is_pair = len(ends) == 2 and np.asarray(ends).dtype.kind in "iuf"
            if not is_pair or not ends[0] < ends[1]:
                raise InputError(f"{key} = {ends!r} must be one value, or a range [low, high]")
            for end in ends:
                method_of(name, {key: end}, treatments)  # which checks its limits
        method = method_of(name, USUAL_SETTINGS | settings, treatments)
    return Candidate(name, method, settings, {key: (a, b) for key, (a, b) in ranges.items()})
