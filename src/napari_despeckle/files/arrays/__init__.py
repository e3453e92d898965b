"""Stores of plain or labelled arrays: Zarr, NetCDF, HDF5 and NPY."""
