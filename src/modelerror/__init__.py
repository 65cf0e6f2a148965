"""Estimate model error from analysis increments, and treat it in ensemble Kalman filters.

`assimilate` filters your observations, `compare` tells which method does that best, and `forecast`
runs ahead. `estimate` and `perturb` correct another system's files. `learn_closure` learns a
subgrid parameterization, and `twin_experiment` tests methods against a known truth. These and
`InputError` are public, and every other module may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from modelerror.api.assimilation import assimilate
    from modelerror.api.closure import learn_closure
    from modelerror.api.comparison import compare
    from modelerror.api.forecasting import forecast
    from modelerror.api.twin import twin_experiment
    from modelerror.archives.estimation import estimate
    from modelerror.archives.perturbation import perturb
    from modelerror.base.errors import InputError

__all__ = [
    "InputError",
    "assimilate",
    "compare",
    "estimate",
    "forecast",
    "learn_closure",
    "perturb",
    "twin_experiment",
]

# Imported on first use, so that the command line and each job start quickly.
_HOMES = {
    "InputError": "base.errors",
    "assimilate": "api.assimilation",
    "compare": "api.comparison",
    "estimate": "archives.estimation",
    "forecast": "api.forecasting",
    "learn_closure": "api.closure",
    "perturb": "archives.perturbation",
    "twin_experiment": "api.twin",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'modelerror' has no attribute {name!r}")
    return getattr(importlib.import_module(f"modelerror.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
