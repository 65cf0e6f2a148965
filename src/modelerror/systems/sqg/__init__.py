"""Surface quasi-geostrophic turbulence. Start at `system`, and then read `equations`."""
