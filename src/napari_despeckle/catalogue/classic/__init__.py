"""The window filters of radar, and the diffusion of ultrasound."""
