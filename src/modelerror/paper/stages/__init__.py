"""The experiments that only the paper needs."""
