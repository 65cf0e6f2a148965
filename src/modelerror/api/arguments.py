"""`assimilate`, `compare`, `forecast` and `learn_closure` hand their arguments on as one object."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from modelerror.api.checks import treatments_of
from modelerror.api.corrected_models import LearnedModel
from modelerror.base.errors import InputError, normalize_name
from modelerror.systems.protocol import check_counts


@dataclass(frozen=True)
class Arguments:
    """These are the arguments that the docstring of `assimilate` describes.

    None means that it was not given.
    """

    model: Callable[..., Any]
    variance: Any = None
    covariance: Any = None
    sites: Any = None
    observed: Any = None
    operator: Any = None
    method: Any = None
    settings: Any = None
    start: Any = None
    seed: Any = None
    statistics: Any = None
    closure: Any = None
    treatments: Any = None
    distance: Any = None
    variables: Any = None
    bounds: Any = None
    times: Any = None
    grid: Any = None
    features: Any = None
    interval: Any = None
    forcing: Any = None
    vectorized: Any = None
    train: Any = None
    scales: Any = None
    executor: Any = None

    def in_plain_form(self) -> "Arguments":
        """Bring those that can be given in several ways to one."""
        model, closure, features, start = self.model, self.closure, self.features, self.start
        if isinstance(model, LearnedModel):
            if closure is not None:
                raise InputError(
                    "the model has a closure already; give the plain model, or no closure"
                )
            model, closure = model.model, model
        if isinstance(closure, LearnedModel):
            closure, features = closure.closure, features or closure.features
        if isinstance(start, xr.Dataset) and "ensemble" in start:  # the result of an earlier run
            start = start["ensemble"]
        if self.seed is not None:
            check_counts(0, seed=self.seed)
        return replace(
            self,
            model=model,
            closure=closure,
            features=features,
            start=start,
            seed=None if self.seed is None else int(self.seed),
            method=normalize_name(self.method) if self.method else None,
            settings=read_settings(self.settings),
            treatments=treatments_of(self.treatments),
        )


def read_settings(settings: Any) -> dict[str, Any]:
    """Read a dict, or the JSON of one, as `compare` gives it."""
    if isinstance(settings, xr.DataArray) and settings.size == 1:
        settings = settings.item()
    try:
        return dict(json.loads(settings) if isinstance(settings, str) else settings or {})
    except (TypeError, ValueError):
        raise InputError("settings must be a dict, like {'members': 24}, or its JSON") from None
