"""Rank tuned methods on one system, and compare the rankings of several.

Start at `stages.entry`, which makes one method's scores. `standings` says who leads.
"""
