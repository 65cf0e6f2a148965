"""The analysis schemes share these terms, and the handling of any observing network.

The compiled kernels observe rows of the ensemble directly, all with one error variance. For any
other network, the members' weighted misfits H(x) − y are appended as rows, and those rows are
observed to be zero. A gap is a row of zeros, which carries no information.
"""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from modelerror.assimilation.schemes import localization, neighbours
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.past import NO_PAST, Past
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.settings import Setting
from modelerror.systems.geometry import Geometry
from modelerror.systems.network import Network
from modelerror.systems.problem import Problem


class Analysis(NamedTuple):
    """These are the fixed terms of an analysis.

    The mean is updated with the covariance `gain_inflation` · P∘Ω. The deviations are first
    multiplied by `deviation_scale`.
    """

    observed: Array  # (observation,) site indices
    variance: float  # R = variance · I
    gain_inflation: float = 1.0
    deviation_scale: float = 1.0
    shared_gain: bool = True  # whether the EnSRF's deviations see `gain_inflation` too


class SchemeOptions(NamedTuple):
    """These are the settings of a method that reach its scheme."""

    radius: float | None
    taper: str  # the localization function
    inflation: float
    inflates_ensemble: bool  # or else the gain only, as in the paper
    shared_gain: bool


class Rows(NamedTuple):
    """An ensemble's rows are the grid points, then `parameters`, then any misfits."""

    points: Geometry  # of the grid points and the appended misfits
    state: Geometry
    observed_bytes: bytes  # as bytes, so that a localization can be cached under them
    parameters: int = 0
    parameters_at_sites: bool = False  # as in `Treatment`

    @property
    def observed(self) -> Array:
        return np.frombuffer(self.observed_bytes, np.intp)

    def within_reach(self, radius: float | None, taper: str) -> tuple[Array, Array, Array]:
        """Return the pairs of a row and an observation that lie within reach, and their Ω."""
        reach = localization.reach(radius, taper)
        rows, observations, distances = self.points.pairs(self.observed, reach)
        rows = np.where(rows >= self.state.sites, rows + self.parameters, rows)
        return rows, observations, localization.weights(distances, radius, taper)

    def with_parameters(
        self, rows: Array, observations: Array, weights: Array
    ) -> tuple[Array, Array, Array]:
        """Add the parameters' pairs. Every observation reaches a parameter with no position."""
        sites, everywhere = self.state.sites, self.parameters
        if self.parameters_at_sites:
            of_state, everywhere = rows < sites, 0
            rows = np.append(rows, rows[of_state] + sites)
            observations = np.append(observations, observations[of_state])
            weights = np.append(weights, weights[of_state])
        return neighbours.with_global_rows(
            rows, observations, weights, sites, everywhere, len(self.observed)
        )


class Scheme:
    """A Scheme analyses one batch of runs. A subclass gives `localize` and `update`."""

    name: ClassVar[str]
    label: ClassVar[str]  # in figures
    settings: ClassVar[list[Setting]] = []
    is_local: ClassVar[bool] = True  # whether it forms no matrix of grid points × observations

    def __init__(
        self,
        problem: Problem,
        network: Network,
        options: SchemeOptions,
        parameters: int = 0,
        parameters_at_sites: bool = False,
    ) -> None:
        state = problem.state
        self.sites = state.sites
        self.appends_misfits = bool(network.operator or state.scales or not network.is_even)
        if self.appends_misfits:
            points, observed = network.geometry, network.rows
            observed_rows = observed + parameters
        else:
            points, observed = state.geometry, network.sites
            observed_rows = observed
        rows = Rows(points, state.geometry, observed.tobytes(), parameters, parameters_at_sites)
        self.localization = self.localize(rows, options.radius, options.taper)

        factor = 1.0 + options.inflation
        gain, scale = (1.0, factor**0.5) if options.inflates_ensemble else (factor, 1.0)
        self.terms = Analysis(observed_rows, network.common, gain, scale, options.shared_gain)

    @staticmethod
    def localize(rows: Rows, radius: float | None, taper: str) -> Any:
        """Return Ω(r), in the form that the scheme's kernel takes."""
        raise NotImplementedError

    def update(
        self,
        ensemble: Ensemble,
        observations: Array,
        terms: Analysis,
        departures: Departures,
        past: Past,
    ) -> None:
        """Run the kernel, in place, on an ensemble whose rows `terms.observed` are observed."""
        raise NotImplementedError

    def add_to_gain(self, covariance: Array) -> None:
        """Add `covariance` to the forecast covariance, in the gain only."""
        raise NotImplementedError(f"{self.label} forms no gain matrix")

    def analyse(
        self,
        departures: Departures,
        ensemble: Ensemble,
        past: Past = NO_PAST,
        extra_inflation: float = 1.0,
    ) -> None:
        """Replace a forecast by its analysis, and update any `past`.

        `extra_inflation` multiplies the forecast covariance in the gain.
        """
        terms = self.terms
        if extra_inflation != 1:
            terms = terms._replace(gain_inflation=terms.gain_inflation * extra_inflation)
        if not self.appends_misfits:
            self.update(ensemble, departures.observations, terms, departures, past)
            return
        misfits = departures.misfits(ensemble[:, : self.sites])
        joint = np.ascontiguousarray(np.concatenate([ensemble, misfits], axis=1))
        self.update(joint, np.zeros(misfits.shape[:2]), terms, departures, past)
        ensemble[:] = joint[:, : ensemble.shape[1]]
