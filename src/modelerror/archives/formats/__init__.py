"""Each format has one module here. Start at `interface`, and then read `netcdf_files`."""
