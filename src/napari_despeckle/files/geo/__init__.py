"""Rasters with a place on Earth, through GDAL."""
