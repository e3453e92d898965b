"""Finding the noise of a sample, without being told anything."""
