"""Earth models and Green's functions. Internal."""
