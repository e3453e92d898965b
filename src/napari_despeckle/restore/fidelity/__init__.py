"""The test of a result against the data, which gives back what noise cannot explain."""
