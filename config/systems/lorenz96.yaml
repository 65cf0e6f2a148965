# The paper's system and observations.
# `make systems` runs this. One time unit counts as 5 days.
name: lorenz96
seed: 5001  # the tuner was developed on this one; `make repeats` adds fresh seeds
system: {name: lorenz96}
outputs: [ranking]

experiment: {realizations: 96}
filter: {noise_std: 0.1}    # for the reanalysis
reanalysis: {method: letkf_noise, inflation: 0, radius: 10}

tuning: {candidates: 20, realizations: 18}  # 10 trials for each setting
ranking:
  members: [24]
  couplings: [1]
  by_innovations: [letkf_learned, letkf_learned_closure]  # the others are tuned against the truth
  methods:
    # These need nothing beforehand
    etkf: {inflation: [0, 12], radius: [0.5, 10]}
    letkf: {inflation: [0.02, 0.5], radius: [2, 30]}
    letkf_rtps: {relaxation: [0.2, 1.2], radius: [2, 30]}
    letkf_enkfn: {inflation: [0, 0.5], radius: [2, 30]}
    letkf_gharamti: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.05, 2], memory: [0.5, 1]}
    letkf_bias: {inflation: [0.02, 0.5], radius: [2, 30], alpha: [0.002, 0.5]}
    letkf_noise: {inflation: [0, 0.5], radius: [2, 30], noise_std: [0.02, 0.5]}
    letkf_noise_rtps: {relaxation: [0, 1], radius: [2, 30], noise_std: [0.02, 0.5]}
    letkf_sppt: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.05, 1], memory: [0, 0.95]}
    letkf_augmented: {inflation: [0, 0.5], radius: [2, 30], noise_std: [0.02, 0.5], memory: [0.6, 0.98]}
    letkf_drag: {inflation: [0, 0.3], radius: [2, 30], alpha: [0.002, 0.05], noise_std: [0.003, 0.2]}
    # These need reanalysis increments
    etkf_tv: {inflation: [0, 2], radius: [2, 30], alpha: [0.1, 2]}
    letkf_tv_derived: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.1, 2]}
    letkf_tv_augmented_derived: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.1, 2], memory: [0.6, 0.98]}
    letkf_regressed: {inflation: [0, 0.3], radius: [2, 30], alpha: [0.03, 1.5], alpha_slope: [0, 2], alpha_mean: [-4, 2]}
    letkf_regressed_uniform: {inflation: [0, 0.3], radius: [2, 30], alpha: [0.03, 1.5], alpha_slope: [0, 2], alpha_mean: 0, damping_centre: [0, 1]}
    # These learn from a long series of observations
    letkf_em: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.3, 3]}
    letkf_learned: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.003, 0.2]}
    letkf_learned_closure: {inflation: [0, 0.2], radius: [2, 30], noise_std: [0.003, 0.2]}
    # The reference: nature as the model
    letkf_perfect: {inflation: [0, 0.2], radius: [2, 30], noise_std: 0}
