"""The priors, a folder each. `registry` finds them by name and by number of axes."""
