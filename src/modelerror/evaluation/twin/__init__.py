"""Twin experiments: a known truth is observed, and the filters are scored against it.

Start at `osse.score`. `experiment.Twin` makes the observations and the first ensembles.
"""
