"""The analysis schemes are the ETKF, the EnSRF and the LETKF.

Each states its equations and then runs them fast.

Start at `etkf`, beside examples/paper_in_numpy.py. `scheme` holds what the three share, and `past`
what makes each a smoother. `algebra`, `by_members`, `by_observations`, `neighbours` and
`resolvents` are there for speed only.
"""
