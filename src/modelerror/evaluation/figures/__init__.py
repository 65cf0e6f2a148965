"""The look of every figure, and the figure of `compare`."""
