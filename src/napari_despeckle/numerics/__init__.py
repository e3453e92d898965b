"""What several methods share: the iteration loop, stencils and linear solvers."""
