# Do a reanalysis's increments tell ETKF-TV more than white noise does? `make information` runs this;
# see docs/information.md. The system and the 72 members are the paper's.
name: information
seed: 8001
outputs: [information]

experiment: {realizations: 48, days: 180}
tuning: {candidates: 16, realizations: 6}

# All scored filters are global and inflate the ensemble, so they differ only in what they add.
filter: {radius: null, inflation: 0, alpha: 0.01}  # that alpha is the damping rate of etkf_drag
readings: {inflate: ensemble}

sweeps:
  without_reanalysis:
    methods: [etkf, etkf_noise]
    over:
      observations.count: &counts [9, 12, 18, 36]
    tune:
      etkf: {inflation: [0.02, 0.5]}
      etkf_noise: {inflation: [0, 0.3], noise_std: [0.02, 0.5]}

  # The reanalyses go from poor to perfect. Each observes what the scored filters observe.
  paper_reanalysis:       # the paper's ETKF, which diverges
    methods: &methods [etkf_tv, etkf_tv_derived]
    over: {observations.count: *counts, reanalysis.inflate: gain}
    tune: &ranges
      etkf_tv: {inflation: [0, 0.3], alpha: [0.1, 3]}
      etkf_tv_derived: {inflation: [0, 0.3], alpha: [0.1, 3]}

  stable_reanalysis:      # a filter with white noise, which does not diverge
    methods: *methods
    over:
      observations.count: *counts
      reanalysis.method: etkf_noise
      reanalysis.inflation: 0.05
      reanalysis.radius: [null]
      filter.noise_std: 0.12
    tune: *ranges

  corrected_reanalysis:   # a filter whose damping removes most of the model error
    methods: *methods
    over:
      observations.count: *counts
      reanalysis.method: etkf_drag
      reanalysis.inflation: 0.02
      reanalysis.radius: [null]
      filter.noise_std: 0.03
    tune: *ranges

  perfect_reanalysis:     # the truth, whose increments are the true model error
    methods: *methods
    over: {observations.count: *counts, reanalysis.perfect: true}
    tune: *ranges
