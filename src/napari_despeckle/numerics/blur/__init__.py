"""Point spread functions, the blur operator, and descent through it."""
