"""A user can write these three kinds of class. None has to inherit from these."""

from typing import Any, Protocol

import numpy as np


class System(Protocol):
    """A System is a nature and an imperfect model of it, for the workflow's sweeps and rankings.

    The constructor takes `interval`, the length of a cycle, and the config's `system.parameters`.
    A parameter takes the type of its annotation or default. All attributes are optional, and so
    is a method `resolved(state)`, which gives the model's part of a true state. By default that
    is all of it.

    Attributes
    ----------
    variables, bounds, grid, features : dict
        As the arguments of `assimilate`.
    positions : array
        In place of `grid`: the place of each site, of shape (sites,) or (sites, axes).
    period : float or sequence
        Where the positions wrap around. Give one for each axis, with None for no wrap.
    data_files : sequence of str
        Further files or folders whose edits should rerun the system's jobs.

    Examples
    --------
    >>> import numpy as np
    >>> class Drift:
    ...     def __init__(self, interval, push=1.0):
    ...         self.decay, self.push = np.exp(-interval), push
    ...     def start(self, rng):
    ...         return rng.normal(size=4)
    ...     def nature(self, state, rng):
    ...         return self.model(state) + rng.normal(self.push, 1, 4)
    ...     def model(self, states):
    ...         return self.decay * states
    >>> system = Drift(interval=0.1)
    >>> system.model(np.ones((3, 4))).shape
    (3, 4)
    """

    def start(self, rng: np.random.Generator) -> np.ndarray:
        """Return a first true state, which is a vector."""

    def nature(self, state: np.ndarray) -> np.ndarray:
        """Return the true state one cycle later.

        It gets `time` and `rng` if it names them. `time` is the start of the cycle, in the unit of
        `interval`, and counts from the start of the spin-up.
        """

    def model(self, states: np.ndarray) -> np.ndarray:
        """Return model states of shape (..., sites) one cycle later.

        It gets `time`, of shape (..., 1), if it names it. It is called for many runs at once and in
        any order, so it must not count its own steps or mix the states.
        """


class Operator(Protocol):
    """This is an observation operator. It is applied to each member, and may be nonlinear.

    Attributes
    ----------
    positions : array, optional
        The place of each observation, on the axes of the sites' positions, for localization.

    Examples
    --------
    >>> import numpy as np, modelerror
    >>> class Sum:
    ...     def observe(self, states):
    ...         return states.sum(axis=-1, keepdims=True)
    >>> start = np.random.default_rng(0).normal(0, 2, (20, 2))
    >>> run = modelerror.assimilate(lambda x: x, [[3.0]], 1e-4, operator=Sum(), start=start)
    >>> round(float(run["analysis"].sum()), 1)
    3.0
    """

    def observe(self, states: np.ndarray) -> np.ndarray:
        """Turn states of shape (..., sites) into values of shape (..., observations)."""


class Treatment(Protocol):
    """This is a treatment of model error. One instance serves a batch of runs, and may keep state.

    Everything is in the system's own units. The constructor gets those of the parameters below
    that it names. Any other keyword with a default becomes a setting, which `settings`, sweeps and
    the tuner take by name. The tuner keeps to that setting's range, and to whole numbers for an
    `int`. An optional method `drift(states)` applies the part of the correction that is not
    random, for the free forecasts of a ranking. `resume` restores those attributes of the instance
    that are arrays, numbers or text, so keep its memory in those.

    Parameters
    ----------
    statistics : object
        From the reanalysis: `bias` (site), `covariance` (site, site), `increments` (time, site) and
        a method `sample(shape, noise)`. All are signed so that you add them. Past 2,000 sites
        `covariance` is 20 modes plus a diagonal, and past 5,000 there is none.
    alpha, relaxation, memory, noise_std, degree : float
        The settings of those names. With named variables, `noise_std` has the shape (site, 1).
    variance : float or array
        The observation error variance.
    observed : array of int
        The observed sites. There are none with an operator.
    coefficients : array
        Those of the learned polynomial. There are none with named variables.

    Attributes
    ----------
    data_files : sequence of str, optional
        Files whose names the class computes, so that an edit to them reruns its jobs.

    Examples
    --------
    >>> import numpy as np, modelerror
    >>> class RelativeNoise:
    ...     def __init__(self, size=0.1):
    ...         self.size = size
    ...     def correct(self, ensemble, noise):
    ...         return ensemble * (1 + self.size * noise.normal(ensemble.shape))
    >>> run = modelerror.assimilate(
    ...     lambda states: 0.9 * states, np.random.default_rng(0).normal(5, 0.1, (100, 1)), 0.01,
    ...     treatments={"relative": RelativeNoise}, method="etkf_relative", settings={"size": 0.2},
    ... )
    >>> round(float(run["analysis"].mean()), 1)
    5.0
    """

    def correct(self, ensemble: np.ndarray, noise: Any) -> np.ndarray:
        """Turn the model's forecast into the ensemble that is analysed. It may work in place.

        If it has an argument `observations`, it gets this cycle's, of shape (realization,
        observation) and with NaN for a gap.

        Parameters
        ----------
        ensemble : array
            Of shape (realization, site, member). Do not mix the realizations.
        noise : object
            `noise.normal(shape)` and `noise.uniform(shape)` give read-only draws that repeat bit
            for bit. The shape must start with the realization axis.

        Returns
        -------
        array
            Of the same shape.
        """
