"""The tasks of the paper's branch."""
