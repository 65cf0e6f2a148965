"""Store the standard units of something learned, beside its coefficients in a Dataset."""

import numpy as np
import xarray as xr

from modelerror.base.kernels.scales import Scales, variable_numbers
from modelerror.estimation.closures.polynomial import Polynomial


def with_scales(scales: Scales | None) -> xr.Dataset:
    if scales is None:
        return xr.Dataset()
    names = list(scales.variables)
    numbers = variable_numbers(scales.variables.values())
    return xr.Dataset(
        {
            "site_variable": ("site", numbers),
            "site_mean": ("site", scales.centre),
            "site_scale": ("site", scales.scale),
        },
        {"variable": names},
    )


def with_polynomial(polynomial: Polynomial) -> xr.Dataset:
    """Store `coefficient` on `power`, and on `variable` before it if those are named."""
    coefficients, scales = polynomial
    if scales is None:
        return xr.Dataset({"coefficient": ("power", coefficients)})
    by_variable = coefficients.reshape(len(scales.variables), -1)
    return with_scales(scales).assign(coefficient=(("variable", "power"), by_variable))


def scales_in(data: xr.Dataset) -> Scales | None:
    if "site_scale" not in data:
        return None
    variables = {
        str(name): np.flatnonzero(data["site_variable"].values == number)
        for number, name in enumerate(data["variable"].values)
    }
    return Scales(variables, data["site_mean"].values, data["site_scale"].values)


def polynomial_in(data: xr.Dataset, ratio: float = 1.0) -> Polynomial:
    """Read a polynomial, for a cycle `ratio` times as long as the one that it was learned on."""
    return Polynomial(data["coefficient"].values.ravel() * ratio, scales_in(data))
