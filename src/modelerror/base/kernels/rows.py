"""Row operations on ensembles. NumPy would make a temporary array for each product and sum."""

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import WIDTH, load, store, zeros


@kernel
def copy_row(x: Array, i: int, y: Array, j: int, shift: float) -> None:
    """Set x[i] = y[j] + shift."""
    whole = x.shape[1] // WIDTH * WIDTH
    for m in range(0, whole, WIDTH):
        store(x, i, m, load(y, j, m) + shift)
    for m in range(whole, x.shape[1]):
        x[i, m] = y[j, m] + shift


@kernel
def add_row(x: Array, i: int, scale: float, y: Array, j: int, shift: float) -> None:
    """Add scale · y[j] + shift to x[i]."""
    whole = x.shape[1] // WIDTH * WIDTH
    for m in range(0, whole, WIDTH):
        store(x, i, m, load(x, i, m) + (scale * load(y, j, m) + shift))
    for m in range(whole, x.shape[1]):
        x[i, m] += scale * y[j, m] + shift


@kernel
def add_shift(ensemble: Ensemble, shift: Array) -> None:
    """Add `shift`, which has one value for each site, to the ensemble."""
    for run in range(len(ensemble)):
        for i in range(len(shift)):
            row, amount = ensemble[run, i], shift[i]
            for m in range(len(row)):
                row[m] += amount


@kernel
def add_draws(ensemble: Ensemble, scale: float, draws: Array, shift: Array) -> None:
    """Add scale · (draws + shift) to the ensemble, with one shift for each site."""
    for run in range(len(ensemble)):
        x, y = ensemble[run], draws[run]
        for i in range(len(x)):
            add_row(x, i, scale, y, i, scale * shift[i])


@kernel
def add_mixed(
    ensemble: Ensemble, scale: float, draws: Array, starts: Array, others: Array, weights: Array
) -> None:
    """Add scale · W draws to the ensemble, for a sparse W in compressed rows."""
    members = ensemble.shape[2]
    whole = members // WIDTH * WIDTH
    for run in range(len(ensemble)):
        x, y = ensemble[run], draws[run]
        for i in range(len(x)):
            for m in range(0, whole, WIDTH):
                mixed = zeros()
                for at in range(starts[i], starts[i + 1]):
                    mixed = mixed + weights[at] * load(y, others[at], m)
                store(x, i, m, load(x, i, m) + scale * mixed)
            for m in range(whole, members):
                for at in range(starts[i], starts[i + 1]):
                    x[i, m] += scale * weights[at] * y[others[at], m]
