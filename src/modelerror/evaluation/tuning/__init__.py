"""Choose a method's settings on training data.

Start at `tuner.tune`. It searches (`search`) within the ranges (`space`), and then retests the best
settings for filter divergence (`retest`). A judge scores them, against the truth (`judges`) or
against the observations alone (`forecasts`).
"""
