"""This package finds how well a method does, and which of its settings do best.

`twin` scores a method against a simulated truth, and `comparison` against real observations.
`tuning` searches its settings by either score, and `intervals` says how certain a score is.
"""
