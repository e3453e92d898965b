"""A module per paper, with the settings and the published figures of its tables."""
