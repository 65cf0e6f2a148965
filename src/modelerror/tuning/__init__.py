"""Choose a method's settings on training data.

Start at `tuner.tune`. `search` proposes the candidates, and `likelihood` scores one on
observations alone.
"""
