"""These are the scripts of the workflow's main rules, each named after its rule.

Read them in this order: `nature`, `reanalysis`, `statistics`, `osse`, `sweep`, `figure`.
"""
