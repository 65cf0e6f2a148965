"""This package makes what a method needs beforehand, such as b_m and P_m, and reads it back.

Start at `preparation`, and then read `increments.IncrementStatistics`. The rule `learn` makes any
subclass of `learned.LearnedEstimate` as soon as a treatment lists it under `needs`.
"""
