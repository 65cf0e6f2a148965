# Kuramoto-Sivashinsky on 128 points; the model has 64, and is de-aliased.
# `make systems` runs this. One time unit counts as 5 days.
name: kuramoto_sivashinsky
seed: 5001  # the tuner was developed on this one; `make repeats` adds fresh seeds
system: {name: kuramoto_sivashinsky, parameters: {dealias: true}}
outputs: [ranking]

nature: {spin_up: 200}
observations: {count: 32, variance: 0.1, interval: 1}
# 300 cycles. The usual start_std of 1 is three quarters of this system's σ_clim. One run in twenty
# then never finds the truth, and those few runs decide both the tuning and the scores.
experiment: {realizations: 96, days: 1500, start_std: 0.3}
filter: {noise_std: 0.05}   # for the reanalysis, of 6,000 cycles
reanalysis: {method: letkf_noise, inflation: 0, radius: 16, years: 82, segment_days: 1500}

tuning: {candidates: 20, realizations: 12}  # 10 trials for each setting
ranking:
  members: [24]
  forecast_days: 100
  by_innovations: [letkf_learned, letkf_learned_closure]  # the others are tuned against the truth
  methods:
    # These need nothing beforehand
    etkf: {inflation: [0, 6], radius: [3, 30]}
    letkf: {inflation: [0.02, 0.5], radius: [3, 30]}
    letkf_rtps: {relaxation: [0.2, 1.2], radius: [3, 30]}
    letkf_enkfn: {inflation: [0, 0.5], radius: [3, 30]}
    letkf_gharamti: {inflation: [0, 0.5], radius: [3, 30], alpha: [0.05, 2], memory: [0.5, 1]}
    letkf_bias: {inflation: [0.02, 0.5], radius: [3, 30], alpha: [0.002, 0.5]}
    letkf_noise: {inflation: [0, 0.5], radius: [3, 30], noise_std: [0.01, 0.2]}
    letkf_noise_rtps: {relaxation: [0, 1], radius: [3, 30], noise_std: [0.01, 0.2]}
    letkf_sppt: {inflation: [0, 0.5], radius: [3, 30], alpha: [0.02, 0.5], memory: [0, 0.95]}
    letkf_augmented: {inflation: [0, 0.5], radius: [3, 30], noise_std: [0.01, 0.2], memory: [0.6, 0.98]}
    letkf_drag: {inflation: [0, 0.3], radius: [3, 30], alpha: [0.001, 0.05], noise_std: [0.003, 0.1]}
    # These need reanalysis increments
    etkf_tv: {inflation: [0, 2], radius: [3, 30], alpha: [0.1, 2]}
    letkf_tv_derived: {inflation: [0, 0.5], radius: [3, 30], alpha: [0.1, 2]}
    letkf_tv_augmented_derived: {inflation: [0, 0.5], radius: [3, 30], alpha: [0.1, 2], memory: [0.6, 0.98]}
    letkf_regressed: {inflation: [0, 0.3], radius: [3, 30], alpha: [0.03, 1.5], alpha_slope: [0, 2], alpha_mean: [-1, 2]}
    letkf_regressed_uniform: {inflation: [0, 0.3], radius: [3, 30], alpha: [0.03, 1.5], alpha_slope: [0, 2], alpha_mean: 0, damping_centre: [0, 1]}
    # These learn from a long series of observations
    letkf_em: {inflation: [0, 0.5], radius: [3, 30], alpha: [0.3, 3]}
    # The range of the inflation is the plain filter's, since too little loses the truth here.
    letkf_learned: {inflation: [0.02, 0.5], radius: [3, 30], noise_std: [0.003, 0.1]}
    letkf_learned_closure: {inflation: [0.02, 0.5], radius: [3, 30], noise_std: [0.003, 0.1]}
    # The reference: nature as the model
    letkf_perfect: {inflation: [0, 0.2], radius: [3, 30], noise_std: [0.003, 0.1]}
