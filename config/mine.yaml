# A small study of your own, to edit. It takes about a minute on two cores.
# Run it with: modelerror run --cores 2 --configfile config/mine.yaml
# config/config.yaml lists all keys with their defaults, which are the paper's.
name: mine                  # outputs go to results/mine/
outputs: [sweeps]           # leave out the paper's figures

experiment: {realizations: 40}
reanalysis: {years: 2}

sweeps:
  network:                  # what if fewer or more points were observed?
    methods: [etkf, etkf_tv]
    over: {observations.count: [9, 12, 18, 36]}
