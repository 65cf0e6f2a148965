"""What a method needs beforehand, such as b_m and P_m: how each is made, and read from its file.

Start at `increments.IncrementStatistics`. A subclass of `learned.LearnedEstimate` is made by the
rule `learn` as soon as a treatment lists it under `needs`.
"""
