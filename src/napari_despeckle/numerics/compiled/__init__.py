"""What kernels are written with: compiler settings, a vector type and padded grids."""
