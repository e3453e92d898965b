"""A user's own denoiser as the prior."""
