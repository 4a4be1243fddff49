"""The centroid, from our own Green's functions. Internal."""
