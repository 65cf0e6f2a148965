"""Check our kernels against DAPPER, then time both on the same work, on one thread."""

import os
import tempfile
from types import SimpleNamespace

scratch = tempfile.TemporaryDirectory()
# An empty cache, to time the compilation; and a home for the folders that DAPPER makes.
os.environ.update(NUMBA_CACHE_DIR=scratch.name, HOME=scratch.name, MPLBACKEND="agg")

import work  # first, as it sets the threads

# isort: split
import dapper.mods as modelling
import dapper.tools.localization
import dapper.tools.progressbar
import numpy as np
from dapper.da_methods import LETKF, EnKF
from dapper.da_methods.ensemble import EnKF_analysis, local_analyses
from dapper.mods import KS, Lorenz05, Lorenz96, LorenzUV
from dapper.tools.localization import nd_Id_localization
from numpy.testing import assert_allclose

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.method import Method
from modelerror.base.kernels.noise import Noise
from modelerror.systems import lorenz05
from modelerror.systems.catalogue import build
from modelerror.systems.geometry import ring
from modelerror.systems.lorenz96 import one_scale, two_scale
from modelerror.systems.network import direct
from modelerror.systems.problem import Problem
from modelerror.systems.state import State
from modelerror.treatments.catalogue import method_named

SITES, MEMBERS, CYCLES, RUNS = 36, 72, 240, 38
OBSERVED = np.arange(0, SITES, 3)
FLOP = 0.56e6  # of a cycle
RADII = (3, 10)
WIDER = 1.82  # DAPPER's half-width over its radius
LOCALIZER = nd_Id_localization((SITES,), (1,), OBSERVED)
dapper.tools.localization.inds_and_coeffs.__defaults__ = (0, None)  # it would drop small weights
Lorenz96.Force = 10.0
dapper.tools.progressbar.disable_progbar = True


def analysed(method: Method, members: np.ndarray, y: np.ndarray) -> np.ndarray:
    state = State(ring(SITES))
    problem = Problem(np.copy, direct(state, OBSERVED, 0.5), state)
    run = Filter(method, problem, members.T[None].copy(), Noise(0, "", [0]))
    run.step(y[None])
    return run.ensemble[0].T


def check() -> None:
    random, close = np.random.default_rng(0), {"atol": 1e-10, "rtol": 0}
    state, slope = two_scale.TwoScale().start(random), np.empty(396)
    two_scale.tendency(two_scale.TwoScale(), state, slope)
    assert_allclose(slope, LorenzUV.model_instance(nU=36, J=10, F=10).dxdt(state), **close)
    members, y = random.normal(2, 3, (MEMBERS, SITES)), random.normal(2, 1, len(OBSERVED))
    neighbours = (np.roll(members, shift, axis=1) for shift in (2, 1, 0, -1))
    assert_allclose(one_scale.tendency(*neighbours, 10.0), Lorenz96.dxdt(members), **close)
    ensemble = work.MODEL(members.T[None].copy())
    for _ in range(work.MODEL.steps):
        members = Lorenz96.step(members, 0, work.MODEL.time_step)
    assert_allclose(ensemble[0].T, members, **close)
    noise = modelling.GaussRV(C=0.5, M=len(OBSERVED))
    expected = EnKF_analysis(members, members[:, OBSERVED], noise, y, "Sqrt")
    assert_allclose(analysed(method_named("etkf"), members, y), expected, **close)
    for radius in RADII:
        local = LOCALIZER(radius / WIDER, "x2y", "GC")
        expected = local_analyses(members.copy(), members[:, OBSERVED], noise.C, y, *local)[0]
        assert_allclose(
            analysed(method_named("letkf", radius=radius), members, y), expected, **close
        )
    nature = build("lorenz05", {}, 0.05)
    nature.spin_up(z := nature.start(random), 1)
    lorenz05.tendency(
        slope := np.empty(960), z, 32, nature.taps, nature.constants, np.empty((5, 1088))
    )
    assert_allclose(slope, Lorenz05.Model().dxdt(z), **close)
    nature = build("kuramoto_sivashinsky", {}, 0.25)
    expected = KS.Model().step(u := nature.start(random), 0, 0.25)
    assert_allclose(nature.run(u, 1)[0], expected[::2], atol=1e-8)
    print("Tendencies, forecasts, and ETKF and LETKF analyses equal DAPPER's.")


class NoStatistics:
    def assess(self, *_: object, **__: object) -> None: ...

    write = new_series = assess

    def __getattr__(self, name: str) -> SimpleNamespace:
        return SimpleNamespace(a={})


def theirs(statistics: bool, noisy: bool, radius: float | None = None):
    """DAPPER adds model noise at every RK4 step; its variance is given for a unit of time."""
    steps, dt = work.MODEL.steps, work.MODEL.time_step
    truth = work.truth(SITES, CYCLES + 1)
    y = truth[1:, OBSERVED] + np.random.default_rng(0).normal(0, 0.5**0.5, (CYCLES, len(OBSERVED)))
    model = {
        "M": SITES,
        "model": Lorenz96.step,
        "noise": noisy * work.NOISE_VARIANCE / (steps * dt),
    }
    observed = modelling.partial_Id_Obs(SITES, OBSERVED)
    network = modelling.Operator(**observed, noise=0.5, localizer=LOCALIZER)
    clock = modelling.Chronology(dt, dko=steps, Ko=CYCLES - 1, BurnIn=0)
    setup = modelling.HiddenMarkovModel(model, network, clock, modelling.GaussRV(mu=truth[0], C=1))
    states = truth.repeat(steps, axis=0)[: CYCLES * steps + 1]

    def run() -> None:
        method = LETKF(MEMBERS, radius / WIDER) if radius else EnKF("Sqrt", N=MEMBERS)
        if statistics:
            method.assimilate(setup, states, y, liveplots=False)
        else:
            method.stats = NoStatistics()
            method._assimilate(setup, states, y)

    return run


def local_flop(radius: float) -> float:
    """The forecast; then at each site P Hᵀ, the update, the reduction and 12 short solves."""
    near = (ring(SITES).distances(OBSERVED) < 2 * radius).sum(axis=1)
    return 0.37e6 + (4 * near * MEMBERS + 4 / 3 * near**3 + 12 * 10 * near).sum()


def main() -> None:
    first = work.seconds({"compile": lambda: work.ours(realizations=1, cycles=1)()}, 1)["compile"]
    print(f"Compiling nature, the model and the ETKF: {first:.1f} s, once for each machine.")
    check()
    a, b, out = np.ones((3, 600, 600))
    timed = work.seconds(
        {
            "DAPPER ETKF, as shipped": theirs(True, False),
            "DAPPER ETKF, statistics off": theirs(False, False),
            "DAPPER ETKF with additive noise, statistics off": theirs(False, True),
            "Our ETKF, with scoring": work.ours("etkf", RUNS),
            "Our ETKF-TV, with scoring": work.ours("etkf_tv", RUNS),
            **{f"DAPPER LETKF, r = {r}, statistics off": theirs(False, False, r) for r in RADII},
            **{
                f"Our LETKF, r = {r}, with scoring": work.ours("letkf", RUNS, radius=r)
                for r in RADII
            },
            "Our LETKF, r = 3, a third missing": work.ours("letkf", RUNS, missing=1 / 3),
            "matrix product": lambda: [np.matmul(a, b, out=out) for _ in range(10)],
        },
        rounds=5,
    )
    rate = 10 * 2 * 600**3 / timed.pop("matrix product")
    each = {name: 1e6 * s / CYCLES / (RUNS if "Our" in name else 1) for name, s in timed.items()}
    for name, micro in each.items():
        print(f"{name:<50}{micro:8.1f} µs a cycle")
    shipped, plain, noisy, our_plain, our_noisy, *local, gappy = each.values()
    print(f"ETKF: {plain / our_plain:.0f} times DAPPER with statistics off (target 30)", end=", ")
    print(f"{shipped / our_plain:.0f} times as shipped")
    print(f"ETKF-TV: {noisy / our_noisy:.0f} times DAPPER with additive noise (target 20)")
    print(f"ETKF-TV: {our_noisy / our_plain:.2f} times our ETKF (target 1.7 or less)")
    for r, peer, own in zip(RADII, local[:2], local[2:], strict=True):
        print(
            f"LETKF, r = {r}: {own / our_plain:.2f} times our ETKF (target 3 or less), "
            f"{peer / own:.0f} times faster than DAPPER (target 100), "
            f"{own / (1e6 * local_flop(r) / rate):.1f} times the time of its flop"
        )
    print(f"LETKF with a third missing: {gappy / local[2]:.2f} times with none (target 2 or less)")
    print(
        f"ETKF-TV: {our_noisy / (1e6 * (FLOP + 2 * SITES**2 * MEMBERS) / rate):.1f} times the time "
        "of its flop"
    )
    print(f"ETKF: {our_plain / (1e6 * FLOP / rate):.1f} times the time of its 0.56 Mflop", end=" ")
    print(f"at this core's matrix-multiply rate, {rate / 1e9:.0f} Gflop/s (aim: 3 or less)")


if __name__ == "__main__":
    main()
