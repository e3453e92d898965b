"""A small network as the prior. `training/` in the repository makes its weights."""
