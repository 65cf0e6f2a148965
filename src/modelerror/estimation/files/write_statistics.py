"""Lay out b_m and P_m as a Dataset. `estimate` writes the same layout, piece by piece."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from modelerror.base.boxes import whole_box
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.read_statistics import names_for
from modelerror.estimation.statistics.increments import usable
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.estimation.statistics.modes import whole_state
from modelerror.estimation.statistics.source import Block, InMemory, with_values
from modelerror.estimation.statistics.totals import Totals, variance_fractions
from modelerror.estimation.statistics.warning_texts import of_dominant_times, of_harm
from modelerror.systems.state import State

TITLE = "Model error statistics from analysis increments (analysis - forecast)"


def attributes_of(name: str, units: str, has_slope: bool) -> dict[str, dict[str, Any]]:
    """Return the attributes of each array that a variable gets, by its suffix."""
    squared = units if units in ("", "1") else f"({units})^2"
    described = {
        "bias": (f"b_m of {name}: mean of analysis - forecast", units),
        "variance": (f"diagonal of P_m for {name}", squared),
        "factor": (f"modes of P_m for {name}", units),
        "remainder": (f"variance of {name} that the modes leave", squared),
        "count": (f"times at which {name} has a value", "1"),
    }
    if has_slope:
        described["slope"] = f"change in the increment of {name} for each unit of its forecast", "1"
        for suffix, word in {"mean": "mean", "min": "least", "max": "greatest"}.items():
            described[f"forecast_{suffix}"] = f"{word} forecast of {name} in the slope's fit", units
    return {suffix: about(*words) for suffix, words in described.items()}


def about(long_name: str, units: str = "") -> dict[str, Any]:
    return {"long_name": long_name, "units": units} if units else {"long_name": long_name}


def whole_state_variables(
    fractions: Array, covariance: Array | None, groups: Sequence[str] = ()
) -> xr.Dataset:
    """Return the arrays that span all variables. `groups` are leading dimensions, like seasons."""
    shares = (*groups, "mode"), fractions, about("share of the weighted variance", "1")
    modes = "mode", np.arange(1, fractions.shape[-1] + 1), about("mode number", "1")
    dataset = xr.Dataset({"variance_fraction": shares}, {"mode": modes})
    if covariance is not None:
        long_name = "P_m over the unmasked values, variable after variable"
        dataset["covariance"] = (*groups, "state", "state_2"), covariance, about(long_name)
    kept = fractions.sum(axis=-1)
    return dataset.assign_attrs(
        title=TITLE, variance_kept=float(kept[kept > 0].mean()) if kept.any() else 1.0
    )


def statistics_dataset(
    increments: Array,
    interval: float = 1.0,
    reanalysis_interval: float = 1.0,
    unit: Array | None = None,
    dense_limit: int = DENSE_LIMIT,
) -> xr.Dataset:
    """Return b_m and P_m of increments (…, site), scaled from their interval to `interval`.

    Past `dense_limit` sites only the leading modes of P_m are kept. They are found in `unit`, a
    scale for each site, since otherwise the variable with the largest numbers would get them all.
    """
    pooled = usable(increments if unit is None else increments / unit)
    sizes = {"site": pooled.shape[1]}
    source = InMemory([Block("x", sizes, whole_box(sizes))], pooled, forecasts=None)
    statistics = _dataset_of(source, interval, reanalysis_interval, dense_limit)
    if unit is not None:
        for name, power in {"x_bias": 1, "x_factor": 1, "x_variance": 2, "x_remainder": 2}.items():
            statistics[name].values *= unit**power
        if "covariance" in statistics:
            statistics["covariance"].values *= np.outer(unit, unit)
    return statistics


def _dataset_of(
    source: InMemory, interval: float, reanalysis_interval: float, dense_limit: int = DENSE_LIMIT
) -> xr.Dataset:
    """Return b_m, P_m and any slopes, scaled to `interval`. Each block is a whole variable."""
    state = whole_state(source, rank=None, dense_limit=dense_limit)
    ratio = interval / reanalysis_interval
    fit, factor = state.fit.scaled(ratio), state.factor * ratio
    variables, all_totals, texts = {}, [], list[str]()
    for (block, values), skill in zip(with_values(source.blocks), state.skills, strict=True):
        (dim,) = block.sizes
        fields = fit.part(values).fields(factor[:, values], state.covariance is not None)
        fields["count"] = fields["count"].astype("i4")
        totals = Totals(np.array(source.times), len(factor))
        totals.add((), fit.part(values), fields["factor"], fields["remainder"])
        all_totals.append(totals)
        summary = totals.attributes(skill)
        origin = {"field": block.name, "axes": {dim: dim}}
        summary["bias"]["origin"] = json.dumps(
            origin | {"levels": {}, "placement": {}, "labels": {}}
        )
        for suffix, attrs in attributes_of(block.name, "", fit.line is not None).items():
            dims = ("mode", dim) if suffix == "factor" else (dim,)
            attrs |= summary.get(suffix, {})
            variables[f"{block.name}_{suffix}"] = dims, fields[suffix], attrs
        if fit.line is not None:
            texts += of_harm(block.name, skill)

    covariance = None if state.covariance is None else state.covariance * ratio**2
    rest = whole_state_variables(variance_fractions(all_totals), covariance)
    # How `perturb --resample` is to read the increments, if it is given their file.
    names = {block.name: [block.name, block.name] for block in source.blocks}
    choices = {"variables": names, "reanalysis_interval": reanalysis_interval}
    return xr.Dataset({**variables, **rest.data_vars}, rest.coords, rest.attrs).assign_attrs(
        times=source.times,
        averaged_over="",
        notes="from the increments of a twin experiment",
        archive=json.dumps({"files": [None, None, None], "choices": choices}),
        warnings="\n".join([*texts, *of_dominant_times(state.energy)]),
        interval=float(interval),
        reanalysis_interval=float(reanalysis_interval),
        interval_units="1",
    )


def regression_dataset(
    increments: Array, forecasts: Array, state: State, ratio: float = 1.0
) -> xr.Dataset:
    """Return the statistics with slopes. The arrays are (…, site), with NaN where dropped."""
    kept = forecasts[np.isfinite(increments.sum(axis=-1))]
    blocks = []
    for name, sites in zip(names_for(state), state.groups, strict=True):
        sizes = {f"site_{name}": len(sites)}
        blocks.append(Block(name, sizes, whole_box(sizes), level_dims=()))
    order = np.concatenate(state.groups)
    source = InMemory(blocks, usable(increments).take(order, axis=1), kept.take(order, axis=1))
    return _dataset_of(source, ratio, 1.0)
