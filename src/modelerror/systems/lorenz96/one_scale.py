"""The forecast model is Lorenz-96 with the slow scale only, integrated by RK4."""

from dataclasses import dataclass

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import WIDTH, aligned, convert, load, store


@dataclass(frozen=True)
class OneScale:
    """This model advances an ensemble by `steps` steps, in place if it is contiguous."""

    forcing: float
    time_step: float
    steps: int
    single_precision: bool = False  # of the arithmetic only, which then takes half the time

    def __call__(self, ensemble: Ensemble) -> Ensemble:
        ensemble = np.ascontiguousarray(ensemble, dtype=float)
        work = aligned(4, ensemble.shape[1], WIDTH)
        if self.single_precision:
            work = work.view(np.float32)
        _advance(ensemble, work, float(self.forcing), float(self.time_step), self.steps)
        return ensemble


@kernel
def tendency(far_left: float, left: float, here: float, right: float, forcing: float) -> float:
    """Return dx_i/dt = (x_{i+1} − x_{i−2}) x_{i−1} − x_i + F, for numbers or lanes."""
    return (right - far_left) * left + (forcing - here)


@kernel_step
def _advance(ensemble: Ensemble, work: Array, forcing: float, dt: float, steps: int) -> None:
    """Run classical RK4 on one vector of members at a time, which stays in the L1 cache.

    The stage states a, b and c hold the slopes k1 to k3, so that each stage stores one value:
    x + dt (k1 + 2 k2 + 2 k3) / 6 = (a + 2 b + c − x) / 3.
    """
    runs, _, members = ensemble.shape
    lanes = work.shape[2]
    x, a, b, c = work[0], work[1], work[2], work[3]
    # The members of all runs are counted through, so that only the last vector has idle lanes.
    for first in range(0, runs * members, lanes):
        count = min(lanes, runs * members - first)
        _transfer(ensemble, first, count, x, True)
        for _ in range(steps):
            _stage(a, x, x, dt / 2, forcing)
            _stage(b, x, a, dt / 2, forcing)
            _stage(c, x, b, dt, forcing)
            _last_stage(x, a, b, c, dt, forcing)
        _transfer(ensemble, first, count, x, False)


@kernel_step
def _stage(out: Array, x: Array, at: Array, dt: float, forcing: float) -> None:
    """Set out = x + dt f(at), with the neighbours carried round the ring in registers."""
    sites = len(x)
    far_left, left, here = load(at, sites - 2, 0), load(at, sites - 1, 0), load(at, 0, 0)
    for i in range(sites - 1):
        right = load(at, i + 1, 0)
        store(out, i, 0, load(x, i, 0) + dt * tendency(far_left, left, here, right, forcing))
        far_left, left, here = left, here, right
    slope = tendency(far_left, left, here, load(at, 0, 0), forcing)
    store(out, sites - 1, 0, load(x, sites - 1, 0) + dt * slope)


@kernel_step
def _last_stage(x: Array, a: Array, b: Array, c: Array, dt: float, forcing: float) -> None:
    """Set x = (a + 2 b + c − x) / 3 + dt f(c) / 6."""
    sites = len(x)
    far_left, left, here = load(c, sites - 2, 0), load(c, sites - 1, 0), load(c, 0, 0)
    for i in range(sites):
        right = load(c, i + 1 if i + 1 < sites else 0, 0)
        known = load(a, i, 0) + 2 * load(b, i, 0) + here - load(x, i, 0)
        slope = tendency(far_left, left, here, right, forcing)
        store(x, i, 0, known * (1 / 3) + dt / 6 * slope)
        far_left, left, here = left, here, right


@kernel_step
def _transfer(ensemble: Ensemble, first: int, count: int, x: Array, into_lanes: bool) -> None:
    """Copy `count` members into the lanes of `x`, or back. They may belong to several runs."""
    members, lane = ensemble.shape[2], 0
    while lane < count:
        run, member = divmod(first + lane, members)
        width = min(count - lane, members - member)
        if into_lanes:
            _copy(ensemble[run], member, x, lane, width)
        else:
            _copy(x, lane, ensemble[run], member, width)
        lane += width


@kernel_step
def _copy(source: Array, start: int, target: Array, to: int, width: int) -> None:
    """Copy `width` members, from and to either precision."""
    whole = width // WIDTH * WIDTH
    for lane in range(0, whole, WIDTH):
        for site in range(len(source)):
            convert(target, site, to + lane, source, start + lane)
    for lane in range(whole, width):
        for site in range(len(source)):
            target[site, to + lane] = source[site, start + lane]
