"""What real files hold besides scene and noise, and the `pipeline` that hides it from a solver."""
