"""Reading image files lazily, and writing results so that nothing is lost."""
