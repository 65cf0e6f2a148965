"""One module for each figure of the rankings, named after it. Each has a function `draw`."""
