"""This package holds the forecast-analysis cycle.

It sees observations and a model, and never the truth.

Start at `cycle.Filter.step`. `treatment.Treatment` lists where a treatment of model error can act,
and `method.Method` joins one to an analysis scheme.
"""
