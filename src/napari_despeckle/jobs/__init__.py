"""A run's settings as typed values, the recipes that store them, and the figures of a result."""
