"""Groups of similar patches, filtered together."""
