"""The standard units of something learned, beside its coefficients in a Dataset."""

import numpy as np
import xarray as xr

from modelerror.kernels.arrays import Array
from modelerror.kernels.scales import Scales, spread_over_sites
from modelerror.treatments.learned import Polynomial


def with_coefficients(coefficients: Array, dim: str, scales: Scales | None) -> xr.Dataset:
    """`coefficient` on `dim`, and on `variable` before it if there are `scales`."""
    if scales is None:
        return xr.Dataset({"coefficient": (dim, coefficients)})
    names = list(scales.variables)
    numbers = spread_over_sites(scales.variables, np.arange(len(names))).astype(int)
    return xr.Dataset(
        {
            "coefficient": (("variable", dim), coefficients.reshape(len(names), -1)),
            "site_variable": ("site", numbers),
            "site_mean": ("site", scales.centre),
            "site_scale": ("site", scales.scale),
        },
        {"variable": names},
    )


def scales_in(data: xr.Dataset) -> Scales | None:
    if "site_scale" not in data:
        return None
    variables = {
        str(name): np.flatnonzero(data["site_variable"].values == number)
        for number, name in enumerate(data["variable"].values)
    }
    return Scales(variables, data["site_mean"].values, data["site_scale"].values)


def polynomial_in(data: xr.Dataset, ratio: float = 1.0) -> Polynomial:
    """For a cycle that is `ratio` times as long as the one that it was learned on."""
    return Polynomial(data["coefficient"].values.ravel() * ratio, scales_in(data))
