# Lorenz's model III on 960 points; the model is his model II on 240.
# `make systems` runs this. One time unit counts as 5 days.
name: lorenz05
seed: 5001  # the tuner was developed on this one; `make repeats` adds fresh seeds
system: {name: lorenz05}
outputs: [ranking]

nature: {spin_up: 10}
observations: {count: 40, variance: 0.25, interval: 0.05}
experiment: {realizations: 24, days: 75}  # 300 cycles
filter: {noise_std: 0.3, noise_length: 3}  # for the reanalysis, of 4,000 cycles
reanalysis: {method: letkf_noise, inflation: 0, radius: 40, years: 2.75, segment_days: 75}

tuning: {candidates: 20, realizations: 4}  # 10 trials for each setting
ranking:
  members: [24]
  forecast_days: 5
  by_innovations: [letkf_learned, letkf_learned_closure]  # the others are tuned against the truth
  methods:
    # These need nothing beforehand
    etkf: {inflation: [0, 6], radius: [2, 30]}
    letkf: {inflation: [0.02, 0.5], radius: [2, 30]}
    letkf_rtps: {relaxation: [0.2, 1.2], radius: [2, 30]}
    letkf_enkfn: {inflation: [0, 0.5], radius: [2, 30]}
    letkf_gharamti: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.05, 2], memory: [0.5, 1]}
    letkf_bias: {inflation: [0.02, 0.5], radius: [2, 30], alpha: [0.002, 0.5]}
    letkf_noise: {inflation: [0, 0.5], radius: [2, 30], noise_std: [0.05, 0.8], noise_length: [1, 24]}
    letkf_noise_rtps: {relaxation: [0, 1], radius: [2, 30], noise_std: [0.05, 0.8], noise_length: [1, 24]}
    letkf_sppt: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.2, 3], memory: [0, 0.95], noise_length: [1, 24]}
    letkf_augmented: {inflation: [0, 0.5], radius: [2, 30], noise_std: [0.05, 0.8], noise_length: [1, 24], memory: [0.6, 0.98]}
    letkf_drag: {inflation: [0, 0.3], radius: [2, 30], alpha: [0.005, 0.15], noise_std: [0.08, 0.8], noise_length: [1, 24]}
    # These need reanalysis increments
    etkf_tv: {inflation: [0, 2], radius: [2, 30], alpha: [0.1, 2]}
    letkf_tv_derived: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.1, 2]}
    letkf_tv_augmented_derived: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.1, 2], memory: [0.6, 0.98]}
    letkf_regressed: {inflation: [0, 0.3], radius: [2, 30], alpha: [0.03, 1.5], alpha_slope: [0, 2], alpha_mean: [-2, 6]}
    letkf_regressed_uniform: {inflation: [0, 0.3], radius: [2, 30], alpha: [0.03, 1.5], alpha_slope: [0, 2], alpha_mean: 0, damping_centre: [0, 1]}
    # These learn from a long series of observations
    letkf_em: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.3, 3]}
    letkf_learned: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.08, 0.8], noise_length: [1, 24]}
    letkf_learned_closure: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.08, 0.8], noise_length: [1, 24]}
    # The reference: a closure fitted to the truth, since nature as the model costs too much
    letkf_fitted: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.08, 0.8], noise_length: [1, 24]}
