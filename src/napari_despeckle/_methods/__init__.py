"""What is minimised: the catalogue of models, and the automatic method of `denoise`.

The underscore leaves the name `methods` to the public function.
"""
