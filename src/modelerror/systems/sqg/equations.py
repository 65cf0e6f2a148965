"""Integrate the Eady problem on two surfaces, by the fourth-order Runge-Kutta method.

    ∂θ/∂t = −J(ψ, θ) + (θ_eq − θ) / (relaxation time)
    ψ̂₀ = (C/μ) (θ̂₁ / sinh μ − θ̂₀ / tanh μ),   ψ̂₁ = (C/μ) (θ̂₁ / tanh μ − θ̂₀ / sinh μ)

The parameters are those of Whitaker's `sqgturb`. Time is in seconds, and θ in kelvin.
"""

from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import load, store
from modelerror.systems.sqg.plane import (
    Plane,
    jacobian,
    plane_of,
    read,
    table,
    wave_numbers,
    workspace,
    write,
)

LENGTH = 2e7  # m
JET = -19.64838  # K: θ_eq is this times cos(2πy / L)
_DEFORMATION_RADIUS = 1e6  # m
_C = 9.8e4 / 0.03  # m² / (s K)
_WEIGHTS, _REACHES = (1 / 6, 1 / 3, 1 / 3, 1 / 6), (0.5, 0.5, 1.0, 0.0)  # of the four stages


class Equations(NamedTuple):
    """These are the equations' coefficients, as tables by wave number. Rates are for one step."""

    plane: Plane
    relaxation: float
    kept: Array  # 0 for the Nyquist waves, and otherwise 1
    over_tanh: Array  # ψ for each θ on its own surface, scaled so that `jacobian` gives one step
    over_sinh: Array  # and on the other
    forcing: Array
    damping: Array


def equations_of(
    n: int, step: float, damping_time: float, relaxation_time: float, precision: type
) -> Equations:
    kx, ky = wave_numbers(n)
    k, kept = np.hypot(kx, ky), (kx != -n // 2) & (ky != -n // 2)
    unit = 2 * np.pi / LENGTH
    mu = np.where(k > 0, k * unit * _DEFORMATION_RADIUS, np.inf)
    inversion = _C / mu * unit**2 * step / (3 * n // 2) ** 2
    relaxation = step / relaxation_time
    forcing = np.where((kx == 0) & (np.abs(ky) == 1), relaxation * JET / 2, 0)
    damping = np.exp(-step / damping_time * (2 * k / n) ** 8)
    by_wave = kept, inversion / np.tanh(mu), inversion / np.sinh(mu), forcing
    tables = (table(values, precision) for values in (*by_wave, damping))
    return Equations(plane_of(n, precision), relaxation, *tables)


@kernel
def advance(ensemble: Ensemble, equations: Equations, steps: int) -> None:
    """Advance the ensemble in place. The sites are (surface, y, x)."""
    plane, rows = equations.plane, len(equations.kept)
    work, free = workspace(plane, 10)
    theta, stage, total, psi, advection = 0, 2 * rows, 4 * rows, 6 * rows, 8 * rows
    for x in ensemble:
        for member in range(0, x.shape[1], 2):
            _read_surfaces(work, theta, free, equations, x, member)
            for _ in range(steps):
                for number in range(4):
                    now = stage if number else theta
                    _invert(work, psi, now, equations)
                    for at in (0, rows):
                        jacobian(work, advection + at, psi + at, now + at, free, plane)
                        fields = theta + at, stage + at, total + at, advection + at
                        _end_stage(work, fields, number, equations)
            _write_surfaces(work, theta, free, plane, x, member)


@kernel_step
def _end_stage(work: Array, fields: tuple[int, ...], number: int, equations: Equations) -> None:
    """Add this stage's change to the total, and set the next stage's θ, on one surface."""
    theta, stage, total, advection = fields
    rows, lanes = equations.kept.shape
    now, before = (stage, total) if number else (theta, theta)
    weight, reach, relaxation = _WEIGHTS[number], _REACHES[number], equations.relaxation
    for row in range(rows):
        kept, forcing = load(equations.kept, row, 0), load(equations.forcing, row, 0)
        # The real θ_eq of two members is θ_eq (1 + i), and its waves are real.
        for part in (0, lanes):
            change = forcing - kept * load(work, advection + row, part)
            change = change - relaxation * load(work, now + row, part)
            summed = load(work, before + row, part) + weight * change
            if number == 3:
                store(work, theta + row, part, summed * load(equations.damping, row, 0))
            else:
                store(work, total + row, part, summed)
                store(work, stage + row, part, load(work, theta + row, part) + reach * change)


@kernel
def gradient_term(ensemble: Ensemble, equations: Equations) -> None:
    """Replace θ by J(ψ_x, θ_x) + J(ψ_y, θ_y) over one step, on a plane that is 2π wide.

    That is half of ∇²J(ψ, θ) − J(∇²ψ, θ) − J(ψ, ∇²θ): the gradient model of what a filter hides.
    """
    plane, (rows, lanes) = equations.plane, equations.kept.shape
    work, free = workspace(plane, 8)
    theta, psi, slopes, parts = 0, 2 * rows, 4 * rows, 6 * rows
    for x in ensemble:
        for member in range(0, x.shape[1], 2):
            _read_surfaces(work, theta, free, equations, x, member)
            _invert(work, psi, theta, equations)
            for at in (0, rows):
                for part, k in ((parts, plane.kx), (parts + rows, plane.ky)):
                    _differentiate(work, slopes, psi + at, k)
                    _differentiate(work, slopes + rows, theta + at, k)
                    jacobian(work, part, slopes, slopes + rows, free, plane)
                for row in range(rows):
                    for i in (0, lanes):
                        both = load(work, parts + row, i) + load(work, parts + rows + row, i)
                        store(work, theta + at + row, i, both * load(equations.kept, row, 0))
            _write_surfaces(work, theta, free, plane, x, member)


@kernel_step
def _differentiate(work: Array, out: int, field: int, k: Array) -> None:
    """Set out = i k · field, on waves."""
    rows, lanes = k.shape
    for row in range(rows):
        store(work, out + row, 0, 0.0 - load(k, row, 0) * load(work, field + row, lanes))
        store(work, out + row, lanes, load(k, row, 0) * load(work, field + row, 0))


@kernel_step
def _invert(work: Array, psi: int, theta: int, equations: Equations) -> None:
    """Compute ψ̂ from θ̂, by the second line of the module's equations."""
    rows, lanes = equations.kept.shape
    for row in range(rows):
        near, far = load(equations.over_tanh, row, 0), load(equations.over_sinh, row, 0)
        for part in (0, lanes):
            lower, upper = load(work, theta + row, part), load(work, theta + rows + row, part)
            store(work, psi + row, part, far * upper - near * lower)
            store(work, psi + rows + row, part, near * upper - far * lower)


@kernel_step
def _read_surfaces(
    work: Array, theta: int, free: int, equations: Equations, x: Array, member: int
) -> None:
    """Read both surfaces of `member` and the next as waves, without the Nyquist waves."""
    (rows, lanes), points = equations.kept.shape, len(x) // 2
    for surface in range(2):
        field, values = theta + surface * rows, x[surface * points : (surface + 1) * points]
        read(work, field, free, equations.plane, values, member)
        for row in range(rows):
            kept = load(equations.kept, row, 0) * (1 / points)
            store(work, field + row, 0, kept * load(work, field + row, 0))
            store(work, field + row, lanes, kept * load(work, field + row, lanes))


@kernel_step
def _write_surfaces(
    work: Array, theta: int, free: int, plane: Plane, x: Array, member: int
) -> None:
    """Write the waves of both surfaces back to the grid points of `member` and the next."""
    rows, points = len(plane.kx), len(x) // 2
    for surface in range(2):
        values = x[surface * points : (surface + 1) * points]
        write(work, theta + surface * rows, free, plane, values, member)
