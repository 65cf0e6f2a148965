"""`estimate` and `perturb`. Other people's files pass three stations, one way.

describe   a file → its fields, each with name, level, times, members, grid and stored place
match      all descriptions and the flags → a plan that can be printed, or a refusal
compute    the plan → blocks of numbers; it knows no format and guesses nothing

`formats` has one module for each format, which describes, reads and writes back.
"""
