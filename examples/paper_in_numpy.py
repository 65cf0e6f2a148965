"""Mitchell and Carrassi (2015) in plain NumPy, from the truth to the scores of three filters.

    python examples/paper_in_numpy.py

A model lacks nature's fast scale. The increments of a reanalysis tell what that does to a forecast,
and two filters use this knowledge: ETKF-TC and ETKF-TV. The numbers in brackets are the paper's
equations (doi:10.1002/qj.2451). docs/method.md says what we chose where the paper is silent.

This short version takes under a minute. The workflow computes the same with compiled code, for a
reanalysis of ten years and 200 realizations, and a test holds it to this file.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow down such small matrices

import numpy as np

N, J = 36, 10  # slow variables, and fast variables for each of them
FORCING, COUPLING = 10.0, 1.0  # F and h
TIME_RATIO, AMPLITUDE_RATIO = 10.0, 10.0  # c and b
TIME_STEP, STEPS_PER_CYCLE = 0.005, 5  # a cycle of τ = 0.025 is 3 hours
MONTH = 240  # cycles

OBSERVED = np.arange(0, N, 3)  # every third slow variable
H = np.eye(N)[OBSERVED]  # the observation operator
R = 0.5 * np.eye(len(OBSERVED))  # the covariance of the observation errors

MEMBERS = 72  # k
INFLATION, RADIUS, ALPHA = 0.9, 3.0, 1.0  # δ, r and α


# 1. Nature, and the imperfect model


def model_tendency(x):
    """One-scale Lorenz-96 (31). `x` is one state, or an ensemble with a member in each column."""
    return (np.roll(x, -1, axis=0) - np.roll(x, 2, axis=0)) * np.roll(x, 1, axis=0) - x + FORCING


def nature_tendency(state):
    """Two-scale Lorenz-96 (29, 30). The state holds the slow x, then the fast y."""
    x, y = state[:N], state[N:]
    exchange = COUPLING * TIME_RATIO / AMPLITUDE_RATIO
    advection = (np.roll(y, 1) - np.roll(y, -2)) * np.roll(y, -1)
    dx = model_tendency(x) - exchange * y.reshape(N, J).sum(axis=1)
    dy = TIME_RATIO * (AMPLITUDE_RATIO * advection - y) + exchange * x.repeat(J)
    return np.concatenate([dx, dy])


def one_cycle(tendency, x):
    """Integrate from one analysis time to the next, by the fourth-order Runge-Kutta scheme."""
    for _ in range(STEPS_PER_CYCLE):
        k1 = tendency(x)
        k2 = tendency(x + TIME_STEP / 2 * k1)
        k3 = tendency(x + TIME_STEP / 2 * k2)
        k4 = tendency(x + TIME_STEP * k3)
        x = x + TIME_STEP / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return x


def nature_run(months, rng):
    """The true slow variables, (month, time, variable). A month's first time is its start."""
    state = np.concatenate([FORCING + rng.standard_normal(N), 0.1 * rng.standard_normal(N * J)])
    spin_up, states = 4 * MONTH, []
    for _ in range(spin_up + months * (MONTH + 1)):
        state = one_cycle(nature_tendency, state)
        states.append(state[:N])
    return np.reshape(states[spin_up:], (months, MONTH + 1, N))


def observe(truth, rng):
    """The first ensemble and the observations (10) of one month: all that a filter is given.

    The first guess is the truth plus noise, so every run starts near the truth.
    """
    first_guess = truth[0] + rng.standard_normal(N)
    ensemble = first_guess[:, None] + rng.standard_normal((N, MEMBERS))
    errors = rng.multivariate_normal(np.zeros(len(R)), R, size=len(truth) - 1)
    return ensemble, truth[1:] @ H.T + errors


# 2. The ensemble transform Kalman filter (ETKF)


def localization(radius):
    """Ω(r): the Gaspari-Cohn function of the distance around the circle. It is zero from 2r."""
    apart = np.abs(np.arange(N) - np.arange(N)[:, None])
    z = np.minimum(apart, N - apart) / radius
    near = 1 - 5 / 3 * z**2 + 5 / 8 * z**3 + z**4 / 2 - z**5 / 4
    far = 4 - 5 * z + 5 / 3 * z**2 + 5 / 8 * z**3 - z**4 / 2 + z**5 / 12 - 2 / (3 * z.clip(1))
    return np.select([z <= 1, z < 2], [near, far], 0.0)


def etkf_analysis(ensemble, y, inflation, omega, added_covariance=0.0):
    """The analysis ensemble, given a forecast ensemble (variable, member) and observations `y`.

    As in the paper, inflation, localization and `added_covariance` act on the mean only.
    """
    k = ensemble.shape[1]
    mean = ensemble.mean(axis=1)
    deviations = ensemble - mean[:, None]  # (12)
    P = deviations @ deviations.T / (k - 1)  # (13)
    P = (1 + inflation) * P * omega + added_covariance  # (22), or (27)

    K = P @ H.T @ np.linalg.inv(H @ P @ H.T + R)  # (16)
    analysis_mean = mean + K @ (y - H @ mean)  # (15)

    W = deviations.T @ H.T @ np.linalg.inv(R) @ H @ deviations / (k - 1)  # (21)
    S, V = np.linalg.eigh(W)
    T = V @ np.diag((1 + S) ** -0.5) @ V.T  # (20)
    return analysis_mean[:, None] + deviations @ T  # (19)


# 3. Model error, and its two treatments


def increment_statistics(increments):
    """b_m (24) and P_m (25), from analysis increments (time, variable).

    The reanalysis has the same interval as the filters here, so the factor τ / τ_r is 1.
    """
    return increments.mean(axis=0), np.cov(increments, rowvar=False)


def time_constant(forecast, b_m, P_m, alpha):
    """ETKF-TC: the shifted forecast (26), and the covariance that is added in the gain (27)."""
    return forecast - alpha * b_m[:, None], alpha**2 * P_m


def time_varying(forecast, b_m, P_m, alpha, rng):
    """ETKF-TV: each member is shifted by its own draw η from N(b_m, P_m) (28)."""
    values, vectors = np.linalg.eigh(P_m)
    square_root = vectors @ np.diag(np.sqrt(values.clip(0))) @ vectors.T
    eta = b_m[:, None] + square_root @ rng.standard_normal(forecast.shape)
    return forecast - alpha * eta


# 4. The forecast-analysis cycle


def run_filter(method, ensemble, observations, statistics=None, rng=None, alpha=ALPHA):
    """The means of the model's forecasts and of the analyses, each (time, variable)."""
    omega = localization(RADIUS)
    forecasts, analyses = [], []
    for y in observations:
        ensemble = one_cycle(model_tendency, ensemble)  # (11)
        forecasts.append(ensemble.mean(axis=1))

        added_covariance = 0.0
        if method == "ETKF-TC":
            ensemble, added_covariance = time_constant(ensemble, *statistics, alpha)
        elif method == "ETKF-TV":
            ensemble = time_varying(ensemble, *statistics, alpha, rng)

        ensemble = etkf_analysis(ensemble, y, INFLATION, omega, added_covariance)
        analyses.append(ensemble.mean(axis=1))
    return np.array(forecasts), np.array(analyses)


def reanalysis_increments(truths, rng):
    """Analysis minus forecast of the plain ETKF, which starts afresh each month."""
    increments = []
    for truth in truths:
        forecasts, analyses = run_filter("ETKF", *observe(truth, rng))
        increments.append(analyses - forecasts)
    # A month that blows up, or nearly does, would swamp P_m.
    sizes = np.sqrt(np.mean(np.square(increments), axis=(1, 2)))
    kept = sizes <= 4 * np.nanmedian(sizes)
    print(f"The reanalysis keeps {kept.sum()} of its {len(kept)} months.")
    return np.concatenate(np.array(increments)[kept])


# 5. The experiment


def main(reanalysis_months=12, realizations=12, seed=2015):
    rng = np.random.default_rng(seed)
    statistics = increment_statistics(
        reanalysis_increments(nature_run(reanalysis_months, rng), rng)
    )

    truths = nature_run(realizations, rng)  # another run than the reanalysis saw
    sigma_clim = truths.std()
    errors = {"ETKF": [], "ETKF-TC": [], "ETKF-TV": []}
    for truth in truths:
        ensemble, observations = observe(truth, rng)  # the same for all three filters
        for method in errors:
            _, analyses = run_filter(method, ensemble, observations, statistics, rng)
            rmse = np.sqrt(np.mean((analyses - truth[1:]) ** 2, axis=1))
            errors[method].append(rmse.mean() / sigma_clim)

    print(f"Analysis RMSE over σ_clim = {sigma_clim:.2f}, with its standard error:")
    for method, values in errors.items():
        standard_error = np.std(values, ddof=1) / np.sqrt(realizations)
        print(f"  {method:8}{np.mean(values):.3f} ± {standard_error:.3f}")
    return errors


if __name__ == "__main__":
    main()
