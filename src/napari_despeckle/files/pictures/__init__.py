"""PNG, JPEG and BMP, which are decoded and encoded in one piece."""
