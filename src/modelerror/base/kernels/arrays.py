"""Names for the arrays that the numerical packages exchange."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

# C-contiguous float64 of shape (realization, site, member).
Ensemble = NDArray[Any]
