"""Learn model error from a series of observations: closures, and a covariance by EM.

Start at `series.TrainingSeries` for the data and `learners` for the closures. `em` stands alone.
Only `truth_fit` sees the truth, to make a reference.
"""
