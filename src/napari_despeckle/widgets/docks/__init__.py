"""The dock widgets, and the work that each does off the GUI thread."""
