"""Check our LETKF against NEDAS's on the SQG grid, then time both, on one thread.

NEDAS's compiled kernels run in a compiled loop over the columns, with the observations and
weights of each found beforehand. Both surfaces share a transform. Its faster solver counts.
"""

import work  # first, as it sets the threads

# isort: split
import numba
import numpy as np
from NEDAS.assim_tools.assimilators.ETKF.core import (
    apply_ensemble_transform,
    ensemble_transform_weights,
)
from numpy.testing import assert_allclose

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.schemes import localization
from modelerror.base.kernels.noise import Noise
from modelerror.study.jobs.observing import Observing
from modelerror.systems.catalogue import build
from modelerror.systems.problem import Problem
from modelerror.treatments.catalogue import method_named

MEMBERS, RADII, REPEATS = 24, (1.2, 2.2, 4), 10
SYSTEM = build("sqg", {}, 0.05)
NETWORK = Observing(1, 1.0, every=2).network(SYSTEM)
COLUMNS = SYSTEM.sites // 2


@numba.njit
def nedas(members, y, observed, starts, near, roots, use_eigen):
    """`members` is (site, member)."""
    analysis, seen, still = np.empty_like(members), members[observed].T.copy(), np.eye(MEMBERS)
    for column in range(COLUMNS):
        part = slice(starts[column], starts[column + 1])
        at = near[part]
        weights = ensemble_transform_weights(
            y[at], np.ones(len(at)), seen[:, at], roots[part], still, use_eigen
        )
        for site in (column, COLUMNS + column):
            analysis[site] = apply_ensemble_transform(members[site], weights)
    return analysis


def forecast_and_observations() -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    SYSTEM.spin_up(state := SYSTEM.start(random), 5)
    truth = SYSTEM.run(state, 2)
    members = SYSTEM.forecast(truth[:1, :, None] + random.normal(0, 1, (1, SYSTEM.sites, MEMBERS)))
    return members[0], truth[1, NETWORK.sites] + random.normal(0, 1, NETWORK.count)


def compare(radius: float, members: np.ndarray, y: np.ndarray) -> None:
    weights = localization.weights(
        SYSTEM.state.geometry.distances(NETWORK.sites), radius, "gaspari_cohn"
    )
    columns, near = np.nonzero(weights[:COLUMNS])
    starts = np.searchsorted(columns, np.arange(COLUMNS + 1))
    local = NETWORK.sites, starts, near, np.sqrt(weights[columns, near])
    problem, method = (
        Problem(np.copy, NETWORK, SYSTEM.state),
        method_named("letkf", members=MEMBERS, radius=radius),
    )
    running = Filter(method, problem, members[None].copy(), Noise(0, "", [0]))
    running.predict(y[None])

    def ours() -> np.ndarray:
        running.scheme.analyse(running.departures, ensemble := members[None].copy())
        return ensemble[0]

    for use_eigen in (False, True):
        assert_allclose(ours(), nedas(members, y, *local, use_eigen), rtol=0, atol=1e-10)
    difference = np.abs(ours() - nedas(members, y, *local, True)).max()
    timed = work.seconds(
        {
            "ours": lambda: [ours() for _ in range(REPEATS)],
            "by SVD": lambda: nedas(members, y, *local, False),
            "by eigenvectors": lambda: nedas(members, y, *local, True),
        },
        rounds=9,
    )
    own = timed.pop("ours") / REPEATS
    solver = min(timed, key=timed.get)
    print(
        f"r = {radius}: ours {1e3 * own:.2f} ms, NEDAS {1e3 * timed[solver]:.0f} ms {solver}: "
        f"{timed[solver] / own:.0f} times (target 20). They differ by {difference:.0e}"
    )


if __name__ == "__main__":
    problem = forecast_and_observations()
    for radius in RADII:
        compare(radius, *problem)
