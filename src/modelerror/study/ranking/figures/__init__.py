"""Each figure of the rankings has a module of its name, with a function `draw`."""
