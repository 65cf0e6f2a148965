"""Build a method's treatment from what is known: ours in standard units, a user's in theirs."""

from functools import lru_cache
from typing import Any

import numpy as np

from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.schemes import serial_taper
from modelerror.kernels.scales import variable_numbers
from modelerror.systems.geometry import Geometry
from modelerror.systems.state import State
from modelerror.treatments import noise
from modelerror.treatments.base import Treatment
from modelerror.treatments.statistics import with_sign
from modelerror.treatments.user import UserTreatment


def treatment_for(method: Method, known: Known) -> Treatment:
    """A fresh one."""
    offered = _for_users(method, known) if method.treatment else _for_ours(method, known)
    arguments = {key: offered.get(key, getattr(method, key, None)) for key in method.needs}
    if method.treatment is None:
        return method.kind(**arguments, **dict(method.keywords))
    return UserTreatment(method.kind(**arguments, **dict(method.keywords)), known.state.scales)


def _for_ours(method: Method, known: Known) -> dict[str, Any]:
    statistics, scales = known.standard_statistics, known.state.scales
    return {
        "statistics": statistics and with_sign(statistics, method.sign),
        "coefficients": known.coefficients and known.coefficients.seen_from(scales),
        "closure": known.closure and known.closure.seen_from(scales),
        "em": known.standard_em,
        "smoothing": smoothing(known.state, method.noise_length),
        "pieces": known.pieces,
        "scales": scales,
        "regression": known.standard_regression,
        "reach": serial_taper(method, known.state, known.network)
        if "reach" in method.needs
        else None,
        "nature": known.nature,
        "fitted_closure": known.fitted_closure and known.fitted_closure.seen_from(scales),
    }


def _for_users(method: Method, known: Known) -> dict[str, Any]:
    statistics, unit = known.statistics, known.state.unit
    return {
        "statistics": statistics and with_sign(statistics.drawn_in(unit), method.sign),
        "coefficients": known.coefficients and known.coefficients.coefficients,
        "observed": known.network.sites,
        "variance": known.network.with_variance(method.variance).variance,
        "noise_std": method.noise_std if unit is None else method.noise_std * unit[:, None],
    }


def smoothing(state: State, length: float) -> noise.Smoothing | None:
    """Within each variable, so that the noise of two at one place stays independent."""
    if not length:
        return None
    return _smoothing(state.geometry, variable_numbers(state.groups).tobytes(), length)


@lru_cache(maxsize=32)
def _smoothing(geometry: Geometry, variable_by_site: bytes, length: float) -> noise.Smoothing:
    rows, columns, distances = geometry.pairs(np.arange(geometry.sites), noise.REACH * length)
    variable = np.frombuffer(variable_by_site, np.intp)
    same = variable[rows] == variable[columns]
    return noise.smoothing_of(rows[same], columns[same], distances[same], length)
