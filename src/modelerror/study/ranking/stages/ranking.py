"""Join the entries into the ranking."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from modelerror.base import netcdf
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.scales import Scales
from modelerror.estimation.closures.polynomial import Polynomial
from modelerror.estimation.files.scales import polynomial_in, scales_in
from modelerror.estimation.learned import cycles_in
from modelerror.study.jobs.experiment import Runs, pass_on_warnings
from modelerror.study.jobs.script import run
from modelerror.study.stages.tuned import keyword_name


class About(NamedTuple):
    """About describes one line of the ranking."""

    reference: bool
    needs: str
    tuned_by: str
    tuned_settings: int


def join(
    runs: Runs,
    axes: Mapping[str, list],
    about: Mapping[str, About],
    made_by: Sequence[str],
    keywords: Sequence[str],
    entries: list[Path],
    learned: Sequence[Path] = (),
    fitted: Sequence[Path] = (),
    reanalyses: Sequence[Path] = (),
) -> xr.Dataset:
    """Join the `entries`, which are ordered by `axes`: methods, ensemble sizes and any couplings.

    `made_by` names the method behind each of the `reanalyses`. `keywords` are the treatments' own
    settings, as far as they are set or tuned.
    """
    table = np.empty(len(entries), object)
    for at, path in enumerate(entries):
        table[at] = netcdf.read(path)
        table[at]["learning_failed"] = table[at].get("learning_failed", False)
        for key in keywords:
            table[at][keyword_name(key)] = table[at].get(keyword_name(key), np.nan)
    for key in {key for entry in table for key in entry if key.startswith("cold_")}:
        for entry in table:
            entry[key] = entry.get(key, np.nan * entry["rmse"])
    nested = table.reshape([len(values) for values in axes.values()]).tolist()
    ranking = xr.combine_nested(nested, list(axes), data_vars="all", join="outer")
    ranking = ranking.assign_coords(axes).transpose(*axes, ...)
    for key in About._fields:
        ranking[key] = "method", [getattr(about[line], key) for line in axes["method"]]

    pairs = zip(learned, fitted, strict=True)
    corrections = [_correction(*pair, runs.parameter_set.interval) for pair in pairs]
    if corrections:
        joined = xr.concat(corrections, "coupling", data_vars="all")
        ranking.update(joined if "coupling" in axes else corrections[0])
    ranking.attrs = {"system": runs.parameter_set.system} | pass_on_warnings(list(table))
    if keywords:
        ranking.attrs["keywords"] = " ".join(map(keyword_name, keywords))
    if not reanalyses:
        return ranking

    by_method = xr.concat([netcdf.read(path) for path in reanalyses], "made_by", data_vars="all")
    by_method = by_method.squeeze("point", drop=True).assign_coords(made_by=list(made_by))
    ranking.update(by_method.rename({name: f"made_by_{name}" for name in by_method.data_vars}))
    ranking.attrs |= {key: by_method.attrs[key] for key in ("true_bias", "true_trace")}
    return ranking


def _correction(learned: Path, fitted: Path, interval: float) -> xr.Dataset:
    fit, file = netcdf.read(fitted), netcdf.read(learned)
    coefficients = _in_units_of(polynomial_in(file, cycles_in(interval, file)), scales_in(fit))
    return (
        fit[["coefficient", "forecast", "error"]]
        .rename(coefficient="fitted")
        .assign(
            learned=(fit["coefficient"].dims, coefficients),
            learned_segments_lost=file["diverged"].mean().item(),
        )
    )


def _in_units_of(learned: Polynomial, natures: Scales | None) -> Array:
    """Return each variable's coefficients in nature's standard units, at its average site."""
    scales = learned.standardized(natures).scales
    if scales is None:
        return learned.coefficients
    rows = learned.coefficients.reshape(len(scales.variables), -1)
    converted = np.zeros(rows.shape)
    for new, row, sites in zip(converted, rows, scales.variables.values(), strict=True):
        centre, scale = scales.centre[sites].mean(), scales.scale[sites[0]]
        standard = np.polynomial.Polynomial([-centre, 1]) / scale
        terms = scale * np.polynomial.Polynomial(row)(standard).coef
        new[: len(terms)] = terms
    return converted


if __name__ == "__main__":
    run(join, globals().get("snakemake"))
