"""Motion between two planes: measuring it, and following it."""
