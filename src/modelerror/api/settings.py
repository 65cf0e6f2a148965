"""Turn the arguments `method` and `settings` into a Method, its reanalysis and its scales."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from modelerror.api.arguments import Arguments
from modelerror.api.checks import USUAL_SETTINGS, method_of
from modelerror.api.scales import contradict, fill_gaps, read_scales
from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError, normalize_name, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.base.settings import LAG, TUNABLE
from modelerror.systems.problem import Problem
from modelerror.treatments.catalogue import built_in_settings, keywords_of


class Choice(NamedTuple):
    method: Method
    reanalysis: Method | None  # the filter whose increments it is to use
    scales: Array  # as `read_scales` returns them


def read_choice(given: Arguments, problem: Problem) -> Choice:
    settings = USUAL_SETTINGS | given.settings
    if problem.examples is not None:
        members = len(problem.examples)
        if settings.setdefault("members", members) != members:
            raise InputError(
                f"start has {members} members, and settings asks for {settings['members']}"
            )
    # A keyword of the user's treatment may have one of these names, and then keeps it.
    ours = {"reanalysis", "scales"} - keywords_of(given.treatments).keys()
    further = {key: settings.pop(key, None) for key in ours}
    usual = "letkf" if given.statistics is None else "letkf_tv"
    method = method_of(given.method or usual, settings, given.treatments)
    if given.method is None:
        _warn_of_unused(given.settings, method)

    scales = read_scales(given.scales, problem.state)
    tuned = read_scales(further.get("scales"), problem.state, "the settings' scales")
    if contradict(scales, tuned):
        raise InputError(
            "the settings were tuned with other `scales`, and hold them; give only one"
        )
    return Choice(
        method, _reanalysis_of(method, further.get("reanalysis")), fill_gaps(tuned, scales)
    )


def _reanalysis_of(method: Method, changes: Any) -> Method | None:
    """Return the filter that the setting `reanalysis` describes, if it is given."""
    if changes is None:
        return None
    with prefix_errors("reanalysis"):
        if not isinstance(changes, Mapping):
            raise InputError("it must be a dict, like {'method': 'letkf_noise', 'noise_std': 0.1}")
        settings = USUAL_SETTINGS | dict(changes) | {"members": method.members}
        reanalysis = method_of(
            normalize_name(settings.pop("method", method.scheme.name)), settings, {}
        )
        if reanalysis.needs:
            raise InputError(f"{reanalysis.name} needs estimates itself; try letkf_noise")
    return reanalysis


def _warn_of_unused(settings: Mapping[str, Any], default: Method) -> None:
    """Settings of a treatment, with no method that has it, suggest that `method` was forgotten."""
    used = {LAG.name, *default.setting_names}
    unused = [key for key in settings if key in {*TUNABLE, *built_in_settings()} - used]
    if unused:
        warnings.warn(
            f"the default method, {default.name}, does not use {', '.join(unused)}; give `method`",
            stacklevel=5,
        )
