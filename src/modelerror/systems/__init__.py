"""This package holds the natures, their imperfect models, and the networks that observe them.

Start at `protocol.Dynamics`, and then read `lorenz96`. `problem.Problem` is all that a filter is
given, and `plain` adapts a user's class.
"""
