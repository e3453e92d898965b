"""Finding the blur of an image from the image itself."""
