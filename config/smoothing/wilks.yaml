# The smoother and the augmented methods on the system of config/systems/wilks.yaml, whose model
# error is far larger than the paper's. `make smoothing` runs this.
name: smoothing_wilks
seed: 6001  # no method was developed on this one
system: {name: wilks}
outputs: [smoothing]

nature: {spin_up: 10}
observations: {count: 4, variance: 1, interval: 0.05}
experiment: {realizations: 48, days: 100}  # 400 cycles
filter: {noise_std: 1}      # for the reanalysis, of 8,000 cycles
reanalysis: {method: letkf_noise, inflation: 0, radius: null, years: 5.5, segment_days: 100}

tuning: {candidates: 20, realizations: 12}
ranking:  # the methods, which are tuned as filters
  members: [24]
  forecast_cycles: 1
  cold_start: false
  methods:
    letkf: {inflation: [0.05, 2], radius: [1, 30]}
    letkf_noise: {inflation: [0, 2], radius: [1, 30], noise_std: [0.1, 2]}
    letkf_augmented: {inflation: [0, 2], radius: [1, 30], noise_std: [0.1, 2], memory: [0.6, 0.98]}
    etkf_tv: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2]}
    etkf_tv_derived: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2]}
    letkf_tv_derived: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2]}
    letkf_tv_augmented_derived: {inflation: [0, 2], radius: [1, 30], alpha: [0.1, 2], memory: [0.6, 0.98]}
