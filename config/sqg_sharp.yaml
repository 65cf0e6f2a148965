# As sqg.yaml, but the model's part of the truth is the long waves as they are, and the model
# damps less. `make sqg` runs this. One time unit is 5 days.
name: sqg_sharp
seed: 5001  # the tuner was developed on this one; `make repeats` adds fresh seeds
system: {name: sqg_sharp, parameters: {single_precision: true}}
outputs: [ranking]

nature: {spin_up: 20}                                   # 100 days
observations: {every: 2, variance: 1, interval: 0.05}   # 512 in all, each 6 hours
experiment: {realizations: 6, cycles: 160}
filter: {members: 24, relaxation: 0.9}                  # for the reanalysis
reanalysis: {method: letkf_rtps, inflation: 0, radius: 2, cycles: 800, segment_cycles: 800}

tuning: {candidates: 12, realizations: 1}  # 6 trials for each setting
ranking:
  members: [24]
  forecast_cycles: 8
  by_innovations: [letkf_learned_closure_rtps]  # the others are tuned against the truth
  methods:
    # These need nothing beforehand
    letkf: {inflation: [0.05, 1], radius: [1, 3]}
    letkf_rtps: {relaxation: [0.45, 1.1], radius: [1, 3]}
    letkf_gharamti: {inflation: [0.05, 1], radius: [1, 3], alpha: [0.05, 2], memory: [0.5, 1]}
    letkf_noise_rtps: {relaxation: [0.45, 1.1], radius: [1, 3], noise_std: [0.003, 0.1], noise_length: [0.4, 2]}
    letkf_drag_rtps: {relaxation: [0.45, 1.1], radius: [1, 3], alpha: [0.0003, 0.02], noise_std: 0}
    # These need reanalysis increments
    letkf_debiased: {radius: [0.5, 3], alpha_slope: [0, 2], alpha_mean: [0, 2]}
    letkf_additive_derived: {radius: [1, 3], alpha: [0.1, 1.5]}
    letkf_additive_derived_rtps: {relaxation: [0.3, 1.1], radius: [1, 3], alpha: [0, 1]}
    letkf_regressed_rtps: {relaxation: [0.45, 1.1], radius: [1, 3], alpha: [0, 1], alpha_slope: [0, 2], alpha_mean: [0, 2]}
    # These learn from a long series of observations
    letkf_em_rtps: {relaxation: [0.3, 1.1], radius: [1, 3], alpha: [0, 1.2]}
    letkf_learned_closure_rtps: {relaxation: [0.4, 1], radius: [1.2, 3.5], noise_std: [0.003, 0.1]}
    # The reference: a closure fitted to the truth, as nature in every member costs too much
    letkf_fitted_rtps: {relaxation: [0.4, 1], radius: [1.2, 3.5], noise_std: [0.003, 0.1]}
