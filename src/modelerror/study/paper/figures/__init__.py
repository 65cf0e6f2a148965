"""One module for each of the paper's figures, named after it. Each has a function `draw`."""
