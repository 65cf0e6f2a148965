"""Compare the true model error with the increments of an untuned ETKF, for Figs. 2 and 3."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.increments import increment_statistics
from modelerror.estimation.statistics.increments import usable
from modelerror.evaluation.twin.reanalysis import reanalyse
from modelerror.evaluation.twin.true_error import true_error
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.study.stages.nature import BLOCKS

KINDS = ["true", "observed", "unobserved"]
_MOST_BINS = 2000


def compare(runs: Runs, method: Method, screen: float | None, nature: Path) -> xr.Dataset:
    """Return the statistics of the true errors and of the increments.

    Site 0 stands for the observed sites, and the first unobserved site for the others.
    """
    with open_experiment(runs, nature) as (twin, problem, *_):
        made = reanalyse(twin, method, problem, screen)
        truth = np.asarray(twin.truth[: twin.realizations * twin.cycles + 1])
    errors, increments = true_error(truth, problem, twin.first_cycle)[1], usable(made.increments)
    sites = np.arange(truth.shape[1])
    observed = np.isin(sites, problem.network.sites)
    hidden = int(observed.argmin())  # site 0 again, if all are observed
    edges = _edges(errors[:, hidden], increments[:, [0, hidden]])
    count = max(1, min(BLOCKS, len(increments) // 4))
    blocks = zip(np.array_split(errors, count), np.array_split(increments, count), strict=True)
    found = xr.concat([_block(*block, observed, hidden, edges) for block in blocks], "block")
    found["block_overlap"] = _overlap_by_block(found["density"], edges)
    found["density"] = found["density"].mean("block")
    covariances = [increment_statistics(each).covariance for each in (errors, increments)]
    return found.assign(
        covariance=(("source", "site", "site_2"), covariances),
        observed=("site", observed),
        diverged=("segment", made.diverged),
        screened=("segment", made.screened),
        overlap=found["block_overlap"].mean(),
    ).assign_coords(
        block=np.arange(count),
        bin=(edges[1:] + edges[:-1]) / 2,
        kind=KINDS,
        source=["true", "estimated"],
        pairs=["observed", "other"],
        site=sites,
        site_2=sites,
        distance=np.arange(1, len(sites) // 2 + 1),
        interval=runs.parameter_set.interval,
    )


def _overlap_by_block(density: xr.DataArray, edges: Array) -> xr.DataArray:
    """Return each block's estimate of J, the overlap of the true and the unobserved density.

    J is the integral of the smaller density. The whole series decides which one that is in each
    bin, since the noise of a single block would make J too small.
    """
    true, _, unobserved = density.transpose("kind", "block", "bin").values
    smaller = np.where(true.mean(axis=0) < unobserved.mean(axis=0), true, unobserved)
    about = {"long_name": "J within the block"}
    return xr.DataArray(smaller @ np.diff(edges), dims="block", attrs=about)


def _edges(errors: Array, increments: Array) -> Array:
    """Return bins fine enough for the narrow true error, and wide enough for the increments."""
    reach = max(np.quantile(np.abs(increments), 0.999), np.abs(errors).max())
    return np.linspace(
        -reach, reach, 1 + int(2 * reach / max(errors.std() / 6, 2 * reach / _MOST_BINS))
    )


def _block(
    errors: Array, increments: Array, observed: Array, hidden: int, edges: Array
) -> xr.Dataset:
    series = [errors[:, hidden], increments[:, 0], increments[:, hidden]]
    density = np.array([np.histogram(each, edges)[0] / len(each) for each in series]) / np.diff(
        edges
    )
    sites = np.arange(len(observed))
    upper, both = np.triu(np.ones((len(sites),) * 2, bool), 1), np.outer(observed, observed)
    with np.errstate(invalid="ignore", divide="ignore"):  # without coupling there is no true error
        correlations = np.array([np.corrcoef(each.T) for each in (errors, increments)])
        match = [
            np.corrcoef(correlations[:, pairs])[0, 1] if pairs.sum() > 2 else np.nan
            for pairs in (upper & both, upper & ~both)
        ]
    distances = range(1, len(sites) // 2 + 1)
    by_distance = [correlations[:, sites, np.roll(sites, d)].mean(axis=1) for d in distances]
    return xr.Dataset(
        {
            "density": (("kind", "bin"), density),
            "mean": (("source", "site"), [errors.mean(axis=0), increments.mean(axis=0)]),
            "std": (("source", "site"), [errors.std(axis=0), increments.std(axis=0)]),
            "correlation": (("distance", "source"), by_distance),
            "pattern_match": ("pairs", match),
        }
    )


if __name__ == "__main__":
    run(compare, globals().get("snakemake"))
