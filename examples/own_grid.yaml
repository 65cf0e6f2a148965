# A system on a grid. From the checkout: modelerror run --cores 2 --configfile examples/own_grid.yaml
name: own_grid
system: {name: "examples.own_grid:Channel"}
outputs: [ranking]

nature: {spin_up_cycles: 200}
observations: {every: 2, variance: 0.05, interval: 1}
experiment: {realizations: 6, cycles: 100, start_std: 0.3}
reanalysis: {method: letkf, radius: 3, cycles: 600, segment_cycles: 600}

tuning: {candidates: 10, realizations: 2}
ranking:
  members: [24]
  forecast_cycles: 10
  methods:
    letkf_noise: {radius: [1, 5], noise_std: [0.05, 0.6], noise_length: [0.5, 2]}
    letkf_learned_closure: {radius: [1, 5], noise_std: [0.05, 0.6], noise_length: [0.5, 2]}
