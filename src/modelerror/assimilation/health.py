"""Judge a filter without the truth: do its innovations have the size that it expects?

An innovation d = y − H x̄ should have the variance H P Hᵀ + R, so z = d / √(H P Hᵀ + R) should have
a mean square of 1. benchmarks/false_alarms.py measures how often the limits below give a false
alarm.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.filtering import FilterRun, after_spin_up
from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.base.settings import NOISE_STD, OUTLIER_THRESHOLD

WINDOW = 50  # cycles with observations, over which a disagreement counts as long
DIVERGED = 2.0  # the RMS of z in a window, from which the filter has diverged
OUTLIER = 6.0  # |z| over that RMS, from which an observation is an outlier
_PERSISTS = 2.0  # the same, with the same sign, in the cycle before or after
_GROSS = 10.0  # the same, from which it is one in any case
_FEW = 5e-4  # a share of the observations
_CAP = 5.0  # on |z| in that RMS, so that a few outliers do not pass for divergence
_TOO_WIDE = 0.25  # the RMS of z over the run, below which the filter expects far too much
_FEWEST = 20  # innovations, from which their size is judged
_NO_SPREAD = 1e-12  # of H P Hᵀ + R over R, less 1
_COMPOUNDED = 3.0  # the factor on a spread, from which inflation is said to compound
_UNCHECKED = 0.8  # the share of that inflation, in its logarithm, that the analyses must have left
_RUNAWAY = 30.0  # the factor from which it compounds, however much the analyses have taken back
_MUCH_REJECTED, _MOST_REJECTED = 0.1, 0.5  # shares of the run, and of a window


class ConsistencyChecks(NamedTuple):
    """These are for each observation, over the cycles after the spin-up in which it was used."""

    spread_error_ratio: Array  # √(⟨(1 + 1/k) H P Hᵀ + R⟩ / ⟨d²⟩), for k members
    desroziers_variance: Array  # R ≈ ⟨(y − H x̄ᵃ) d⟩, from Desroziers and others (2005)


def diagnostics(
    run: FilterRun, residual: Array, error_variance: float | Array
) -> ConsistencyChecks:
    """Return both checks. `residual` is y − H x̄ᵃ, (cycle, observation), and `error_variance` R."""
    kept = after_spin_up(len(residual))
    used = (np.isfinite(run.innovation) & ~run.rejected)[kept]

    def total(values: Array) -> Array:
        return np.sum(values[kept], axis=0, where=used)

    expected = run.innovation_std**2
    expected = expected + (expected - error_variance) / len(run.ensemble)  # the mean's own error

    with np.errstate(invalid="ignore", divide="ignore"):  # a column may have no values
        ratio = np.sqrt(total(expected) / total(run.innovation**2))
        return ConsistencyChecks(ratio, total(residual * run.innovation) / used.sum(axis=0))


class Findings(NamedTuple):
    """Each is a mask over the cycles, or over (cycle, observation)."""

    diverged: Array  # in the sense of filter divergence, and not of a blow-up
    outliers: Array
    size: Array  # (cycle,): the RMS of z in the window about it; NaN in the spin-up


def findings(run: FilterRun, is_resumed: bool) -> Findings:
    z = run.innovation / run.innovation_std
    size = _in_windows(np.minimum(np.abs(z), _CAP) ** 2) ** 0.5
    outliers = _outliers(z / np.fmax(size, 1)[:, None])
    if not is_resumed:  # the first ensemble may be anywhere
        outliers[0], size[: _spin_up(len(z))] = False, np.nan
    return Findings(size > DIVERGED, outliers, size)


def _outliers(z: Array) -> Array:
    """An error of the model, like a misplaced front, shows in the cycles either side too."""
    if not (np.abs(z) > OUTLIER).any():
        return np.zeros(z.shape, bool)
    edge = np.zeros((1, z.shape[1]))
    before, after = np.vstack([edge, z[:-1]]), np.vstack([z[1:], edge])
    persists = np.fmax(np.sign(z) * before, np.sign(z) * after) > _PERSISTS
    outliers = ((np.abs(z) > OUTLIER) & ~persists) | (np.abs(z) > _GROSS)
    if outliers.sum() < _FEW * np.isfinite(z).sum():  # as heavy tails alone can give
        outliers &= np.abs(z) > _GROSS
    return outliers


def _spin_up(cycles: int) -> int:
    return min(WINDOW, cycles // 4)


def _in_windows(values: Array) -> Array:
    """Return each cycle's mean over its window. The spin-up is a window by itself."""
    means, spin_up = np.full(len(values), np.nan), _spin_up(len(values))
    is_there = np.isfinite(values)
    counts, sums = is_there.sum(axis=1), np.sum(values, axis=1, where=is_there)
    cycles = np.flatnonzero(counts)
    later = cycles[cycles >= spin_up]
    for window in [cycles[cycles < spin_up], *np.array_split(later, max(1, len(later) // WINDOW))]:
        if counts[window].sum() >= _FEWEST:
            means[window] = sums[window].sum() / counts[window].sum()
    return means


def warnings_of_failures(run: FilterRun, name_of: Callable[[int], str]) -> Iterator[str]:
    """Yield the warnings of blow-ups and of failed members. `name_of` names a cycle."""
    if run.diverged.any():
        yield (
            f"the filter blew up in {run.diverged.sum()} of {len(run.diverged)} cycles, first in "
            f"{name_of(int(run.diverged.argmax()))}. Those are NaN, and each time it went on from "
            "its first ensemble; `diverged` marks them"
        )
    if len(replaced := np.argwhere(run.failed & ~run.diverged[:, None])):
        cycle, member = replaced[0]
        yield (
            f"the model gave NaN or a huge value for a member {len(replaced)} times, first for "
            f"member {member} in {name_of(cycle)}. Each was replaced by a draw from the other "
            "members; `failed` marks them"
        )


@np.errstate(over="ignore")  # the products grow without end where the model damps the spread
def warning_of_compounding(
    run: FilterRun, inflated: Array, analysed: Array, name_of: Callable[[int], str]
) -> str | None:
    """Warn if inflation has widened a site for many cycles on end, with no observation to undo it.

    `inflated` and `analysed` are the ratios of `Record.spread_ratios`.
    """
    # These are the products of the two ratios, over the present stretch of each site.
    inflation = widening = np.ones(analysed.shape[1])
    spread_before = np.full(len(widening), np.nan)
    is_widened = analysed > 1 + 1e-9
    for cycle, spread in enumerate(run.spread if is_widened.any() else []):
        inflation = np.where(is_widened[cycle], inflation * inflated[cycle], 1.0)
        widening = np.where(is_widened[cycle], widening * analysed[cycle], 1.0)
        spread_before = np.where(is_widened[cycle] & (cycle > 0), spread_before, spread)
        # Between observed sites the spread of a healthy filter can swing tenfold with the flow.
        # There the analyses take back part of the inflation, which they cannot do in a gap.
        limit = np.where(widening > inflation**_UNCHECKED, _COMPOUNDED, _RUNAWAY)
        # A model that damps the spread as fast as it is inflated keeps it harmless.
        compounded = (widening > limit) & (spread > limit * spread_before)
        if compounded.any():
            site = int(compounded.argmax())
            return (
                f"inflation compounds where nothing is observed: at site {site} it has raised the "
                f"spread from {spread_before[site]:.2g} to {spread[site]:.2g} by {name_of(cycle)}, "
                f"and at most to {np.nanmax(run.spread[:, site]):.2g}. Use additive noise or "
                "RTPS, with no inflation. To look ahead, use `forecast`"
            )
    return None


def warnings_of_innovations(
    run: FilterRun,
    method: Method,
    error_variance: float | Array,
    name_of: Callable[[int], str],
    is_resumed: bool,
) -> Iterator[str]:
    """Yield the warnings about their size. `error_variance` is R, which broadcasts to them."""
    found, advice = findings(run, is_resumed), _advice(method, run.analysis.shape[1])
    no_spread = (run.innovation_std**2 <= (1 + _NO_SPREAD) * error_variance).all(axis=1)
    if no_spread.mean() > 0.5:
        yield (
            f"the ensemble has no spread from {name_of(int(no_spread.argmax()))}, so the filter "
            "ignores the observations. Give a `start` whose members differ, or "
            f"{_add_noise(method)}"
        )
    elif found.diverged.any():
        cycles = np.flatnonzero(found.diverged)
        ratio = np.sqrt(np.nanmean((run.innovation / run.innovation_std)[cycles] ** 2))
        yield (
            f"the filter has diverged from the observations in {len(cycles)} cycles, from about "
            f"{name_of(cycles[0])}: its innovations there are {ratio:.2g} times what its spread "
            f"and `variance` explain. If `variance` is right, {advice}"
        )
    elif np.isfinite(found.size).any() and np.nanmax(found.size) < _TOO_WIDE:
        yield (
            f"the innovations are only {np.nanmean(found.size):.2g} times what the spread and "
            "`variance` lead the filter to expect. Try a smaller variance, or less noise or "
            "inflation"
        )
    if method.value(OUTLIER_THRESHOLD) is not None:
        yield from _of_rejections(run, advice)
    elif found.outliers.any():
        cycle, column = np.argwhere(found.outliers)[0]
        yield (
            f"{found.outliers.sum()} observations look like outliers, the first in "
            f"{name_of(cycle)} at observation index {column}: each is over {OUTLIER:g} standard "
            "deviations from its forecast. They were used. If they are errors, and not real "
            "extremes that the model misses, the setting outlier_threshold = 5 rejects them"
        )


def _of_rejections(run: FilterRun, advice: str) -> Iterator[str]:
    rejected = np.where(np.isfinite(run.innovation), run.rejected, np.nan)
    if not run.rejected.any() or np.isnan(rejected).all():
        return
    if np.nanmean(rejected) > _MUCH_REJECTED or (_in_windows(rejected) > _MOST_REJECTED).any():
        yield (
            f"outlier_threshold rejected {run.rejected.sum():,} observations, "
            f"{np.nanmean(rejected):.0%} of all. A filter that has diverged rejects good ones too, "
            f"and then cannot recover. Raise the threshold, or {advice}"
        )


def _add_noise(method: Method) -> str:
    if NOISE_STD in method.settings:
        return f"raise noise_std, which is {method.value(NOISE_STD):g}"
    return f'try method="{method.scheme.name}_noise", with a noise_std like the error of one cycle'


def _advice(method: Method, sites: int) -> str:
    """Say which settings to try."""
    ways = [_add_noise(method)]
    if method.scheme_options().inflates_ensemble:
        ways.append(f"raise inflation, which is {method.inflation:g}")
    else:
        ways.append('try settings={"inflate": "ensemble", "inflation": 0.2}')
    if method.radius is None and sites > method.members:
        ways.append("give a localization radius")
    return ", or ".join(ways)
