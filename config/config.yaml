# The paper's set-up. Edit it, or pass a file with only what differs: --configfile mine.yaml
# docs/config.md lists all keys.

name: paper                 # outputs go to results/<name>/
seed: 2015                  # all random numbers derive from it
preview: false              # mark the figures and report as a preview
outputs: [paper, sweeps]    # the default target: `sweeps` are your own; docs/config.md lists the others

system:                     # a nature and an imperfect model of it
  name: lorenz96            # or your own, as module:Class; see docs/systems.md
  parameters: {}            # keywords of its constructor

nature:                     # the parameters of Lorenz-96; spin_up is for any system
  slow_sites: 36            # N, the grid points that the model resolves
  fast_per_slow: 10         # J, fast grid points under each slow one
  forcing: 10               # F
  coupling: 1               # h, which sets the size of the model error
  time_ratio: 10            # c, how much faster the fast scale is
  amplitude_ratio: 10       # b, how much smaller the fast scale is
  time_step: 0.005          # RK4 step; one time unit is 5 days
  spin_up: 50               # time units discarded before a nature run
  spin_up_cycles: null      # or that in cycles

observations:               # what the filters see
  count: 12                 # equally spaced observed grid points, from grid point 0
  sites: null               # or list them, like [0, 3, 4, 17]
  every: null               # or every so many points along each axis
  variance: 0.5             # R; or a list with one for each observation, or one for each variable
  missing: 0                # the share that is absent in each cycle, drawn anew
  operator: null            # your own observation operator, as module:Class
  interval: 0.025           # τ, time between analyses: a multiple of the time step

filter:                     # settings of the scored filters, unless swept
  members: 72               # k, the ensemble size
  inflation: 0.9            # δ: the covariance is multiplied by 1 + δ
  radius: 3                 # r, the localization radius in grid points; null is no localization
  alpha: 1                  # α, which scales the assumed model error
  relaxation: 0.5           # for rtps: the share of the lost spread that is restored
  memory: 0.5               # for ar1 and augmented: the noise's correlation from one cycle to the next
  noise_std: 0.03           # for noise, learned and online: noise added each cycle
  noise_length: 0           # the grid points over which that noise is smoothed; 0 is white
  degree: 1                 # for learned and online: the degree of the correction
  outlier_threshold: null   # reject an innovation of so many standard deviations; null keeps all
  # lag: 12                 # in a sweep, also score a smoother that uses so many later cycles

reanalysis:                 # the run whose increments give b_m and P_m
  method: etkf              # any method
  years: 10                 # length, rounded up to whole segments
  cycles: null              # or that in cycles
  segment_days: 30          # restart this often; null is one continuous run
  segment_cycles: null      # or that in cycles
  inflation: 0.9            # δ of the reanalysis
  inflate: null             # what that δ inflates; null is readings.inflate
  radius: 3                 # r of the reanalysis
  interval: null            # τ_r; null is observations.interval
  members: null             # k of the reanalysis; null is filter.members
  screen: 4                 # drop a segment with over 4 times the median RMS increment; null keeps all
  perfect: false            # take the truth as the reanalysis, so that its increments are the true model error

experiment:                 # the OSSEs, which are scored
  realizations: 200         # runs that each point of a sweep averages
  days: 30                  # length of a run, rounded to whole cycles
  cycles: null              # or that in cycles
  start_std: null           # error and spread at the start; null is 1, or 0.3 σ_clim for named variables

readings:                   # interpretations of what the paper leaves open; see docs/method.md
  inflate: gain             # or ensemble, which wants a far smaller δ here and in the reanalysis
  bias_sign: printed        # subtract the mean increment; or derived (add it), or none
  taper: gaspari_cohn       # r is the half-width; or gaussian, r the standard deviation
  lyapunov: slow            # exponents of the slow equation; or full, the coupled system
  ensrf_gain: shared        # the EnSRF's inflated gain updates its deviations too; or mean_only
  tc_alpha: squared         # ETKF-TC adds α² P_m; or linear, α P_m
  first_ensemble: near_truth  # the truth plus noise; or climate, states of the model's own
  score: mean_rms           # time mean of the RMS error; or root_mean_square

# A sweep scores its methods on the full grid under `over`. That takes the settings of the filter, the
# parameters of the system, and other keys by their dotted names, like observations.count. Settings
# under `tune` are tuned at each point, as in information.yaml. A new sweep gets a default plot.
sweeps:
  headline:                 # one point: the settings above
    methods: [etkf, ensrf, etkf_tc, etkf_tv, etkf_additive]
  etkf_tuning:              # Fig. 4
    methods: [etkf]
    over:
      inflation: [0, 0.05, 0.2, 0.4, 0.6, 0.9, 1.1, 1.3, 1.5, 1.75, 2]
      radius: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  treatment_tuning:         # Fig. 7
    methods: [etkf_tc, etkf_tv]
    over:
      inflation: [0, 0.05, 0.2, 0.4, 0.6, 0.9, 1.1, 1.3, 1.5, 1.75, 2]
      radius: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  observation_error:        # Fig. 6a
    methods: [etkf, ensrf, etkf_tc, etkf_tv, etkf_additive]
    over: {variance: [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 32]}
  ensemble_size:            # Fig. 6b
    methods: [etkf, ensrf, etkf_tc, etkf_tv, etkf_additive]
    over: {members: [12, 24, 36, 48, 60, 72]}
  alpha:                    # Fig. 8
    methods: [etkf_tc, etkf_tv]
    over: {alpha: [0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.25, 1.5, 2]}
  coupling:                 # Fig. 9
    methods: [etkf, etkf_tc, etkf_tv]
    over: {coupling: [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2]}

treatments: {}              # your own, as name: module:Class; then use etkf_<name>

lyapunov:                   # Fig. 1
  steps: 1000000            # time steps that it averages
  spectra: [0, 1, 1.4, 2, 6]  # h of the whole spectra
  couplings: [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 5, 6, 7, 8]  # h of the inset

diagnostics:                # Figs. 2, 3 and 5
  interval_multiples: [1, 2, 4, 8]  # τ of Fig. 2, in observation intervals; Fig. 3 shows the first
  trace_cycles: 300         # length of the run in Fig. 5
  long_days: 180            # length of its long runs, of which there are half as many

sensitivity:                # the comparison of interpretations of the paper
  realizations: 32          # runs in each sensitivity test of a claim; 0 skips those tests
  seeds: 10                 # independent reanalyses of each kind; 0 skips the comparison
  alphas: [0.1, 0.2, 0.5, 1, 2]  # α of ETKF-TC on the continuous reanalyses

tuning:                     # the budget of every tuned method
  candidates: 48            # trials for a method with one or two settings; half as many for each further
  score: rmse               # or innovations, which need no truth
  realizations: 24          # training runs that score each candidate
  widen: true               # let the search go past the ends of a range

ranking: {}                 # see beyond.yaml

smoothing:                  # the smoother's experiments; see smoothing/
  lags: [0, 1, 2, 4, 8, 12, 16, 24]  # the lags that are swept, in cycles
  method: letkf_augmented   # the ranked method that estimates the model error
  lag: 12                   # its lag when it does so
  memory: 0.9               # the long memory with which it does so, beside its tuned one
  memories: [0, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98]  # its memories that are swept

rivers: {}                  # the study on river gauges; see rivers.yaml

compare:                    # the page across systems; see systems.yaml
  rankings: []              # the names of finished runs with a ranking
  if_finished: []           # further ones, which join only if they have been run
  published: null           # and that of a finished run of brajard.yaml

execution:                  # how the work is done
  allowance: 1              # multiplies the limits on a plan's disk, memory, time and jobs
  paper_precision: single   # of the arithmetic in the paper's sweeps and sensitivity tests; or double
  batch_size: null          # realizations run together; null fits the cache. It changes no number
