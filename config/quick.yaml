# All nine figures and the report at a small scale, in about a minute on two cores.
# Run it with: snakemake --cores N --configfile config/quick.yaml
name: quick                 # outputs go to results/quick/
preview: true               # marks every figure, and the report

experiment: {realizations: 8, days: 15}  # the paper: 200 of 30 days
reanalysis: {years: 1}      # the paper: 10

sweeps:                     # coarse grids that keep the paper's optima
  etkf_tuning:
    over: {inflation: [0, 0.05, 0.9, 2], radius: [1, 3, 5, 8]}
  treatment_tuning:
    over: {inflation: [0, 0.05, 0.9, 2], radius: [1, 3, 5, 8]}
  observation_error:
    over: {variance: [0.1, 0.5, 2]}
  ensemble_size:
    over: {members: [12, 36, 72]}
  alpha:
    over: {alpha: [0.1, 0.2, 0.5, 1, 2]}
  coupling:
    over: {coupling: [0, 1, 2]}

lyapunov: {steps: 40000, spectra: [0, 1, 2], couplings: [1.4, 6]}  # the paper: a million steps
diagnostics: {long_days: 45}  # the paper's set-up: 180
sensitivity: {seeds: 1, realizations: 2}  # one extra reanalysis of each kind, and token sensitivity tests
tuning: {candidates: 8, realizations: 4}  # for the ETKF with inflation on the ensemble
