"""Each of the paper's figures has a module of its name, with a function `draw`."""
