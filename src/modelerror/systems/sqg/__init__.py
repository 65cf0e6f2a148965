"""Surface quasi-geostrophic turbulence."""
