"""Closures, or subgrid parameterizations, are terms added to a model for what it cannot resolve.

Start at `polynomial.Polynomial`, the simplest, and then read `closure.Closure`. The package
`learning` finds their coefficients.
"""
