"""The methods behind `denoise` and `deblur`, which need not be told the noise."""
