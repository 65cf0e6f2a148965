"""Join the rankings of several systems, each at its largest ensemble."""

import json
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from modelerror.assimilation.estimate import NOTHING, TRUTH
from modelerror.base import netcdf
from modelerror.study.figures.summary import main_setting
from modelerror.study.jobs.script import run
from modelerror.study.ranking.standings import as_one_repeat
from modelerror.treatments.catalogue import find_method

_LEFT_OUT = "lead", "rank", "variable", "power", "sample", "made_by", "layer"


def join(names: Sequence[str], rankings: list[Path], repeats: Sequence[Path] = ()) -> xr.Dataset:
    """Join the rankings, with NaN where a system lacks a method, a realization or a repeat."""
    tables, needs, setups, keywords = [], dict[str, str](), [], list[str]()
    for path in rankings:
        ranking = _main_setting(path)
        needs |= {str(name): _needs(ranking, name) for name in ranking["method"].values}
        own = [
            each for each in repeats if each.parent.name.rpartition("_seed")[0] == path.parent.name
        ]
        tables.append(_numbers(ranking).assign(_by_seed(ranking, own)))
        setups.append(json.dumps(json.loads(ranking.attrs["parameters"]).get("setup", {})))
        keywords += ranking.attrs.get("keywords", "").split()
    joined = joined_on("system", tables).sel({"method": list(needs)})
    joined["needs"] = "method", list(needs.values())
    joined["reference"] = "method", [need in ("", TRUTH) for need in needs.values()]
    joined["setup"] = "system", setups
    joined.attrs = {"keywords": " ".join(dict.fromkeys(keywords))}
    return joined.assign_coords(system=list(names))


def _main_setting(path: Path) -> xr.Dataset:
    return main_setting(netcdf.read(path)).drop_vars("coupling", errors="ignore")


def _by_seed(first: xr.Dataset, repeats: Sequence[Path]) -> xr.Dataset:
    """Return what each method scored in each repeat, (seed, method)."""
    by_seed = {}
    for ranking in [first, *map(_main_setting, repeats)]:
        seed = json.loads(ranking.attrs["parameters"])["seed"]
        by_seed[seed] = as_one_repeat(ranking).reset_coords(drop=True)
    return joined_on("seed", list(by_seed.values())).assign_coords(seed=list(by_seed))


def joined_on(dim: str, parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Concatenate along `dim`, with NaN where a part lacks a variable or a label."""
    return xr.concat(parts, dim, data_vars="all", join="outer")


def _numbers(ranking: xr.Dataset) -> xr.Dataset:
    """Return the numbers of each method: its scores, cost and settings."""
    table = ranking.drop_dims(_LEFT_OUT, errors="ignore")
    if "tuned_by" in table:
        table["by_innovations"] = table["tuned_by"] == "innovations"
    kept = [name for name, values in table.items() if "method" in values.dims]
    table = table[kept].drop_vars(["needs", "tuned_by", "reference"], errors="ignore")
    return table.astype(float).reset_coords("members")


def _needs(ranking: xr.Dataset, name: str) -> str:
    """Return what a method needs beforehand, or "" for a line that is no method.

    A ranking of an earlier release does not store this.
    """
    line = ranking.sel({"method": name})
    if "needs" in line:
        return str(line["needs"].item())
    if line["reference"]:
        return ""
    method = find_method(str(name))
    return NOTHING if method is None else method.requirement


if __name__ == "__main__":
    run(join, globals().get("snakemake"))
