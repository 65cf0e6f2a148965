"""Compute b_m, P_m and slopes from arrays of analysis increments, whatever their file format.

Start at `increments.increment_statistics`, which is equations 24 and 25. `fit` and `modes` do the
same in passes over a `source`, for increments with gaps or too many to hold.
"""
