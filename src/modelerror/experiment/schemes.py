"""Each analysis scheme with its own form of the taper, and the sizes that each can take.

The kernels observe rows of the ensemble directly, with one variance. For any other network, the
members' weighted misfits are appended as rows, and those are observed to be zero. A gap is a row
of zeros, which tells nothing.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from modelerror.base.errors import InputError
from modelerror.experiment.departures import Departures
from modelerror.experiment.methods import Method
from modelerror.filters import neighbours, tapers
from modelerror.filters.ensrf import ensrf
from modelerror.filters.etkf import Dense, etkf
from modelerror.filters.finite_size import letkf_n
from modelerror.filters.letkf import letkf
from modelerror.filters.scheme import Analysis
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.systems.geometry import Geometry
from modelerror.systems.network import Network
from modelerror.systems.state import State
from modelerror.treatments.statistics import symmetric_root

MOST_PAIRS = 2 * 10**7  # of a site and an observation that reaches it
MOST_GLOBAL_OBSERVATIONS = 4000
GLOBAL_SITES = 300  # up to which the learners' large ensemble spans the state, and needs no taper
_LEAST_IN_SINGLE = 0.01  # R; Lorenz-96's climate then still leaves the transform three digits
_SCHEMES = {"etkf": etkf, "ensrf": ensrf, "letkf": letkf}


def check_fit(method: Method, state: State, network: Network, dense: bool) -> None:
    """Refuse at once a method that cannot run here. `dense` says whether P_m is held in full."""
    _check_size(method, state, network, dense)
    if network.width > tapers.reach(method.radius, method.taper):
        raise InputError(
            f"{method.name} with radius {method.radius:g} must know where the observations lie; "
            "give the operator an attribute `positions`, or use no radius"
        )
    if method.built_in == "drag" and method.alpha >= 1:
        warnings.warn(
            f"{method.name} with alpha = {method.alpha:g} wipes out each forecast; try 0.01",
            stacklevel=2,
        )
    if method.treatment and network.operator and "observed" in method.needs:
        raise InputError(f"{method.name} asks for `observed`, but an operator observes no sites")
    if method.treatment and state.variables and "coefficients" in method.needs:
        raise InputError(
            f"{method.name} asks for `coefficients`, which hold only where no variables are named"
        )


def _check_size(method: Method, state: State, network: Network, dense: bool) -> None:
    sites, count, local = state.sites, network.count, f"l{method.name}".replace("_tc", "_tv")
    if method.scheme == "etkf" and (sites * count > MOST_PAIRS or count > MOST_GLOBAL_OBSERVATIONS):
        raise InputError(
            f"{method.name} is a global filter, for up to {MOST_GLOBAL_OBSERVATIONS:,} "
            f"observations and {MOST_PAIRS:,} sites × observations; here they are {sites:,} × "
            f"{count:,}. Use {local} with a radius, and letkf as the reanalysis's method"
        )
    if not dense and method.needs_covariance:
        raise InputError(
            f"{method.name} needs all of P_m, too large at {sites:,} sites; use letkf_tv"
        )
    if "em" in method.needs and sites > GLOBAL_SITES and state.grid is None:
        raise InputError(
            f"{method.name} is for up to {GLOBAL_SITES} sites, not {sites:,}, unless they lie on a "
            "regular grid; use letkf_tv"
        )
    if sites * count <= MOST_PAIRS:
        return
    reach = tapers.reach(method.radius, method.taper)
    if network.operator is None:
        pairs = state.geometry.count_pairs(network.sites, reach)
    else:
        pairs = network.geometry.count_pairs(network.rows, reach)
    if pairs > MOST_PAIRS:
        raise InputError(
            f"{method.name} with radius {method.radius} joins {pairs:,} sites and observations; "
            f"the limit is {MOST_PAIRS:,}. Use it with a smaller radius"
        )


class Scheme:
    """A method's analysis, for an ensemble in which `extra` rows of parameters follow the sites.

    `covariance` is added to the forecast's in the ETKF's gain. `at_sites` is as in `Treatment`.
    """

    def __init__(
        self,
        method: Method,
        state: State,
        network: Network,
        covariance: Array | None = None,
        extra: int = 0,
        at_sites: bool = False,
    ) -> None:
        self.sites = state.sites
        self.kernel = letkf_n if method.is_local_enkf_n else _SCHEMES[method.scheme]
        self.appends = bool(network.operator or state.scales or not network.is_even)
        geometry, observed, rows = state.geometry, network.sites, network.sites
        if self.appends:
            geometry, observed, rows = network.geometry, network.rows, network.rows + extra
        layout = geometry, state.geometry, observed.tobytes(), extra, at_sites
        self.taper = _taper(method.scheme, method.radius, method.taper, *layout)

        factor = 1.0 + method.inflation
        gain, scale = (1.0, factor**0.5) if method.inflates_ensemble else (factor, 1.0)
        self.terms = Analysis(rows, network.common, gain, scale, method.ensrf_gain == "shared")
        self.root = None
        if covariance is not None and self.appends:
            self.root = symmetric_root(covariance)
        elif covariance is not None:
            added = np.pad(covariance[:, observed], ((0, extra), (0, 0)))
            self.taper = self.taper._replace(added=np.ascontiguousarray(added))

    def use_single_precision(self) -> None:
        """For the ETKF on direct observations, unless they are so exact that it would fail."""
        if self.kernel is etkf and not self.appends and self.terms.variance >= _LEAST_IN_SINGLE:
            self.taper = self.taper._replace(weights=self.taper.weights.astype(np.float32))

    def analyse(self, departures: Departures, ensemble: Ensemble, more: float = 1.0) -> None:
        """Replace a forecast by its analysis. `more` inflates the gain further."""
        terms = self.terms
        if more != 1:
            terms = terms._replace(gain_inflation=terms.gain_inflation * more)
        if not self.appends:
            self.kernel(ensemble, departures.observations, terms, self.taper)
            return
        misfits = departures.misfits(ensemble[:, : self.sites])
        joint = np.ascontiguousarray(np.concatenate([ensemble, misfits], axis=1))
        zeros = np.zeros(misfits.shape[:2])
        if self.root is None:
            self.kernel(joint, zeros, terms, self.taper)
        else:
            for run, added in enumerate(_added(self.root, departures, ensemble)):
                taper = self.taper._replace(added=added)
                self.kernel(joint[run : run + 1], zeros[:1], terms, taper)
        ensemble[:] = joint[:, : ensemble.shape[1]]


def serial_taper(method: Method, state: State, network: Network) -> neighbours.Neighbours:
    """The EnSRF's, for the sites followed by the observations."""
    layout = network.geometry, state.geometry, network.rows.tobytes(), 0, False
    return _taper("ensrf", method.radius, method.taper, *layout)


def _added(root: Array, departures: Departures, ensemble: Ensemble) -> Array:
    """Q Hᵀ over H Q Hᵀ for each run, with H the operator's slope over ± the root of Q."""
    mean = ensemble.mean(axis=2, keepdims=True)
    slopes = (departures.misfits(mean + root) - departures.misfits(mean - root)) / 2
    rows = np.concatenate([np.broadcast_to(root, (len(mean), *root.shape)), slopes], axis=1)
    return np.ascontiguousarray(rows @ slopes.swapaxes(1, 2))


@lru_cache(maxsize=32)
def _taper(
    scheme: str,
    radius: float | None,
    kind: str,
    points: Geometry,
    sites: Geometry,
    seen: bytes,
    extra: int,
    at_sites: bool,
) -> Any:
    """For rows of `sites`, then of parameters, then of any further `points`."""
    observed = np.frombuffer(seen, np.intp)
    if scheme == "etkf":
        weights = tapers.weights(points.distances(observed), radius, kind)
        weights = np.ascontiguousarray(np.insert(weights, [sites.sites] * extra, 1.0, axis=0))
        return Dense(weights, np.zeros(weights.shape))
    rows, near, distances = points.pairs(observed, tapers.reach(radius, kind))
    weights, further = tapers.weights(distances, radius, kind), rows >= sites.sites
    if scheme == "letkf":  # only the serial filter needs to update the observed rows
        weights[further] = 0
    rows = np.where(further, rows + extra, rows)
    everywhere = 0 if at_sites else extra
    pairs = neighbours.with_global_rows(rows, near, weights, sites.sites, everywhere, len(observed))
    if scheme == "ensrf":
        return neighbours.neighbours(*pairs, len(observed))
    if at_sites:
        places = np.tile(sites.places(), 1 + extra // sites.sites)
    else:
        places = neighbours.with_own_places(sites.places(), extra)
    return neighbours.groups(*pairs, places, points.places()[observed])
