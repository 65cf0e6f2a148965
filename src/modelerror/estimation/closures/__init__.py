"""Subgrid parameterizations, or closures: terms that a model gains for what it cannot resolve.

Start at `polynomial.Polynomial`, the simplest, and then read `closure.Closure`. The package
`learning` finds their coefficients.
"""
