"""Deconvolution by the likelihood of photon counts alone, to compare with `deblur`."""
