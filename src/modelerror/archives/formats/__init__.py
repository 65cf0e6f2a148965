"""One module for each format. Start at `interface`, and then read `netcdf_files`."""
