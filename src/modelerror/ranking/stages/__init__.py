"""One module a rule of the ranking."""
