"""Window selection by the method of FLEXWIN. Internal."""
