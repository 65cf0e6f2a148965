"""From a model and observations to a better filter: the code of docs/tutorial.md.

Run: python own_observations.py. It draws own_observations.png.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import modelerror

SITES, VARIANCE = 24, 0.25
EAST, WEST, FAR_WEST = ((np.arange(SITES) + offset) % SITES for offset in (1, -1, -2))
FIRST_YEAR, SECOND_YEAR = slice("2020-02", "2020-12"), slice("2021-01", "2021-12")


def model(states, forcing=8.0, drag=0.0):
    """Six hours of Lorenz-96, for states of shape (..., sites)."""
    x = states
    for share in (1 / 4, 1 / 3, 1 / 2, 1):
        advection = (x[..., EAST] - x[..., FAR_WEST]) * x[..., WEST]
        x = states + share * 0.05 * (advection - (1 + drag) * x + forcing)
    return x


def stand_in_for_your_data():
    """Two years, with a third missing, of a nature that has a drag and an uneven forcing."""
    rng, longitude = np.random.default_rng(0), np.arange(SITES) * 360 / SITES
    time = np.arange("2020-01-01", "2022-01-01", np.timedelta64(6, "h"), dtype="datetime64[ns]")
    truth = [rng.normal(2, 3, SITES)]
    for _ in time:
        truth.append(model(truth[-1], 9 + 3 * np.sin(np.radians(longitude)), drag=0.3))
    seen = truth[1:] + rng.normal(0, VARIANCE**0.5, (len(time), SITES))
    seen[rng.random(seen.shape) < 1 / 3] = np.nan
    return xr.DataArray(seen, {"time": time, "longitude": longitude})


observations = stand_in_for_your_data()


def misfit(run, period):
    return float((run["innovation"].sel(time=period) ** 2).mean() ** 0.5)


def tuned(method, setting, values, **known):
    """The run that forecasts the first year's observations best."""
    runs = []
    for value in values:
        settings = {"members": 24, "radius": 4, "inflate": "ensemble", setting: value}
        runs.append(
            modelerror.assimilate(
                model, observations, variance=VARIANCE, method=method, settings=settings, **known
            )
        )
    return min(runs, key=lambda run: misfit(run, FIRST_YEAR))


inflated = tuned("letkf", "inflation", [0.5, 1, 2])
noisy = tuned("letkf_noise", "noise_std", [0.15, 0.3, 0.6])

statistics = modelerror.estimate(noisy.sel(time=FIRST_YEAR), slope=True)
corrected = tuned("letkf_tv", "alpha", [0.4, 0.8, 1.6], statistics=statistics)

learned = modelerror.learn_closure(model, observations.sel(time=FIRST_YEAR), variance=VARIANCE)
closed = tuned("letkf_learned_closure", "noise_std", [0.01, 0.03, 0.1], closure=learned.closure)

runs = {"inflation": inflated, "noise": noisy, "statistics": corrected, "closure": closed}
for name, run in runs.items():
    print(f"{name}: {misfit(run, SECOND_YEAR):.2f}")

figure = Figure((8.5, 3.2), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[2, 3])
left.plot(statistics["longitude"], statistics["x_bias"], "k.-")
left.set(title="Mean increment in 2020", xlabel="Longitude", ylabel="Analysis − forecast")
for name, run in runs.items():
    squares = (run["innovation"].sel(time=SECOND_YEAR) ** 2).groupby("time.month").mean(...)
    right.plot(squares["month"], squares**0.5, ".-", label=f"LETKF with {name}")
right.axhline(VARIANCE**0.5, color="grey", linestyle=":", label="Observation error alone")
right.set(title="Held-out innovations", xlabel="Month of 2021", ylabel="RMS")
figure.legend(loc="outside lower center", ncols=3, frameon=False)
figure.savefig("own_observations.png", dpi=130)
