"""The experiments of the five papers, as data, and the code that repeats them."""
