"""These are the CF attributes of what the study stores, and its units of time."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

DAYS_PER_TIME_UNIT = 5.0
DAYS_PER_YEAR = 365
TIME = {"standard_name": "time", "units": "days since 2000-01-01", "calendar": "noleap"}
# The attribute `increment` of a result of `assimilate`, by which `estimate` knows one.
RUN_INCREMENT = "analysis - model_forecast"

_OVER = "over the climatological standard deviation"
LONG_NAMES = {
    "alpha": "scale of the assumed model error, alpha",
    "alpha_mean": "scale of the mean increment",
    "alpha_slope": "scale of the correction that depends on the state",
    "analysis": "analysis mean",
    "bias_mean": "mean of b_m over the grid points",
    "bias_error": "RMS difference between b_m and the true mean model error",
    "bias_observed": "mean of b_m over the observed grid points",
    "bin": "centre of the histogram bin",
    "blown_up": "free runs that blew up",
    "block": "consecutive share of the run, for intervals",
    "block_mean": "mean of the slow variables",
    "block_mean_square": "mean square of the slow variables",
    "by_innovations": "whether the method was tuned on its innovations",
    "climate": "whose long run",
    "climate_covariance_error": "RMS error of the spatial covariances, over the variance",
    "climate_distance": f"mean distance of the quantiles from nature's, {_OVER}",
    "coefficient": "coefficient of x^power added to each forecast",
    "coefficient_by_segment": "coefficient as learned without each segment",
    "cold_late_rmse": f"as cold_rmse, in the last quarter of the run, {_OVER}",
    "cold_rmse": f"time mean of the RMS analysis error from the model's climate, {_OVER}",
    "correlation": "mean correlation between grid points this far apart",
    "correction": "what the closure adds to one forecast from a true state",
    "cost": "processor time of one cycle of one run, on one thread",
    "coupling": "coupling between the scales, h",
    "covariance": "covariance over one cycle",
    "covariance_error": "Frobenius norm of P_m less the true covariance, over that of the latter",
    "crps": f"time mean of the continuous ranked probability score, {_OVER}",
    "cycle": "analysis cycle",
    "density": "probability density",
    "distance": "distance along the periodic domain, in grid points",
    "day": "days since the start of the run",
    "diverged": "whether the run blew up",
    "learning_failed": "whether the learning of the method's correction failed",
    "dropped": "share of the reanalysis cycles dropped around blow-ups or by screening",
    "energy": "mean square in each band of wave numbers, over a long run",
    "error": "truth less the forecast started from the truth",
    "exponent": "Lyapunov exponent, per time unit",
    "forecast": "forecast started from the truth",
    "forecast_rmse": f"RMS error of free forecasts from each analysis mean, {_OVER}",
    "form": "form of the closure",
    "gain": "how far the held-out -2 log likelihood lies below that with no closure",
    "gain_error": "standard error of that gain",
    "factor_variable": "number of each factor's variable",
    "grid_site": "place in the state of each point of the grid",
    "held_out": "mean square innovation on observations that were not learned from",
    "index": "number of the exponent",
    "inflation": "covariance inflation, delta",
    "interval": "time between analyses, tau, in time units of 5 days",
    "kind": "which errors",
    "lag": "later cycles whose observations the smoother uses",
    "last_analysis": "analysis mean at the end of the first run",
    "last_truth": "truth at the end of the first run",
    "lead": "forecast lead time",
    "lead_cycles": "forecast lead time, in cycles",
    "learned": "coefficient of x^power, learned from observations",
    "fitted": "coefficient of x^power, fitted to the truth",
    "made_by": "method that made the reanalysis",
    "mean": "mean over one cycle",
    "members": "ensemble size, k",
    "memory": "lag-one correlation of the noise",
    "method": "analysis scheme and treatment",
    "model_error": "truth less one forecast from a true state",
    "needs": "what the method must be given beforehand",
    "noise_std": "standard deviation of the noise added each cycle",
    "noise_length": "length over which that noise is smoothed",
    "observation_offset": "what the observation reads too high",
    "observed": "whether the grid point is observed",
    "offset": "place of each factor of a term, in grid points",
    "operator": "what acts on the whole field of each factor",
    "over": "whose variance divides the error",
    "overlap": "integral of the smaller of the true and unobserved densities, J",
    "pairs": "pairs of grid points",
    "pattern_match": "correlation, over pairs, of the true and estimated correlations",
    "periodic": "whether the axis of the grid wraps round",
    "place": "the one grid point that gains, counted within its variable; NaN for all",
    "point": "method and settings",
    "power": "power of the state",
    "radius": "localization radius in grid points, r; infinite for no localization",
    "rank": "members below the truth",
    "rank_count": "times that the truth had this rank",
    "reading": "the one interpretation of the paper that differs from the config",
    "realization": "independent run",
    "reanalysis": "how the reanalysis was run",
    "reanalysis_rmse": f"RMS error of the reanalysis, {_OVER}",
    "reference": "whether the method is a reference and no competitor",
    "relative_rmse": "RMS forecast error at each grid point over the root of twice a variance",
    "relative_rmse_by_variable": "RMS forecast error over the root of twice a variance",
    "relaxation": "relaxation to prior spread",
    "rerun": "whether the method was scored here; if not, its scores are the published ones",
    "ring": "waves along the longest side of the grid",
    "repeat_failed": "runs of each repeat that diverged or blew up",
    "repeat_rmse": "mean of rmse in each repeat of the whole experiment; a blow-up counts as 1",
    "rmse": f"time mean of the RMS analysis error over all grid points, {_OVER}",
    "rmse_by_variable": f"time mean of the RMS analysis error of each variable, {_OVER}",
    "rmse_observed": f"time mean of the RMS analysis error over the observed grid points, {_OVER}",
    "rmse_quadratic": f"root of the time mean of the mean square analysis error, {_OVER}",
    "rmse_smoothed": f"time mean of the RMS error of the smoother over all grid points, {_OVER}",
    "rmse_unobserved": f"time mean of the RMS analysis error over the other grid points, {_OVER}",
    "run_rmse": f"RMS analysis error over all grid points, {_OVER}",
    "sample": "one grid point at one time",
    "screened": "whether the segment was dropped for the size of its increments",
    "seed_number": "independent reanalysis",
    "segment": "segment of the reanalysis, started afresh",
    "segments_lost": "share of the segments that blew up",
    "setup": "the keys of the config that are not the defaults, as JSON",
    "sigma_clim": "climatological standard deviation of the nature run",
    "seed": "seed of the repeat",
    "site": "place in the model's state",
    "site_2": "place in the model's state",
    "site_mean": "mean over time",
    "site_scale": "standard deviation of the grid point's variable",
    "site_std": "standard deviation over time",
    "site_variable": "number of the grid point's variable",
    "source": "true model error, or its estimate from increments",
    "spacing": "between the points of the axis, over that of the densest",
    "spread": f"time mean of the RMS analysis ensemble standard deviation, {_OVER}",
    "stable": "whether a long free run stayed bounded",
    "std": "standard deviation over one cycle",
    "term_size": "RMS of the term in the model's climate",
    "term_variable": "number of the variable that gains",
    "trace": "mean of the diagonal of P_m",
    "truth": "slow variable of nature",
    "tuned_by": "the score that the tuner went by",
    "tuned_settings": "how many settings were tuned",
    "unit": "factor on the draws at each grid point",
    "variable": "variable of the system",
    "variance": "observation error variance, R",
    "wave_root": "root of the covariance between the variables in each wave",
    "x": "the part of nature that the model resolves",
    "y": "observation; NaN for a gap",
}
_UNITS = {"cost": "microseconds", "lead": "day", "day": "day"}


def on_dims(scores: Mapping[str, Any], dims: list[str]) -> dict[str, tuple[list[str], Any]]:
    """Return scores as a Dataset takes them.

    `rmse_by_variable` has one more dimension, the last.
    """
    return {
        name: ([*dims, "variable"] if name == "rmse_by_variable" else dims, values)
        for name, values in scores.items()
    }


def with_long_names(dataset: "xr.Dataset") -> "xr.Dataset":
    """Give a long name and units to each variable that has none. Lorenz-96 is dimensionless."""
    for name, variable in dataset.variables.items():
        plain = re.sub("^(seeds|alpha|inflated|made_by|learned)_(?=.)", "", str(name))
        if plain in LONG_NAMES:
            variable.attrs.setdefault("long_name", LONG_NAMES[plain])
        if variable.dtype.kind in "iufb":
            variable.attrs.setdefault("units", _UNITS.get(str(name), "1"))
    return dataset
