"""TIFF in the dialects of microscopes and cameras, through tifffile."""
