"""This package holds the style of every figure, and the figure of `compare`."""
