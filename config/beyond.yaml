# One fair ranking: every method is tuned on training realizations, with 8 trials for each setting,
# then scored on 200 fresh ones. Run it with: snakemake --cores N --configfile config/beyond.yaml
name: beyond                # outputs go to results/beyond/
seed: 9146                  # no method was developed on this one
outputs: [ranking]          # not the paper's figures

tuning:
  candidates: 16            # trials for a method with two settings; half as many for each further
  realizations: 12          # training runs that score each candidate, each from its own nature run

ranking:
  members: [12, 72]         # ensemble sizes
  couplings: null           # values of h; null is 0.5, 1 and 2 on Lorenz-96
  inflate: ensemble         # what δ inflates in the new methods; the paper's follow `readings`
  forecast_days: 10         # length of the free forecasts
  forecast_cycles: null     # or that in cycles
  # Each method with the [low, high] of what is tuned; one value fixes a setting.
  # The search may go past an end. Without an inflation there is none, and
  # without a radius no localization.
  methods:
    # The paper's
    etkf: {inflation: [0, 6], radius: [1, 30]}
    ensrf: {inflation: [0, 6], radius: [1, 30]}
    etkf_tc: {inflation: [0, 6], radius: [1, 30], alpha: [0.1, 2]}
    etkf_tv: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2]}
    etkf_additive: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2]}
    # The same with the derived sign of the bias, which `modelerror perturb` uses
    etkf_tc_derived: {inflation: [0, 6], radius: [1, 30], alpha: [0.1, 2]}
    etkf_tv_derived: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2]}
    etkf_additive_derived: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2]}
    # Inflation that reaches the ensemble
    ensrf_inflated: {inflation: [0.02, 0.5], radius: [1, 30]}
    etkf_inflated: {inflation: [0.02, 0.5], radius: [1, 30]}
    etkf_rtps: {relaxation: [0.2, 1.2], radius: [1, 30]}
    etkf_adaptive: {radius: [1, 30]}
    # The paper's statistics, used otherwise
    etkf_sqrt: {inflation: [0, 0.2], radius: [1, 30], alpha: [0.1, 2]}
    etkf_ar1: {memory: [0, 0.95], radius: [1, 30], alpha: [0.05, 2]}
    # A correction that depends on the state
    etkf_learned: {inflation: [0, 0.2], radius: [2, 100], noise_std: [0.005, 0.2]}
    etkf_online: {inflation: [0, 0.2], radius: [2, 100], noise_std: [0.005, 0.2]}
    # The local filter
    letkf: {inflation: [0.02, 0.5], radius: [1, 30]}
    letkf_tv: {inflation: [0, 0.2], radius: [1, 30], alpha: [0.1, 2]}
    letkf_tv_derived: {inflation: [0, 0.2], radius: [1, 30], alpha: [0.1, 2]}
    letkf_drag: {inflation: [0, 0.2], radius: [2, 30], alpha: [0.001, 0.05], noise_std: [0.005, 0.2]}
    letkf_learned: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.005, 0.2]}
    letkf_online: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.005, 0.2]}
    letkf_learned_closure: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.005, 0.2]}
  only: null                # or a list: rank just these of the methods
  by_innovations: [etkf_learned, letkf_learned, letkf_learned_closure]  # tuned without the truth
  cold_start: true          # also score each method from the model's own climate
  fitted_like: letkf_learned  # the reference line is this method with coefficients from the truth
  reanalyses:               # do better reanalyses give better b_m and P_m?
    etkf_tv: {inflation: 0.9, radius: 3}
    etkf_adaptive: {inflation: 0, radius: null}
    etkf_learned: {inflation: 0, radius: null}
