"""From a model and observations to a better filter: the code of docs/tutorial.md.

Run: python own_observations.py. It writes own_observations.png, plume.png and state.nc.
"""

import numpy as np
import xarray as xr

import modelerror

SITES, VARIANCE = 24, 0.25
VARIABLES = {"x": range(SITES)}
EAST, WEST, FAR_WEST = ((np.arange(SITES) + offset) % SITES for offset in (1, -1, -2))


def model(states, force=8.0, damping=0.0):
    """Six hours of Lorenz-96, for states of shape (..., sites)."""
    x = states
    for share in (1 / 4, 1 / 3, 1 / 2, 1):
        advection = (x[..., EAST] - x[..., FAR_WEST]) * x[..., WEST]
        x = states + share * 0.05 * (advection - (1 + damping) * x + force)
    return x


def stand_in_for_your_data():
    """Two years, with a third missing, of a nature that has a damping and an uneven forcing."""
    rng, longitude = np.random.default_rng(0), np.arange(SITES) * 360 / SITES
    time = np.arange("2020-01-01", "2022-01-01", np.timedelta64(6, "h"), dtype="datetime64[ns]")
    truth = [rng.normal(2, 3, SITES)]
    for _ in time:
        truth.append(model(truth[-1], 9 + 3 * np.sin(np.radians(longitude)), damping=0.3))
    seen = truth[1:] + rng.normal(0, VARIANCE**0.5, (len(time), SITES))
    seen[rng.random(seen.shape) < 1 / 3] = np.nan
    return xr.DataArray(seen, {"time": time, "longitude": longitude})


observations = stand_in_for_your_data()

scores = modelerror.compare(
    model,
    observations,
    variance=VARIANCE,
    train=slice("2020", "2020"),
    test=slice("2021", "2021"),
    methods=["letkf_inflated", "letkf_noise", "letkf_drag", "letkf_tv", "letkf_learned_closure"],
    variables=VARIABLES,
    leads=[1, 4],
    settings={"members": 24},
    trials=5,
    figure="own_observations.png",
)
for name, (six_hours, one_day) in scores["rmse"].to_pandas().iterrows():
    print(f"{name}: {six_hours:.2f} {one_day:.2f}")


def run_with(method, rows):
    settings = scores["settings"].sel(candidate=method).item()
    how = {"method": method, "settings": settings, "variables": VARIABLES}
    return modelerror.assimilate(model, rows, VARIANCE, train=slice("2020", "2020"), **how)


statistics = modelerror.estimate(run_with("letkf_noise", observations).sel(time="2021"))
east, west = (statistics["x_bias"].sel(longitude=slice(a, a + 179)).mean() for a in (0, 180))
print(f"eastern less western bias: {float(east - west):.2f}")

best = scores["crps"].sel(lead=4).where(~scores["is_baseline"]).idxmin().item()
run = run_with(best, observations[:-28])  # all but the last week
run.to_netcdf("state.nc")
print(f"spread over error: {run['spread_error_ratio'].mean():.2f}")

run = modelerror.assimilate(model, observations[-28:], resume="state.nc")
plume = modelerror.forecast(model, run, cycles=20, figure="plume.png")
print(f"expected error after a day: {plume['predicted_std'][3].mean():.2f}")
