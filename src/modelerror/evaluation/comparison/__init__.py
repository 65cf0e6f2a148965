"""Compare methods on real observations, where there is no truth.

Start at `api/comparison.py`, which holds `compare`. It tunes each method (`ranges`, `judge`),
makes its forecasts (`forecasts`) and those of the `baselines`, and verifies them all (`scores`).
"""
