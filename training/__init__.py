"""Makes the weights that the package ships. See docs/learned.md."""
