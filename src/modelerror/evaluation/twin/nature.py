"""Run nature, measure its climate, and refuse a run that nothing could be scored against."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.moments import GappyMoments
from modelerror.systems.protocol import Dynamics

_WIDELY = 5.0  # between the standard deviations of two sites
_START_SHARES = (0.05, 2.0)  # of σ_clim, between which the first error is sensible


def check_finite(dynamics: Dynamics, values: Array, where: str = "") -> None:
    if not (np.abs(values) < 1e100).all():
        raise InputError(
            f"nature blew up{where}: it holds NaN or grows without bound. {dynamics.cure()}"
        )


def advance(dynamics: Dynamics, state: Array, cycles: int, where: str = "") -> Array:
    """Nature's resolved part after each of `cycles` cycles from `state`, which moves along."""
    truth = dynamics.run(state, cycles)
    check_finite(dynamics, state, where)
    check_finite(dynamics, truth, where)
    return truth


class SiteClimate(NamedTuple):
    """This holds the mean and the variance over time, each of shape (site,)."""

    mean: Array
    variance: Array

    @classmethod
    def of(cls, moments: GappyMoments) -> "SiteClimate":
        return cls(moments.mean, moments.variance() * (1 - 1 / moments.count))

    def sigma(self, sites: Array | slice = slice(None)) -> float:
        """Return σ_clim of these sites, about each one's mean, or 0 if that is only rounding."""
        sigma = float(np.sqrt(self.variance[sites].mean()))
        return sigma if sigma > 1e-12 * np.abs(self.mean[sites]).max() else 0.0

    def sigmas(self, variables: Mapping[str, Array], where: str = "") -> Array:
        """Return σ_clim of each variable."""
        for name, sites in variables.items():
            if not self.sigma(sites):
                raise InputError(
                    f"nature's variable {name!r} never changes{where}, so its σ_clim is 0 and it "
                    "cannot be scored; run longer, or keep it out of the state"
                )
        return np.array([self.sigma(sites) for sites in variables.values()])


def scale_warnings(site_std: Array, sigma_clim: float, start_std: float | None) -> list[str]:
    """Warn of a poor scale in a system that names no variables.

    `start_std` is None where the start does not use it.
    """
    warnings = []
    if site_std.max() > _WIDELY * site_std.min():
        warnings.append(
            "the grid points differ widely in scale: the standard deviation is "
            f"{site_std.max():.3g} at grid point {site_std.argmax()} and {site_std.min():.3g} at "
            f"grid point {site_std.argmin()}. The largest rule every score, and all get the same "
            "noise. Name the system's `variables`"
        )
    if start_std and not _START_SHARES[0] < start_std / sigma_clim < _START_SHARES[1]:
        warnings.append(
            f"runs start with an error of {start_std:g}, which is {start_std / sigma_clim:.2g} "
            f"times σ_clim. Set start_std to about {0.3 * sigma_clim:.2g}, or name the system's "
            "`variables`"
        )
    return warnings
