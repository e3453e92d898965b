"""The blind methods behind `denoise` and `deblur`."""
