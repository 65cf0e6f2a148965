# The set-up of Brajard, Carrassi, Bocquet and Bertino (2021, doi:10.1098/rsta.2020.0086): the paper's
# system, with every slow grid point observed. `make systems` runs this.
name: brajard
seed: 9146  # no method was developed on this one
outputs: [closure]

observations: {count: 36, variance: 0.1, interval: 0.05}
reanalysis: {years: 6.8493}     # 10,000 cycles
experiment: {realizations: 48, days: 100}  # where the scored forecasts start
ranking: {forecast_days: 10}    # their lead of 2 time units
