"""The whole method on Lorenz-63, whose model lacks a known push. Run: python own_model.py"""

import numpy as np

import modelerror

STEP, STEPS = 0.01, 5
PUSH = np.array([0.0, 0.0, 6.0])  # nature has it, and the model does not


def advance(state, push=0.0):
    """One cycle of RK4, for states of shape (..., 3)."""

    def slope(s):
        x, y, z = np.moveaxis(s, -1, 0)
        return np.stack([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z], axis=-1) + push

    for _ in range(STEPS):
        k1 = slope(state)
        k2 = slope(state + STEP / 2 * k1)
        k3 = slope(state + STEP / 2 * k2)
        state = state + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + slope(state + STEP * k3))
    return state


result = modelerror.twin_experiment(
    model=advance,
    nature=lambda state: advance(state, PUSH),
    start=[1, 1, 20],
    variance=0.25,
    methods=["etkf", "etkf_tc", "etkf_tv"],
    settings={"members": 10},
    reanalysis={"method": "etkf_tv", "inflation": 1, "inflate": "ensemble"},
)
# b_m falls a little short: the analyses keep some of the bias, and the model damps that part.
print("Model error in a cycle, to first order:", PUSH * STEP * STEPS)
print("b_m from the increments:            ", result["bias"].values.round(2))
print(result["rmse"].mean("realization").to_dataframe().round(3))
print("Runs that blew up:", int(result["diverged"].sum()))
