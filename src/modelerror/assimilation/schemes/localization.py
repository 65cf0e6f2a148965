"""Compute the localization weights Ω(r)."""

import numpy as np

from modelerror.base.kernels.arrays import Array


def gaspari_cohn(z: Array) -> Array:
    """Return the fifth-order function of z = distance / half-width. It is zero from z = 2."""
    near, far = np.minimum(z, 1), np.clip(z, 1, 2)
    inner = 1 + near**2 * (-5 / 3 + near * (5 / 8 + near * (1 / 2 - near / 4)))
    outer = (2 - far) ** 4 * (2 * far**2 + 4 * far - 1) / (24 * far)
    return np.where(z <= 1, inner, outer)


def gaussian(z: Array) -> Array:
    """Return a Gaussian of z = distance / standard deviation."""
    return np.exp(-(z**2) / 2)


FUNCTIONS = {"gaspari_cohn": gaspari_cohn, "gaussian": gaussian}


def weights(distance: Array, radius: float | None, taper: str) -> Array:
    """Return Ω at each distance. No radius means no localization."""
    return np.ones(distance.shape) if radius is None else FUNCTIONS[taper](distance / radius)


def reach(radius: float | None, taper: str) -> float:
    """Return the distance past which Ω is zero, or negligible beside 1."""
    return np.inf if radius is None else radius * {"gaspari_cohn": 2, "gaussian": 9}[taper]
