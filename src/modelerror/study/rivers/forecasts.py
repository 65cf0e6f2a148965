"""Compare methods at one gauge, by one call of `modelerror.compare`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import modelerror
from modelerror.base import netcdf
from modelerror.study.jobs.script import run
from modelerror.study.rivers import tailored
from modelerror.study.rivers.gauge import WARM_UP_DAYS, as_table
from modelerror.study.rivers.gr4j import GR4J, STATE, log_flow


def compare_at_gauge(
    name: str,
    is_tailored: bool,
    arguments: Mapping[str, Any],
    members: int,
    gauge: Path,
    calibration: Path,
) -> xr.Dataset:
    """Run `compare` with `arguments`. The tailored model gets the one method made for it."""
    stored = netcdf.read(gauge)
    table, periods = as_table(stored), stored.attrs
    train = slice(periods["train_from"], periods["train_to"])
    gr4j = GR4J(**{str(key): value.item() for key, value in netcdf.read(calibration).items()})
    observed, forcing = log_flow(table["flow"]), table[["precipitation", "evaporation"]]
    simulated = gr4j.run(forcing[: periods["train_to"]].to_numpy())
    # Days all through a year of the open loop make the first ensemble, which the warm-up forgets.
    start = simulated[np.linspace(WARM_UP_DAYS // 2, WARM_UP_DAYS * 3 // 2, members).astype(int)]

    model: Any = gr4j
    names, arguments = STATE, dict(arguments)
    if is_tailored:
        errors = observed[: periods["train_to"]] - simulated[:, -1]
        forcing = forcing.assign(bias=tailored.seasonal_bias(errors[train], table.index))
        model, names = tailored.GR4JWithErrors(gr4j), STATE + tailored.ERRORS
        first_errors = np.random.default_rng(arguments["seed"]).normal(0, 0.1, (members, 2))
        start = np.hstack([start, first_errors])
        arguments["treatments"] = {"rain": tailored.RainNoise}
        arguments["methods"] = {"etkf_rain": {"inflation": 0, **tailored.RANGES}}

    stores = dict.fromkeys(STATE[:-1], (0, None))
    scores = modelerror.compare(
        model,
        observed.to_frame("log_flow"),
        train=train,
        test=slice(periods["test_from"], None),
        forcing=forcing,
        start=start,
        variables={each: [place] for place, each in enumerate(names)},
        bounds=stores | {"production": (0, gr4j.production_capacity)},
        cores=1,  # Snakemake runs the gauges side by side
        **arguments,
    )
    return scores.assign_attrs(gauge=name)


if __name__ == "__main__":
    run(compare_at_gauge, globals().get("snakemake"))
