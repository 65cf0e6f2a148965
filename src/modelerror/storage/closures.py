"""A learned closure as a Dataset, and back."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from modelerror.experiment.learning import Candidate
from modelerror.storage.scales import scales_in, with_coefficients
from modelerror.treatments.closure import ABSENT, Closure


def stored(candidates: Sequence[Candidate], best: int) -> xr.Dataset:
    """`offset` is NaN for a factor that is absent."""
    closure = candidates[best].closure
    names = [each.form + ", in the tendency" * each.closure.in_tendency for each in candidates]
    terms = with_coefficients(closure.coefficients, "term", closure.scales)
    terms["coefficient"].attrs["long_name"] = (
        "change in one cycle for each product of scaled values"
    )
    return xr.Dataset(
        {
            **terms.data_vars,
            "offset": (
                ("term", "factor"),
                np.where(closure.offsets == ABSENT, np.nan, closure.offsets),
            ),
            "held_out": (("form", "stretch"), [each.held_out for each in candidates]),
            "stable": ("form", [each.stable for each in candidates]),
            "noise_std": ("form", [each.level.std for each in candidates]),
            "noise_length": ("form", [each.level.length for each in candidates]),
        },
        {"form": names},
        {
            "chosen": names[best],
            "in_tendency": int(closure.in_tendency),
            "conserving": int(closure.conserving),
            "centre": closure.centre,
            "scale": closure.scale,
            "limits": list(closure.limits),
        },
    )


def closure_in(data: xr.Dataset, ratio: float = 1.0) -> Closure:
    """For a cycle that is `ratio` times as long as the one that it was learned on."""
    return Closure(
        data["offset"].fillna(ABSENT).values.astype(np.int64),
        data["coefficient"].values.ravel() * ratio,
        float(data.attrs["centre"]),
        float(data.attrs["scale"]),
        (float(data.attrs["limits"][0]), float(data.attrs["limits"][1])),
        bool(data.attrs["in_tendency"]),
        bool(data.attrs.get("conserving")),
        scales_in(data),
    )
