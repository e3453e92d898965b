"""From any array to planes and tiles, eagerly or through dask."""
