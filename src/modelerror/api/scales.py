"""Read and write the scales of named variables, which give settings like `noise_std` a meaning."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from modelerror.base.errors import InputError, refuse_unknown
from modelerror.base.kernels.arrays import Array
from modelerror.systems.state import State
from modelerror.tables.table import real_array


def read_scales(given: Any, state: State, source: str = "scales") -> Array:
    """Return the centre and the scale of each site, (2, site), with NaN where none is given.

    Each variable has a standard deviation, or a dict as `scales_as_data` gives it.
    """
    scales = np.full((2, state.sites), np.nan)
    if given is None:
        return scales
    if not isinstance(given, Mapping) or not state.variables:
        raise InputError(f"{source} must map names from `variables` to typical sizes; give both")
    refuse_unknown(given, state.variables, f"{source}: there is no variable")
    for name, own in given.items():
        sites, where = state.variables[name], f"{source}[{name!r}]"
        own = own if isinstance(own, Mapping) else {"std": own}
        refuse_unknown(own, ("mean", "std"), f"{where}: there is no key")
        mean, std = (real_array(own.get(key, np.nan), where) for key in ("mean", "std"))
        if std.ndim or not 0 < std < np.inf:
            raise InputError(f"{where} = {std} must be one positive number")
        if mean.size not in (1, len(sites)) or np.isinf(mean).any():
            raise InputError(
                f"{where} must have one finite mean, or one for its {len(sites)} sites"
            )
        scales[0, sites], scales[1, sites] = mean.ravel(), std
    return scales


def scales_as_data(state: State) -> dict[str, dict[str, Any]]:
    """Return each variable's mean at each of its sites, and its standard deviation."""
    assert state.scales is not None
    centre, scale = state.scales.centre, state.scales.scale
    return {
        name: {"mean": centre[sites].tolist(), "std": float(scale[sites[0]])}
        for name, sites in state.variables.items()
    }


def fill_gaps(scales: Array, others: Any) -> Array:
    return np.where(np.isnan(scales), others, scales)


def contradict(scales: Array, others: Array) -> bool:
    """Tell whether they differ where both are known."""
    return bool((np.abs(scales - others) > 1e-9 * np.fmax(scales[1], others[1])).any())
