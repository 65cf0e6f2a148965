"""This package computes b_m, P_m and slopes from increments, in memory or in batches from files.

Start at `modes.whole_state`, which is equations 24 and 25. It takes the mean from `fit`.
`model_error.ErrorStatistics` holds the result for the treatments.
"""
