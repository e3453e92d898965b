"""Total variation that follows the edges."""
