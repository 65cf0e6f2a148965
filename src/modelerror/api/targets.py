"""Find the observations that `compare` tunes for and pools."""

from typing import Any

import numpy as np

from modelerror.api.inputs import Inputs
from modelerror.base.errors import InputError, suggest_nearest
from modelerror.base.kernels.arrays import Array
from modelerror.tables.labels import labels_in


def targets_of(target: Any, inputs: Inputs, training: Array, test: Array) -> Array:
    """Mark the targets among the observations, whose values in both periods are given."""
    layout, network = inputs.layout, inputs.problem.network
    order = layout.columns.order
    if target is None:
        return np.ones(len(order), bool)
    names = [target] if isinstance(target, str) or np.ndim(target) == 0 else list(target)
    labels = list(range(len(order))) if layout.labels is None else layout.labels
    texts = np.array([str(labels[at]) for at in order])
    variables = layout.state.variables if network.operator is None else {}

    is_target = np.zeros(len(order), bool)
    for name in names:
        key = str(labels_in(np.array([name]))[0])
        columns = texts == key
        if not columns.any() and key in variables:
            columns = np.isin(network.sites, variables[key])
        if not columns.any():
            raise InputError(
                f"target: there is no observation {name!r}; {suggest_nearest(name, texts)}"
            )
        is_target |= columns
    if np.isnan(training[:, is_target]).all() or np.isnan(test[:, is_target]).all():
        raise InputError("target must name an observation that both periods have values of")
    return is_target
