"""What is minimised: the catalogue of models, and the automatic method of `denoise`."""
