# The smoother and the augmented methods on the paper's system. `make smoothing` runs this.
name: smoothing_lorenz96
seed: 6001  # no method was developed on this one
outputs: [smoothing]

# The reanalysis is the paper's, as in config/config.yaml.
experiment: {realizations: 48}
tuning: {candidates: 20, realizations: 12}
ranking:  # the methods, which are tuned as filters
  members: [24]
  forecast_cycles: 1
  cold_start: false
  methods:
    letkf: {inflation: [0.02, 0.5], radius: [2, 30]}
    letkf_noise: {inflation: [0, 0.5], radius: [2, 30], noise_std: [0.02, 0.5]}
    letkf_augmented: {inflation: [0, 0.5], radius: [2, 30], noise_std: [0.02, 0.5], memory: [0.6, 0.98]}
    etkf_tv: {inflation: [0, 2], radius: [2, 30], alpha: [0.1, 2]}
    etkf_tv_derived: {inflation: [0, 2], radius: [2, 30], alpha: [0.1, 2]}
    letkf_tv_derived: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.1, 2]}
    letkf_tv_augmented_derived: {inflation: [0, 0.5], radius: [2, 30], alpha: [0.1, 2], memory: [0.6, 0.98]}
