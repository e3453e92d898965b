"""Mixed noise: Chumchob, Chen and Brito-Loeza (2013)."""
