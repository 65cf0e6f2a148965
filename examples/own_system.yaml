# The system in own_system.py: a sweep over its drag, a ranking and a report.
# Run it with: modelerror run --cores 2 --configfile examples/own_system.yaml
name: own_system
system:
  name: examples.own_system:WindAndWarmth
  parameters: {drag: 0.003}
outputs: [sweeps, ranking]

nature: {spin_up_cycles: 500}
observations:
  interval: 6                               # hours, the system's own unit
  count: 12                                 # every second grid point of each variable
  variance: {wind: 0.5, temperature: 0.01}  # (m/s)² and K²
  missing: 0.2
filter: {members: 20, inflation: 0.1, radius: 5}
readings: {inflate: ensemble, bias_sign: derived}
reanalysis: {cycles: 3000, segment_cycles: 150, inflation: 0.4, radius: 5}
experiment: {realizations: 40, cycles: 120}

sweeps:
  drag: {methods: [etkf, etkf_tv, etkf_learned], over: {drag: [0, 0.003, 0.006]}}

tuning: {candidates: 12, realizations: 8}
ranking:
  members: [20]
  forecast_cycles: 40
  methods:
    etkf: {inflation: [0.02, 1], radius: [2, 20]}
    etkf_tv: {alpha: [0.1, 2], radius: [2, 20]}
    letkf: {inflation: [0.02, 1], radius: [2, 20]}
    letkf_learned: {noise_std: [0.002, 0.1], radius: [2, 20]}  # in each variable's σ_clim
