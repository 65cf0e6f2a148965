"""Study the paper's open question: what a smoother and a time-correlated model error gain.

`lags`, `error_memory` and `error_estimates` are the three experiments, on methods that the
ranking's rule `entry` has tuned. The figure `smoothing` and `findings` show them, and
docs/smoothing.md reads them.
"""
