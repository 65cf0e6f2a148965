"""Make a reanalysis with any method, and keep its increments."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelerror.base.errors import InputError
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.scores import rms_error
from modelerror.experiment.twin import Twin
from modelerror.kernels.arrays import Array
from modelerror.kernels.low_rank import DEFAULT_RANK, DENSE_LIMIT, Sketch
from modelerror.kernels.screening import RATIO, outlying
from modelerror.treatments.statistics import ErrorStatistics, Full, LowRank

# The increments this many cycles either side of a blow-up are dropped: the run-up to it, and the
# recovery. That is a whole 30-day segment, but only two months of a continuous run.
MARGIN = 240


class Reanalysis(NamedTuple):
    increments: Array  # analysis mean − raw forecast mean, (segment, cycle, site); NaN if dropped
    rmse: Array  # (segment,), in standard units, over the cycles that are kept
    diverged: Array  # (segment,)
    screened: Array  # (segment,): dropped for the size of its increments
    forecasts: Array | None = None  # the raw forecast means, like the increments

    @property
    def dropped(self) -> float:
        """The share of the cycles that blow-ups and screening cost."""
        return float(np.isnan(self.increments[..., 0]).mean())


def reanalyse(
    twin: Twin,
    method: Method,
    known: Known,
    screen: float | None = RATIO,
    keep_forecasts: bool = False,
) -> Reanalysis:
    """Run `method` over each realization of `twin`.

    A method that itself needs b_m and P_m takes them from a first pass of the plain ETKF.
    A segment is dropped if the RMS of its increments is over `screen` times the median segment's.
    """
    if "statistics" in method.needs and known.statistics is None:
        plain = reanalyse(twin, first_pass(method, known), known, screen).increments
        known = replace(known, statistics=increment_statistics(plain, unit=known.state.unit))
    increments = np.empty((twin.realizations, twin.cycles, twin.truth.shape[1]))
    forecasts = np.empty(increments.shape) if keep_forecasts else None
    errors, blow_ups = np.zeros((2, twin.realizations, twin.cycles))
    for runs in twin.batches(method.members):
        rows = slice(runs.start, runs.stop)
        for cycle, (truth, (run,)) in enumerate(twin.assimilate(runs, [method], known)):
            increments[rows, cycle] = run.analysis.mean - run.forecast.mean
            if forecasts is not None:
                forecasts[rows, cycle] = known.state.physical(run.forecast.mean[..., None])[..., 0]
            errors[rows, cycle] = rms_error(run.analysis.mean - truth, known.state, axis=1)
            blow_ups[rows, cycle] = run.blow_ups
    for segment, cycle in np.argwhere(np.diff(blow_ups, prepend=0)):
        increments[segment, max(0, cycle - MARGIN) : cycle + MARGIN] = np.nan
    screened = np.zeros(twin.realizations, bool)
    if screen is not None:
        squares = np.einsum("sci,sci->sc", increments, increments)
        counts = np.isfinite(squares).sum(axis=1)
        screened = outlying(np.nansum(squares, axis=1) / np.where(counts, counts, np.nan), screen)
        increments[screened] = np.nan
    kept = np.isfinite(increments[..., 0])
    rmse = errors.sum(axis=1, where=kept) / np.where(kept.any(axis=1), kept.sum(axis=1), np.nan)
    if known.state.unit is not None:
        increments *= known.state.unit
    return Reanalysis(increments, rmse, blow_ups[:, -1] > 0, screened, forecasts)


def first_pass(method: Method, known: Known) -> Method:
    """The plain filter whose increments give a method its first b_m and P_m."""
    scheme = "etkf" if known.state.sites <= DENSE_LIMIT else method.scheme
    return replace(method, name=scheme, treatment=None, keywords=(), label=None)


def before_regression(method: Method) -> Method:
    """The filter whose reanalysis is regressed: `method`, unless it needs that itself."""
    if "regression" not in method.needs:
        return method
    return replace(method, name=method.scheme, keywords=())


class NoReanalysisError(InputError):
    """Blow-ups left no increments."""


def usable(increments: Array) -> Array:
    """The increments that were kept, pooled to (time, site)."""
    pooled = increments.reshape(-1, increments.shape[-1])
    kept = np.isfinite(pooled.sum(axis=1))
    pooled = pooled if kept.all() else pooled[kept]
    if len(pooled) < 2:
        raise NoReanalysisError(
            "the reanalysis blew up throughout, so there are no increments. Lower "
            "reanalysis.inflation: where it acts on the ensemble, about 0.1 is a good start"
        )
    return pooled


def increment_statistics(
    increments: Array, ratio: float = 1.0, dense: bool | None = None, unit: Array | None = None
) -> ErrorStatistics:
    """b_m and P_m, for a cycle that is `ratio` times as long as that of the reanalysis.

    P_m is held in full if `dense`; by default, up to the size at which `estimate` does. Or else
    its leading modes are those in `unit`, a scale for each site.
    """
    if unit is not None:
        return increment_statistics(increments / unit, ratio, dense).times(unit)
    pooled = usable(increments)
    pooled = pooled if ratio == 1 else pooled * ratio
    (count, sites), mean = pooled.shape, pooled.mean(axis=0)
    step = max(1, 1_000_000 // sites)
    blocks = ((pooled[at : at + step] - mean) / np.sqrt(count - 1) for at in range(0, count, step))
    if sites <= DENSE_LIMIT if dense is None else dense:
        scatter = np.zeros((sites, sites))
        for block in blocks:
            scatter += block.T @ block
        return ErrorStatistics(mean, Full(scatter), pooled)
    sketch, variance = Sketch(sites, min(DEFAULT_RANK, count - 1)), np.zeros(sites)
    for block in blocks:
        sketch.add(block)
        variance += np.einsum("ti,ti->i", block, block)
    factor = sketch.modes()
    return ErrorStatistics(
        mean, LowRank(factor, (variance - (factor**2).sum(axis=0)).clip(0)), pooled
    )
