"""Check a user's matrix of observation errors, and match it to the observations' columns."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.tables.columns import places_of
from modelerror.tables.labels import labels_in
from modelerror.tables.table import real_array

MOST_CORRELATED = 2000  # observations. Each new pattern of gaps costs an eigenproblem of this size
_ASYMMETRY = 1e-6  # between two correlations: that of a matrix that was saved in single precision
_LEAST_EIGENVALUE = 1e-10  # of the correlations


def check_one_is_given(variance: Any, covariance: Any) -> None:
    if variance is None and covariance is None:
        raise InputError("give the observation errors' variance, or their covariance")
    if variance is not None and covariance is not None:
        raise InputError("give variance or covariance, not both; a covariance holds the variances")


def variances_and_correlation(
    covariance: Any, labels: list[Any] | None = None, observed: ArrayLike | None = None
) -> tuple[Array, Array | None]:
    """Return both in the order of the observations, which have `labels` or lie at `observed`.

    Independent errors have no correlation.
    """
    shape = np.shape(covariance)
    if max(shape, default=0) > MOST_CORRELATED:
        raise InputError(
            f"covariance has the shape {shape}, and the limit is {MOST_CORRELATED:,} observations; "
            "thin them until their errors are independent, and give `variance`"
        )
    matrix = _in_order(covariance, labels, observed)
    if not np.isfinite(matrix).all():
        raise InputError("covariance must be finite, with both of its triangles filled")
    variances = matrix.diagonal().copy()
    if not (variances > 0).all():
        raise InputError(
            f"covariance must be positive definite, and its diagonal holds {variances.min():g}"
        )
    correlation = matrix / np.sqrt(np.outer(variances, variances))
    asymmetry = np.abs(correlation - correlation.T)
    if asymmetry.max() > _ASYMMETRY:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"covariance must be symmetric, and [{i}, {j}] is {matrix[i, j]:g} where [{j}, {i}] is "
            f"{matrix[j, i]:g}"
        )
    if np.count_nonzero(matrix) == len(matrix):
        return variances, None
    correlation = (correlation + correlation.T) / 2
    least = np.linalg.eigvalsh(correlation)[0]
    if least < _LEAST_EIGENVALUE:
        raise InputError(
            "covariance must be positive definite, and the least eigenvalue of its correlations is "
            f"{least:.2g}. Add each instrument's own, independent error to the diagonal"
        )
    return variances, correlation


def _in_order(covariance: Any, labels: list[Any] | None, observed: ArrayLike | None) -> Array:
    """Order the matrix's rows and columns as the observations, by label if it has any."""
    if isinstance(covariance, xr.DataArray) and covariance.ndim == 2:
        covariance = covariance.to_pandas()
    if isinstance(covariance, pd.DataFrame) and covariance.shape[1] == len(covariance) + 1:
        covariance = covariance.set_index(covariance.columns[0])  # as read_csv leaves the labels
    matrix = real_array(covariance, "covariance")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"covariance must be (observation, observation), and has the shape {matrix.shape}"
        )
    if not isinstance(covariance, pd.DataFrame):
        return matrix
    rows, columns = (_as_text(index) for index in covariance.axes)
    # The 0, 1, 2, … that pandas gives an axis are labels only if the other side has the same.
    counted = _as_text(range(len(matrix)))
    if rows == counted and set(columns) != set(rows):
        rows = columns
    if columns == counted and set(columns) != set(rows):
        columns = rows
    wanted = rows if labels is None else _as_text(labels)
    if rows == columns == counted and set(wanted) != set(rows):
        return matrix
    at_sites = [] if labels is not None or observed is None else _as_text(np.ravel(observed))
    if set(at_sites) == set(rows) and not rows == columns == counted:
        wanted = at_sites
    row_order, column_order = places_of(wanted, rows), places_of(wanted, columns)
    if row_order is None or column_order is None:
        lacking = [label for label in wanted if label not in rows or label not in columns]
        cause = f"lacks {lacking[0]!r}" if lacking else "has a label twice"
        raise InputError(
            f"covariance must have a row and a column for each column of observations, and {cause}"
        )
    return matrix[np.ix_(row_order, column_order)]


def _as_text(labels: Any) -> list[str]:
    """A CSV file gives numbers for the rows and text for the columns, so 0301 must equal 301."""
    texts = [str(label) for label in labels_in(np.asarray(labels))]
    return [str(int(text)) if text.isdecimal() else text for text in texts]


def check_size(variances: Array, count: int) -> None:
    if len(variances) != count:
        raise InputError(
            f"covariance is {len(variances)}×{len(variances)}, for {count} observations"
        )
